import { KiB } from '../../core/bytes.js';
import { createSscMiniclass } from '../ssc/ssc-miniclass.js';

export const dat = createSscMiniclass({
  name: 'dat',
  claims: ({ vendor, product }) =>
    /^DAT/i.test(product) || (/^HPE?$/i.test(vendor) && /^C(153[37]|5683|7438)A/.test(product)),
  timeouts: { readWrite: 420, space: 36_000, longErase: 17_400 },
  densities: {
    0x13: 'DDS-1',
    0x24: 'DDS-2',
    0x25: 'DDS-3',
    0x26: 'DDS-4',
    0x47: 'DAT 72',
    0x48: 'DAT 160',
  },
  setmarks: true,
  cartridgeMemory: false,
  capacityUnit: KiB,
  cleaningFlag: { byte: 21, mask: 0x08 },
});
