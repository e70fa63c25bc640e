// POSIX ACLs: as the text that archives hold, and as Linux's two extended attributes.
import { viewOf } from '../core/bytes.js';

export const ACCESS_ACL_XATTR = 'system.posix_acl_access';
export const DEFAULT_ACL_XATTR = 'system.posix_acl_default';

/** In the order that Linux wants, with the values of <linux/posix_acl.h>. */
const Tag = { OWNER: 1, USER: 2, OWNING_GROUP: 4, GROUP: 8, MASK: 0x10, OTHER: 0x20 } as const;
const WORDS = new Map<number, string>([
  [Tag.OWNER, 'user'],
  [Tag.USER, 'user'],
  [Tag.OWNING_GROUP, 'group'],
  [Tag.GROUP, 'group'],
  [Tag.MASK, 'mask'],
  [Tag.OTHER, 'other'],
]);
const UNNAMED_TAGS = { u: Tag.OWNER, g: Tag.OWNING_GROUP, m: Tag.MASK, o: Tag.OTHER };
const XATTR_VERSION = 2;
const XATTR_HEADER_BYTES = 4;
const XATTR_RULE_BYTES = 8;
const NO_ID = 0xffffffff;
/** star and bsdtar put the number after a name's rights. Solaris has one colon after `mask`. */
const RULE = /^(u|user|g|group|m|mask|o|other):(?:([^:]*):)?([rwx-]{1,3})(?::(\d+))?$/;

interface Rule {
  readonly tag: number;
  /** A name or a number. Empty for the owner, the owning group, the mask and others. */
  readonly who: string;
  readonly rights: number;
}

export type FindId = (table: 'passwd' | 'group', name: string) => number | undefined;

/** Undefined unless it is a whole POSIX ACL. */
function parse(text: string): Rule[] | undefined {
  const rules: Rule[] = [];
  for (const line of text.replace(/#.*/g, '').split(/[,\n]/)) {
    if (line.trim() === '') continue;
    const [, word, name = '', letters = '', id] = RULE.exec(line.trim()) ?? [];
    if (!word) return undefined;
    const unnamed = UNNAMED_TAGS[word[0] as keyof typeof UNNAMED_TAGS];
    if (name && unnamed >= Tag.MASK) return undefined;
    const tag = !name ? unnamed : unnamed === Tag.OWNER ? Tag.USER : Tag.GROUP;
    const rights = [...'rwx'].reduce((bits, it) => (bits << 1) | Number(letters.includes(it)), 0);
    rules.push({ tag, who: name && (id ?? name), rights });
  }
  const has = (tag: number): boolean => rules.some((rule) => rule.tag === tag);
  return [Tag.OWNER, Tag.OWNING_GROUP, Tag.OTHER].every(has) ? rules : undefined;
}

/** Whether it says no more than a mode does. GNU tar stores such ACLs for folders. */
export function isPlainAcl(text: string): boolean {
  return parse(text)?.length === 3;
}

/**
 * The mode for a file that may lose its ACL. The group's bits of a file with an ACL are its mask,
 * and whoever a rule held back would fall under the group's bits, or the others'.
 */
export function modeWithoutAcl(mode: number, text: string): number {
  const rules = parse(text);
  if (!rules) return mode & ~0o077;
  const least = (tag: number, limit = 0o7): number =>
    rules.reduce((bits, rule) => (rule.tag === tag ? bits & rule.rights & limit : bits), 0o7);
  const mask = least(Tag.MASK);
  const users = least(Tag.USER, mask);
  const group = least(Tag.OWNING_GROUP, mask) & users;
  const other = least(Tag.OTHER) & least(Tag.GROUP, mask) & users;
  return mode & (~0o077 | (group << 3) | other);
}

/** With numbers for users and groups. Bytes that are no ACL give text that is none. */
export function aclFromXattr(bytes: Uint8Array): string {
  const view = viewOf(bytes);
  const isWhole = bytes.length % XATTR_RULE_BYTES === XATTR_HEADER_BYTES;
  if (!isWhole || view.getUint32(0, true) !== XATTR_VERSION) return 'unknown';
  const rules: string[] = [];
  for (let at = XATTR_HEADER_BYTES; at < bytes.length; at += XATTR_RULE_BYTES) {
    const tag = view.getUint16(at, true);
    const bits = view.getUint16(at + 2, true);
    const who = tag === Tag.USER || tag === Tag.GROUP ? view.getUint32(at + 4, true) : '';
    const rights = (bits & 4 ? 'r' : '-') + (bits & 2 ? 'w' : '-') + (bits & 1 ? 'x' : '-');
    rules.push(`${WORDS.get(tag) ?? 'unknown'}:${who}:${rights}`);
  }
  return rules.join(',');
}

/** Throws, with a reason that fits after a colon, if this system cannot have that ACL. */
export function aclToXattr(text: string, findId: FindId): Uint8Array {
  const rules = parse(text)?.map((rule) => ({ ...rule, id: idOf(rule, findId) }));
  if (!rules) throw new Error('it is not a POSIX ACL');
  rules.sort((a, b) => a.tag - b.tag || a.id - b.id);
  const view = new DataView(new ArrayBuffer(XATTR_HEADER_BYTES + rules.length * XATTR_RULE_BYTES));
  view.setUint32(0, XATTR_VERSION, true);
  for (const [index, { tag, rights, id }] of rules.entries()) {
    const at = XATTR_HEADER_BYTES + index * XATTR_RULE_BYTES;
    view.setUint16(at, tag, true);
    view.setUint16(at + 2, rights, true);
    view.setUint32(at + 4, id, true);
  }
  return new Uint8Array(view.buffer);
}

function idOf({ tag, who }: Rule, findId: FindId): number {
  if (who === '') return NO_ID;
  const id = /^\d+$/.test(who) ? Number(who) : findId(tag === Tag.USER ? 'passwd' : 'group', who);
  if (id !== undefined && id < NO_ID) return id;
  throw new Error(`this computer has no ${WORDS.get(tag)} "${who}"`);
}
