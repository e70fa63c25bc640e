// A large file is written by the thread pool, a buffer behind its caller.
import * as fs from 'node:fs';
import { beforeEach, expect, test, vi } from 'vitest';
import type { Problem } from '../../src/jobs/index.js';
import { folderTarget } from '../../src/node/files/index.js';
import { noise, scratchFolder } from '../support/tar.js';

const disk = vi.hoisted(() => ({ failsAt: Infinity, mostAtOnce: Infinity }));
vi.mock('node:fs', async (original) => {
  const real: any = await original();
  const write = (
    file: number,
    bytes: Uint8Array,
    at: number,
    count: number,
    to: number,
    done: any,
  ) =>
    to + count > disk.failsAt
      ? setImmediate(done, Object.assign(new Error('EFBIG'), { code: 'EFBIG' }))
      : real.write(file, bytes, at, Math.min(count, disk.mostAtOnce), to, done);
  return { ...real, write };
});
beforeEach(() => void Object.assign(disk, { failsAt: Infinity, mostAtOnce: Infinity }));

const DATA = Buffer.from(noise(3_500_000, 1));

async function begun(size = DATA.length) {
  const out = scratchFolder();
  const problems: Problem[] = [];
  const target = folderTarget(out);
  await target.begin((problem) => problems.push(problem));
  const file = (await target.createFile({ path: 'a', type: 'file', size, mtime: 1e9 }))!;
  /** Through one buffer, as a drive's blocks come. */
  const write = async (data: Buffer) => {
    const block = Buffer.alloc(300_001);
    for (let at = 0; at < data.length; at += block.length) {
      await file.write(block.subarray(0, data.copy(block, 0, at)));
      block.fill(0xee);
    }
  };
  const holds = (name: string, data: Buffer) => fs.readFileSync(`${out}/${name}`).equals(data);
  return { out, file, write, holds, problems };
}

test('it has its bytes, holes and time, even if the system takes little at once', async () => {
  disk.mostAtOnce = 100_000;
  const hole = Buffer.alloc(70_000);
  const whole = Buffer.concat([hole, DATA, hole, DATA.subarray(0, 9), hole]);
  const { out, file, write, holds } = await begun(whole.length);
  for (const data of [DATA, DATA.subarray(0, 9), Buffer.alloc(0)]) {
    await file.skip!(hole.length);
    await write(data);
  }
  await file.close();
  expect([await file.commit(), holds('a', whole)]).toEqual([true, true]);
  expect(fs.statSync(`${out}/a`).mtimeMs).toBe(1e12);
});

test('all that came of a file that is cut off is kept', async () => {
  const { file, write, holds } = await begun(2 * DATA.length);
  await write(DATA);
  expect([await file.discard(), holds('a.damaged', DATA)]).toEqual(['a.damaged', true]);
});

test.each([0, 2_500_000, DATA.length - 1])('a write that fails at %i fails it', async (at) => {
  disk.failsAt = at;
  const { out, file, write, problems } = await begun();
  await write(DATA);
  await file.close();
  expect(await file.commit()).toBe(false);
  expect(problems).toMatchObject([{ kind: 'not-written', path: 'a' }]);
  expect(fs.readdirSync(out)).toEqual([]);
});
