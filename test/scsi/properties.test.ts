import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeAttributes } from '../../src/scsi/attributes.js';
import { decodeBlockLimits } from '../../src/scsi/block-limits.js';
import { decodeCommandTimeouts } from '../../src/scsi/command-timeouts.js';
import { locate16, space } from '../../src/scsi/commands.js';
import { decodeDensitySupport } from '../../src/scsi/density-support.js';
import { decodeInquiry, decodeSerialNumber } from '../../src/scsi/inquiry.js';
import * as logs from '../../src/scsi/log-pages.js';
import { decodeModeData } from '../../src/scsi/mode-pages.js';
import { decodeSense } from '../../src/scsi/sense.js';
import { check } from '../support/property.js';

// Small bytes make the length fields plausible, so that the loops behind them run.
const bytes = fc
  .array(fc.oneof(fc.nat(255), fc.nat(12)), { maxLength: 300, size: 'max' })
  .map((values) => Uint8Array.from(values));

test('any bytes decode to no more than they hold', async () => {
  await check(
    fc.property(bytes, (data) => {
      const total = (parts) => [...parts].reduce((sum, part) => sum + part.length, 0);
      const parameters = logs.decodeLogParameters(data);
      expect(total(parameters.values())).toBeLessThanOrEqual(data.length);
      expect(total(decodeModeData(data)?.pages.values() ?? [])).toBeLessThanOrEqual(data.length);
      expect(decodeDensitySupport(data).length * 52).toBeLessThanOrEqual(data.length);
      expect(decodeCommandTimeouts(data).size * 20).toBeLessThanOrEqual(data.length);
      expect(decodeBlockLimits(data).minimum).toBeGreaterThan(0);
      expect(logs.decodeTapeAlert(parameters).length).toBeLessThanOrEqual(parameters.size);
      const { vendor, product } = decodeInquiry(data);
      const { serial, barcode } = decodeAttributes(data);
      expect([vendor, product, serial, barcode, decodeSerialNumber(data)].join()).toMatch(
        /^[ -~]*$/,
      );
    }),
  );
});

test('any sense has a code and a message, and progress from 0 to 1', async () => {
  await check(
    fc.property(fc.constantFrom(0x70, 0x71, 0x72, 0x73, 0xf0), bytes, (first, rest) => {
      const sense = decodeSense(Uint8Array.of(first, 0, 0, ...rest).with(1, rest[0] ?? 0))!;
      expect(sense.code).toMatch(/^[\dA-F]\/[\dA-F]{2}\/[\dA-F]{2}$/);
      expect(sense.message).toMatch(/^[a-z].{10,}/);
      expect(sense.progress ?? 0).toBeLessThan(1);
    }),
  );
});

test('signed and wide fields come back as they went in', async () => {
  await check(
    fc.property(
      fc.integer({ min: -(2 ** 23), max: 2 ** 23 - 1 }),
      fc.maxSafeNat(),
      (count, address) => {
        expect(Buffer.from(space({ count })).readIntBE(2, 3)).toBe(count);
        expect(space.decode(space({ count })).count).toBe(count);
        const cdb = locate16({ logicalObjectIdentifier: address });
        expect(Buffer.from(cdb).readBigUInt64BE(4)).toBe(BigInt(address));
      },
    ),
  );
});
