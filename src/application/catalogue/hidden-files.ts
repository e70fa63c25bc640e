// Without its key, nothing on an encrypted cartridge tells which of the catalogue's it is.
import type { Confirmation } from '../../jobs/job.js';
import type { CatalogueService } from './catalogue.js';
import type { CataloguedCartridge, Sighting } from './records.js';

const UNKNOWN =
  'Without its key, the catalogue cannot tell which cartridge this is, and will go on showing its ' +
  'files until you have it forget them.';

export const isEncrypted = ({ description }: { readonly description: string }): boolean =>
  description.startsWith('encrypted data');

/** Takes the fingerprints of encrypted files from the record that has the cartridge's chip or name. */
export async function withHiddenFiles(
  catalogue: CatalogueService,
  confirmation: Confirmation,
  { id, otherName }: Pick<Sighting, 'id' | 'otherName'>,
): Promise<Confirmation> {
  const { files, fingerprints = [], message } = confirmation;
  if (!files.some(isEncrypted)) return confirmation;
  const isLoaded = (it: CataloguedCartridge): boolean =>
    id ? it.id === id : it.name === otherName;
  const [known, another] = (await catalogue.cartridges()).filter(isLoaded);
  if (!known || another) {
    const isTold = id !== undefined || (files[0]!.number === 0 && fingerprints[0] !== undefined);
    return isTold ? confirmation : { ...confirmation, message: `${message} ${UNKNOWN}` };
  }
  const recorded = (number: number): string | undefined =>
    number === 0 ? known.start : known.archives.find((it) => it.number === number)?.fingerprint;
  return {
    ...confirmation,
    fingerprints: files.map((file, at) =>
      isEncrypted(file) ? recorded(file.number) : fingerprints[at],
    ),
  };
}
