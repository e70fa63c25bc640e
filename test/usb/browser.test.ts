import { expect, test, vi } from 'vitest';
import { diagnoseBrowser } from '../../src/core/diagnosis.js';
import { getTapeDevices, requestTapeDevice, watchTapeDevices } from '../../src/usb/browser.js';
import { domError, ScriptedDevice, setting } from './scripted-device.js';

const drive = new ScriptedDevice([setting({ interfaceClass: 0xff })]);
const keyboard = new ScriptedDevice([setting({ interfaceClass: 3 })]);

test('the chooser offers Bulk-Only interfaces and the known bridges', async () => {
  const requestDevice = vi.fn().mockResolvedValue(drive);
  expect(await requestTapeDevice({ requestDevice } as any)).toBe(drive);
  const { filters } = requestDevice.mock.calls[0][0];
  expect(filters).toContainEqual({ classCode: 0xff, subclassCode: 6, protocolCode: 0x50 });
  expect(filters).toContainEqual({ vendorId: 0x03f3, productId: 0x2003 });
});

test('a cancelled chooser is no error, but a forbidden or missing one is', async () => {
  const throwing = (name) => ({ requestDevice: () => Promise.reject(domError(name)) }) as any;
  expect(await requestTapeDevice(throwing('NotFoundError'))).toBeUndefined();
  await expect(requestTapeDevice(throwing('SecurityError'))).rejects.toMatchObject({
    status: 'ACCESS_DENIED',
  });
  await expect(requestTapeDevice()).rejects.toMatchObject({ status: 'NOT_IMPLEMENTED' });
});

test('only Bulk-Only devices are listed and watched', async () => {
  const usb: any = Object.assign(new EventTarget(), { getDevices: async () => [keyboard, drive] });
  expect(await getTapeDevices(usb)).toEqual([drive]);
  expect(await getTapeDevices()).toEqual([]);

  const seen = [];
  const fire = (type, device) => usb.dispatchEvent(Object.assign(new Event(type), { device }));
  const stop = watchTapeDevices((event) => seen.push(event), usb);
  fire('connect', keyboard);
  fire('connect', drive);
  fire('disconnect', drive);
  stop();
  fire('connect', drive);
  expect(seen).toEqual([
    { type: 'connect', device: drive },
    { type: 'disconnect', device: drive },
  ]);
});

test('a page is told why its chooser is empty, and the command that helps', () => {
  expect(diagnoseBrowser({ userAgent: 'Windows NT 10.0', usb: {} })[0]).toMatchObject({
    problem: 'hidden-by-browser',
    remedy: { commands: ['npx webusb-tape'], tried: false },
  });
  expect(diagnoseBrowser({ userAgent: 'X11; Linux' })).toMatchObject([{ problem: 'no-webusb' }]);
});
