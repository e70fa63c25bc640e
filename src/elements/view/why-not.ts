import type { Station } from '../station/station.js';

const STATES = {
  ready: undefined,
  'no-cartridge': 'Insert a cartridge first.',
  unloaded: 'Load a cartridge first.',
  loading: 'The cartridge is still loading.',
  busy: 'The drive is still busy.',
  'cleaning-cartridge': 'The cartridge in the drive is for cleaning. Insert one for data.',
};

export function whyNotReadable({ link, cartridge }: Station): string | undefined {
  if (link.state !== 'connected') return 'Connect a drive first.';
  if (cartridge.error) return 'The drive cannot use this cartridge.';
  return cartridge.status && STATES[cartridge.status.state];
}

export function whyNotWritable(station: Station): string | undefined {
  const protection = station.cartridge.media?.writeProtected
    ? 'This cartridge is write-protected. Slide its tab, or insert another.'
    : undefined;
  return whyNotReadable(station) ?? protection;
}
