// The pax records in which GNU tar, bsdtar and star keep extended attributes and ACLs.
import { ACCESS_ACL_XATTR, aclFromXattr, DEFAULT_ACL_XATTR } from '../acl.js';
import { isPlainAcl, modeWithoutAcl } from '../acl.js';
import type { Entry } from '../entry.js';
import { malformed, pastLimit } from '../errors.js';
import { MAX_METADATA_BYTES } from './layout.js';
import { decodeName, encodeName } from './names.js';

const KEYWORD =
  /^(?:(SCHILY|LIBARCHIVE)\.xattr\.(.+)|SCHILY\.acl\.(access|default|ace)|RHT\.security\.selinux)$/s;

export function isAttributeKeyword(keyword: string): boolean {
  return KEYWORD.test(keyword);
}

/** Those of one entry. */
export class AttributeRecords {
  readonly #xattrs = new Map<string, Uint8Array>();
  readonly #acls: Partial<Record<string, string>> = {};
  #length = 0;

  add(keyword: string, value: string): void {
    this.#length += keyword.length + value.length;
    if (this.#length > MAX_METADATA_BYTES) {
      throw pastLimit(`an entry's attributes are larger than ${MAX_METADATA_BYTES} bytes`);
    }
    const [, writer, name = 'security.selinux', aclKind] = KEYWORD.exec(keyword) ?? [];
    if (aclKind) this.#acls[aclKind] = value;
    else if (writer === 'LIBARCHIVE') this.#xattrs.set(unescaped(name), fromBase64(value));
    // bsdtar writes each one in both ways, and escapes more of a name than GNU tar does.
    else if (!this.#xattrs.has(unescaped(name))) {
      const plain = name.replace(/%(25|3D)/g, decodeURIComponent);
      this.#xattrs.set(plain, encodeName(writer ? value : `${value}\0`));
    }
  }

  /** Other programs store the ACL's mask as the group's bits, which would open the file up. */
  applyTo<T extends Entry>(entry: T): T {
    const { access, ace, default: inherited } = this.#acls;
    const [binary, binaryDefault] = [ACCESS_ACL_XATTR, DEFAULT_ACL_XATTR].map((name) => {
      const value = this.#xattrs.get(name);
      this.#xattrs.delete(name);
      return value && aclFromXattr(value);
    });
    // The text has names, which mean more on another computer than numbers do.
    const text = access || binary || ace || undefined;
    const acl = text && !isPlainAcl(text) ? text : undefined;
    return {
      ...entry,
      mode: acl && entry.mode !== undefined ? modeWithoutAcl(entry.mode, acl) : entry.mode,
      acl,
      defaultAcl: inherited || binaryDefault,
      xattrs: this.#xattrs.size > 0 ? this.#xattrs : undefined,
    };
  }
}

function unescaped(name: string): string {
  return name.replace(/(%[0-9a-f]{2})+/gi, (run) =>
    decodeName(Uint8Array.from(run.slice(1).split('%'), (digits) => parseInt(digits, 16))),
  );
}

function fromBase64(text: string): Uint8Array {
  try {
    return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  } catch {
    throw malformed('an extended attribute is malformed');
  }
}
