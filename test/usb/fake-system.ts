// A computer for src/node/usb to look at: libusb over scripted devices, and Linux's view of them
// in a temporary folder. The tests in test/lab run the same code on a real kernel.
import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { csw, inquiryData, ScriptedDevice } from './scripted-device.js';

const failure = (errno: number) => Object.assign(new Error(`LIBUSB ${errno}`), { errno });

interface Plugging {
  types?: number[];
  serial?: string;
  driver?: string | null;
  name?: string;
  protocol?: number;
  id?: [number, number];
}

export class FakeSystem {
  root: string;
  devices: FakeNative[] = [];
  #plugged = 0;

  constructor(root: string) {
    this.root = root;
  }

  write(path: string, text = '') {
    mkdirSync(dirname(join(this.root, path)), { recursive: true });
    writeFileSync(join(this.root, path), `${text}\n`);
  }

  link(path: string, target: string) {
    mkdirSync(dirname(join(this.root, path)), { recursive: true });
    symlinkSync(target, join(this.root, path));
  }

  plug(plugging: Plugging = {}) {
    const device = new FakeNative(this, ++this.#plugged, plugging);
    this.devices.push(device);
    return device;
  }

  getDeviceList = () => this.devices;

  Transfer = class {
    submit;
    cancel;

    constructor({ scripted }: FakeNative, endpoint: number, _type, _timeout, done) {
      this.cancel = () => scripted.clearHalt('in', 1);
      this.submit = async (buffer: Buffer) => {
        try {
          const { status, data, bytesWritten }: any = await (endpoint === 0
            ? buffer[0] & 0x80
              ? scripted.controlTransferIn({ request: buffer[1] }, 1)
              : scripted.controlTransferOut({ request: buffer[1] })
            : endpoint & 0x80
              ? scripted.transferIn(endpoint & 0x7f, buffer.length)
              : scripted.transferOut(endpoint, new Uint8Array(buffer)));
          if (data)
            buffer.set(
              new Uint8Array(data.buffer, data.byteOffset, data.byteLength),
              endpoint ? 0 : 8,
            );
          done(
            status === 'ok' ? undefined : failure(status === 'stall' ? 4 : 6),
            buffer,
            data?.byteLength ?? bytesWritten ?? 0,
          );
        } catch {
          done(failure(scripted.unplugged ? 5 : 3), buffer, 0);
        }
      };
    }
  };
}

class FakeNative {
  busNumber = 1;
  deviceAddress: number;
  portNumbers: number[];
  deviceDescriptor;
  configDescriptor;
  allConfigDescriptors;
  scripted: ScriptedDevice;
  driver: string | null = null;
  calls: string[] = [];
  /** libusb's error number for a call, by its name. */
  refuses: Record<string, number> = {};
  #system: FakeSystem;
  #plugging: Required<Plugging>;

  constructor(system: FakeSystem, port: number, plugging: Plugging) {
    const defaults = {
      types: [1],
      serial: `S${port}`,
      driver: 'usb-storage',
      name: 'ACME    STREAMER',
    };
    const all = {
      ...defaults,
      protocol: 0x50,
      id: [0x1234, 0x5678] as [number, number],
      ...plugging,
    };
    this.#plugging = all;
    this.#system = system;
    this.deviceAddress = port;
    this.portNumbers = [port];
    this.deviceDescriptor = { idVendor: all.id[0], idProduct: all.id[1] };
    const endpoints = [0x81, 0x02].map((bEndpointAddress) => ({
      bEndpointAddress,
      bmAttributes: 2,
      wMaxPacketSize: 512,
    }));
    const codes = { bInterfaceClass: 8, bInterfaceSubClass: 6, bInterfaceProtocol: all.protocol };
    const interfaces = [[{ bInterfaceNumber: 0, bAlternateSetting: 0, ...codes, endpoints }]];
    this.configDescriptor = { bConfigurationValue: 1, interfaces };
    this.allConfigDescriptors = [this.configDescriptor];

    this.scripted = new ScriptedDevice().withLuns(all.types.length || 1);
    this.scripted.opened = true;
    this.scripted.answer = (c) =>
      c.cdb[0] === 0x12 ? { in: [inquiryData(all.types[c.lun], all.name), csw(c)] } : {};
    system.write(`sys/bus/usb/devices/1-${port}/serial`, all.serial);
    system.write(`dev/bus/usb/001/00${port}`);
    this.bind(all.driver);
  }

  bind(driver: string | null) {
    const folder = `sys/bus/usb/devices/1-${this.deviceAddress}:1.0`;
    rmSync(join(this.#system.root, folder), { recursive: true, force: true });
    this.driver = driver;
    if (driver) this.#system.link(`${folder}/driver`, `../drivers/${driver}`);
    if (driver === 'usb-storage' || driver === 'uas')
      this.#plugging.types.forEach((type, lun) => this.scan(lun, type));
  }

  scan(lun: number, type: number) {
    const unit = `sys/bus/usb/devices/1-${this.deviceAddress}:1.0/host0/target0:0:0/0:0:0:${lun}`;
    const { name } = this.#plugging;
    const files = { type: `${type}`, vendor: name.slice(0, 8), model: name.slice(8) };
    for (const [file, text] of Object.entries(files)) this.#system.write(`${unit}/${file}`, text);
    for (const [kind, node] of [
      ['tape', 'st'],
      ['tape', 'nst'],
      ['generic', 'sg'],
    ]) {
      this.#system.write(`${unit}/scsi_${kind}/${node}${this.deviceAddress}${lun}`);
      this.#system.write(`dev/${node}${this.deviceAddress}${lun}`);
    }
  }

  open = () => this.#call('open');
  close = () => this.#call('close');
  getStringDescriptor = (_, done) => done(undefined, this.#plugging.serial);

  __detachKernelDriver() {
    this.#call('detach');
    this.bind(null);
  }

  __attachKernelDriver() {
    this.#call('attach');
    if (this.driver) throw failure(-6);
    this.bind('usb-storage');
  }

  __claimInterface() {
    this.#call('claim');
    if (this.driver) throw failure(-6);
    this.bind('usbfs');
  }

  __releaseInterface(_, done) {
    this.#call('release');
    this.bind(null);
    done();
  }

  __clearHalt(address: number, done) {
    this.scripted.clearHalt(address & 0x80 ? 'in' : 'out', address & 0x7f).then(() => done(), done);
  }

  #call(name: string) {
    this.calls.push(name);
    if (this.refuses[name]) throw failure(this.refuses[name]);
  }
}
