import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { diagnose, findDrives, watchDrives } from '../../src/node/usb/find-drives.js';
import { openUsbDrive } from '../../src/node/usb/open-drive.js';
import { pattern, read, ready } from './commands.js';
import { FakeSystem } from './fake-system.js';
import { csw } from './scripted-device.js';

const world = vi.hoisted(() => ({
  system: undefined as any,
  errors: {},
  opened: [] as string[],
  onSleep: () => {},
}));

vi.mock('usb', () => ({
  get usb() {
    return world.system;
  },
}));
vi.mock('node:timers/promises', () => ({ setTimeout: async () => world.onSleep() }));
vi.mock('node:fs', async (original) => {
  const fs: any = await original();
  const moved =
    (name) =>
    (path, ...rest) => {
      if (!/^\/(sys|proc|dev)\b/.test(path)) return fs[name](path, ...rest);
      if (name === 'openSync') world.opened.push(path);
      if (world.errors[path]) throw Object.assign(new Error(), { code: world.errors[path] });
      return fs[name](world.system.root + path, ...rest);
    };
  const names = [
    'existsSync',
    'readdirSync',
    'readFileSync',
    'readlinkSync',
    'accessSync',
    'openSync',
  ];
  return { ...fs, ...Object.fromEntries(names.map((name) => [name, moved(name)])) };
});

let system: FakeSystem;
const { platform } = process;
const pretendToBe = (value: string) => Object.defineProperty(process, 'platform', { value });
const problems = async () => (await diagnose()).devices.map(({ diagnosis }) => diagnosis?.problem);
const GIVEN_BACK = ['open', 'detach', 'claim', 'release', 'attach', 'close'];

beforeEach(() => {
  system = new FakeSystem(mkdtempSync(join(tmpdir(), 'usb-system-')));
  Object.assign(world, { system, errors: {}, opened: [], onSleep: () => {} });
  pretendToBe('linux');
});
afterEach(() => {
  vi.useRealTimers();
  pretendToBe(platform);
  rmSync(system.root, { recursive: true });
});

test('a computer with no USB has no drives, and says why', async () => {
  expect(await findDrives()).toEqual([]);
  expect((await diagnose()).diagnosis.problem).toBe('no-usb');
  await expect(openUsbDrive()).rejects.toMatchObject({ status: 'NO_SUCH_DEVICE' });
});

describe('rule 7', () => {
  test('finding drives opens no device, and opening takes only the tape drive', async () => {
    const [disk, tape] = [system.plug({ types: [0] }), system.plug()];
    expect(await findDrives()).toMatchObject([
      { id: '1234:5678:S2', name: 'ACME STREAMER', diagnosis: undefined },
    ]);
    expect(tape.calls).toEqual([]);

    const transport = await openUsbDrive();
    tape.scripted.script = [(command) => ({ in: [pattern(600), csw(command)] })];
    const dataInBuffer = new Uint8Array(1024);
    const { data } = await transport.execute({ ...read(1024), dataInBuffer });
    expect(data).toEqual(pattern(600));
    expect(data.buffer).toBe(dataInBuffer.buffer);
    await Promise.all([transport.close(), transport.close()]);
    expect(tape.calls).toEqual(GIVEN_BACK);
    expect(disk.calls).toEqual([]);
  });

  test.each([
    ['a disk', { types: [0] }, 'not-a-tape-drive'],
    ['a tape drive with a disk on another LUN', { types: [1, 0] }, 'held-by-driver'],
    ['a tape drive beside a LUN of no known type', { types: [1, NaN] }, 'held-by-driver'],
    ['a device that was never scanned', { types: [] }, 'held-by-driver'],
    ['a device with some other driver', { driver: 'ums-realtek' }, 'held-by-driver'],
    ["another program's device", { driver: 'usbfs' }, 'in-use'],
    ['a UAS tape drive', { driver: 'uas', protocol: 0x62 }, 'uas-only'],
    ['a UAS disk', { driver: 'uas', protocol: 0x62, types: [0] }, 'not-a-tape-drive'],
    ['an HP drive that poses as a CD-ROM', { types: [5], name: 'HP      C7438A' }, 'recovery-mode'],
    ['an HP DVD drive', { types: [5], name: 'HP      DVD Writer' }, 'not-a-tape-drive'],
    ['an OnStream', { id: [0x07ab, 0xfc01], driver: null }, 'not-bulk-only'],
  ])('%s is not touched, even when it is asked for', async (_, plugging, problem) => {
    const device = system.plug(plugging as any);
    const [{ id, diagnosis }] = (await diagnose()).devices;
    expect(diagnosis.problem).toBe(problem);
    await expect(openUsbDrive(id)).rejects.toThrow(diagnosis.message);
    expect(device.calls).toEqual([]);
  });

  test('a disk that the scan finds a little later still counts', async () => {
    const device = system.plug();
    let polls = 0;
    world.onSleep = () => ++polls === 3 && device.scan(1, 0);
    await expect(openUsbDrive()).rejects.toThrow('LUN 1 is not a tape drive');
    expect(device.calls).toEqual([]);
  });

  test.each(['st10', 'nst10', 'sg10'])('a program that has /dev/%s open is named', async (node) => {
    const device = system.plug();
    system.link('proc/77/fd/3', `/dev/${node}`);
    system.write('proc/77/comm', 'tar\x1b[2J');
    await expect(openUsbDrive()).rejects.toThrow(`tar?[2J (process 77) has /dev/${node} open`);
    expect(device.calls).toEqual([]);
  });

  test.each([
    ['/dev/nst10', 'EBUSY', 'in-use'],
    ['/dev/sg10', 'EBUSY', 'in-use'],
    ['/dev/nst10', 'EACCES', 'no-permission'],
    ['/dev/nst10', 'ENOENT', 'held-by-driver'],
    ['/dev/bus/usb/001/001', 'EACCES', 'no-permission'],
  ])('with no holder in sight, %s giving %s is %s', async (path, code, problem) => {
    const device = system.plug();
    world.errors[path] = code;
    expect(await problems()).toEqual([problem]);
    await expect(openUsbDrive()).rejects.toThrow();
    expect(device.calls).toEqual([]);
    expect(world.opened).not.toContain('/dev/st10');
  });

  test('drivers that nobody uses prove it without an open', async () => {
    system.plug();
    for (const name of ['st', 'sg']) system.write(`sys/module/${name}/refcnt`, '0');
    expect(await problems()).toEqual([undefined]);
    expect(world.opened).toEqual([]);
  });

  test('a disk that no driver held is asked what it is, and offered to the kernel', async () => {
    const disk = system.plug({ types: [0], driver: null });
    expect(await findDrives()).toEqual([]);
    expect(disk.scripted.commands.map(({ cdb }) => cdb[0])).toEqual([0x12]);
    expect(disk.driver).toBe('usb-storage');
  });
});

describe('the driver gets the drive back', () => {
  test('when the claim fails', async () => {
    const device = system.plug();
    device.refuses.claim = -1;
    await expect(openUsbDrive()).rejects.toMatchObject({ name: 'TapeError' });
    expect(device.driver).toBe('usb-storage');
  });

  test('when opening fails later', async () => {
    const device = system.plug();
    await expect(openUsbDrive(undefined, { maxTransferLength: -1 })).rejects.toThrow('limit');
    expect(device.calls).toEqual(GIVEN_BACK);
  });

  test('at exit, and the hook goes with the claim', async () => {
    const device = system.plug();
    const before = process.listeners('exit');
    const transport = await openUsbDrive();
    process.listeners('exit').at(-1)(0);
    expect(device.driver).toBe('usb-storage');
    await transport.close();
    expect(process.listeners('exit')).toEqual(before);
  });

  test('after a run that was killed in mid-command', async () => {
    const device = system.plug({ driver: null });
    device.scripted.push(csw({ tag: 1 }));
    const transport = await openUsbDrive();
    expect((await transport.execute(ready)).status).toBe('good');
    await transport.close();
    expect(device.driver).toBe('usb-storage');
  });
});

test('a timeout cancels the transfer, and keeps the claim', async () => {
  const device = system.plug();
  const transport = await openUsbDrive();
  device.scripted.script = [() => ({ in: [] })];
  await expect(transport.execute({ ...ready, timeoutMs: 1 })).rejects.toMatchObject({
    status: 'IO_TIMEOUT',
  });
  expect((await transport.execute(ready)).status).toBe('good');
  expect(device.calls).toEqual(['open', 'detach', 'claim']);
  await transport.close();
});

describe('choosing', () => {
  test('never guesses between two drives, and every id picks its own', async () => {
    for (const plugging of [{ serial: 'A b;' }, { serial: '' }, { serial: '' }, { types: [1, 1] }])
      system.plug(plugging);
    const ids = (await findDrives()).map(({ id }) => id);
    expect(ids).toEqual([
      '1234:5678:A_b_',
      '1234:5678@1-2',
      '1234:5678@1-3',
      '1234:5678:S4/0',
      '1234:5678:S4/1',
    ]);
    await expect(openUsbDrive()).rejects.toMatchObject({ remedy: expect.stringContaining(ids[4]) });

    const transports = await Promise.all(ids.map((id) => openUsbDrive(id)));
    expect(transports.map(({ drive }) => drive.id)).toEqual(ids);
    await expect(openUsbDrive(ids[3])).rejects.toMatchObject({ status: 'DEVICE_BUSY' });
    await transports[3].close();
    expect(await problems()).toEqual(['in-use', 'in-use', 'in-use', undefined, 'in-use']);
    await Promise.all(transports.map((transport) => transport.close()));
    expect(system.devices.map(({ calls }) => calls)).toEqual(Array(4).fill(GIVEN_BACK));
  });

  test('does not fall back on a second drive while the first is in use', async () => {
    system.plug({ driver: 'usbfs' });
    system.plug();
    await expect(openUsbDrive()).rejects.toThrow('more than one');
  });

  test.each([
    ['tape', 'INVALID_PARAMETER'],
    ['1234:5678:other', 'NO_SUCH_DEVICE'],
    ['1234:5678/3', 'NO_SUCH_DEVICE'],
  ])('"%s" is %s', async (selector, status) => {
    system.plug();
    await expect(openUsbDrive(selector)).rejects.toMatchObject({ status });
  });
});

test('the remedy for permission names the rule that the package ships', async () => {
  system.plug();
  world.errors['/dev/bus/usb/001/001'] = 'EACCES';
  const [install] = (await findDrives())[0].diagnosis.remedy.commands;
  expect(existsSync(/644 '?(.*?)'? \/etc/.exec(install)[1])).toBe(true);
});

test.each([
  ['win32', { open: -12 }, /Zadig.*1234:5678/],
  ['darwin', { claim: -3 }, /Linux/],
])(
  'on %s no driver is detached, and the remedy is marked as not tried',
  async (name, refuses, text) => {
    pretendToBe(name);
    const device = Object.assign(system.plug(), { refuses });
    const [{ diagnosis }] = await findDrives();
    expect(diagnosis).toMatchObject({ problem: 'held-by-driver', remedy: { tried: false } });
    await expect(openUsbDrive()).rejects.toMatchObject({ remedy: expect.stringMatching(text) });
    expect(device.calls).not.toContain('detach');
  },
);

test('watching reports drives as they come and go, and not disks', async () => {
  vi.useFakeTimers();
  const counts = [];
  const stop = watchDrives((drives) => counts.push(drives.length));
  const changes = [
    () => {},
    () => system.plug(),
    () => system.plug({ types: [0] }),
    () => system.devices.shift(),
    stop,
    () => system.plug(),
  ];
  for (const change of changes) {
    change();
    for (let second = 0; second < 4; second++) {
      await vi.dynamicImportSettled();
      await vi.advanceTimersByTimeAsync(1_000);
    }
  }
  expect(counts).toEqual([0, 1, 0]);
});
