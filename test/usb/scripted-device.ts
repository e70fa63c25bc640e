// A USB device that answers each CBW as a test tells it to. It knows Bulk-Only, and no SCSI.

export interface SeenCommand {
  tag: number;
  length: number;
  flags: number;
  lun: number;
  cdb: number[];
  data: Uint8Array[];
}

type Packet = Uint8Array | 'stall' | 'babble' | Error;

export interface Reply {
  /** What the IN endpoint gives, one transfer each. By default a CSW that says "passed". */
  in?: Packet[];
  /** Stall the data-out phase after this many bytes. */
  takes?: number;
}

export function csw({ tag }: { tag: number }, status = 0, residue = 0) {
  const bytes = Buffer.from('USBS.........', 'latin1');
  bytes.writeUInt32LE(tag, 4);
  bytes.writeUInt32LE(residue, 8);
  bytes[12] = status;
  return new Uint8Array(bytes);
}

export function fixedSense(byte2: number, asc = 0, ascq = 0, length = 18) {
  const bytes = new Uint8Array(length);
  bytes.set([0x70, 0, byte2, 0, 0, 0, 0, length - 8, 0, 0, 0, 0, asc, ascq]);
  return bytes;
}

export function inquiryData(type: number, name = 'ACME    STREAMER', length = 36) {
  const bytes = Buffer.alloc(length, ' ');
  bytes.set([type, 0x80, 5, 2, length - 5, 0, 0, 0]);
  bytes.write(name, 8);
  return new Uint8Array(bytes);
}

export function setting(changes = {}, endpoints = [1, 2]) {
  return {
    alternateSetting: 0,
    interfaceClass: 8,
    interfaceSubclass: 6,
    interfaceProtocol: 0x50,
    endpoints: [
      { endpointNumber: 3, direction: 'in', type: 'interrupt', packetSize: 8 },
      { endpointNumber: endpoints[0], direction: 'in', type: 'bulk', packetSize: 512 },
      { endpointNumber: endpoints[1], direction: 'out', type: 'bulk', packetSize: 512 },
    ],
    ...changes,
  };
}

export const domError = (name: string) => new DOMException(name, name);

/** Data in the middle of a larger buffer, as hosts are free to hand it over. */
function offsetView(bytes: Uint8Array) {
  const larger = new Uint8Array(bytes.length + 16).fill(0xee);
  larger.set(bytes, 7);
  return new DataView(larger.buffer, 7, bytes.length);
}

export class ScriptedDevice {
  vendorId = 0x1234;
  productId = 0x5678;
  configurations: any[];
  configuration: any = null;
  opened = false;
  unplugged = false;
  /** Everything but bulk transfers. */
  log: string[] = [];
  commands: SeenCommand[] = [];
  transferLengths: number[] = [];
  endpointsUsed = new Set<string>();
  /** Used up one for each command, before `answer` is asked. */
  script: ((command: SeenCommand) => Reply)[] = [];
  answer: (command: SeenCommand) => Reply = () => ({});
  controlIn: (setup: any, length: number) => any = () => ({ status: 'stall' });
  controlOutStatus = 'ok';
  stallCbw = false;

  #packets: Packet[] = [];
  #waiting: { resolve(): void; reject(error: Error): void }[] = [];
  #halted = new Set<string>();
  #taking: { command: SeenCommand; left: number; takes: number } | undefined;

  constructor(settings = [setting()]) {
    const interfaces = [{ interfaceNumber: 2, alternate: settings[0], alternates: settings }];
    this.configurations = [{ configurationValue: 3, interfaces }];
  }

  get usb() {
    return this as any;
  }

  /** Adds the optional member that Node's adapter has. */
  makeDirect() {
    this.usb.transferDirectly = async (direction: string, endpoint: number, bytes: Uint8Array) => {
      if (direction === 'out') {
        const { status, bytesWritten } = await this.transferOut(endpoint, bytes);
        return { status, length: bytesWritten };
      }
      const { status, data } = await this.transferIn(endpoint, bytes.length);
      if (data) bytes.set(new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
      return { status, length: data?.byteLength ?? 0 };
    };
    return this;
  }

  withLuns(count: number) {
    this.controlIn = () => ({ status: 'ok', data: offsetView(Uint8Array.of(count - 1)) });
    return this;
  }

  /** Gives a reply that comes late. */
  push(...packets: Packet[]) {
    this.#packets.push(...packets);
    this.#waiting.shift()?.resolve();
  }

  unplug() {
    this.unplugged = true;
    this.opened = false;
    this.#abort(domError('NetworkError'));
  }

  async open() {
    this.#note('open', false);
    this.opened = true;
  }

  async close() {
    this.#note('close', false);
    this.opened = false;
    this.#abort(domError('AbortError'));
  }

  async selectConfiguration(value: number) {
    this.#note(`configuration ${value}`);
    this.configuration = this.configurations.find((each) => each.configurationValue === value);
  }

  async claimInterface(number: number) {
    this.#note(`claim ${number}`);
  }

  async selectAlternateInterface(number: number, alternate: number) {
    this.#note(`alternate ${number} ${alternate}`);
  }

  async reset() {
    this.#note('port reset');
    this.#forgetCommand();
  }

  async clearHalt(direction: string, endpoint: number) {
    this.#note(`clear ${direction} ${endpoint}`);
    this.#halted.delete(direction);
    this.#abort(domError('AbortError'));
  }

  async controlTransferIn(setup: any, length: number) {
    this.#noteControl(setup, ` length ${length}`);
    return this.controlIn(setup, length);
  }

  async controlTransferOut(setup: any) {
    this.#noteControl(setup);
    if (setup.request === 0xff && this.controlOutStatus === 'ok') this.#forgetCommand();
    return { status: this.controlOutStatus, bytesWritten: 0 };
  }

  async transferOut(endpoint: number, bytes: Uint8Array) {
    this.#noteTransfer(`out ${endpoint}`, bytes.length);
    if (this.stallCbw) this.#halted.add('out');
    if (this.#halted.has('out')) return { status: 'stall', bytesWritten: 0 };
    if (!this.#taking) return this.#takeCbw(Buffer.from(bytes));

    const taken = Math.min(bytes.length, this.#taking.takes);
    this.#taking.command.data.push(bytes.slice(0, taken));
    this.#taking.takes -= taken;
    this.#taking.left -= taken;
    if (taken < bytes.length) this.#halted.add('out');
    if (taken < bytes.length || this.#taking.left === 0) this.#taking = undefined;
    return { status: taken < bytes.length ? 'stall' : 'ok', bytesWritten: taken };
  }

  async transferIn(endpoint: number, length: number): Promise<{ status: string; data?: DataView }> {
    this.#noteTransfer(`in ${endpoint}`, length);
    if (this.#taking) throw new Error('The CSW was asked for before the data had been sent');
    if (this.#halted.has('in')) return { status: 'stall' };
    if (this.#packets.length === 0) {
      await new Promise<void>((resolve, reject) => this.#waiting.push({ resolve, reject }));
    }
    const packet = this.#packets.shift()!;
    if (packet instanceof Error || packet instanceof DOMException) throw packet;
    if (packet === 'stall') this.#halted.add('in');
    if (typeof packet === 'string') return { status: packet };
    if (packet.length > length) {
      if (length % 512 !== 0) return { status: 'babble' };
      this.#packets.unshift(packet.subarray(length));
    }
    return { status: 'ok', data: offsetView(packet.subarray(0, length)) };
  }

  #takeCbw(cbw: Buffer) {
    if (cbw.length !== 31 || cbw.toString('latin1', 0, 4) !== 'USBC') throw new Error('Not a CBW');
    const command = {
      tag: cbw.readUInt32LE(4),
      length: cbw.readUInt32LE(8),
      flags: cbw[12]!,
      lun: cbw[13]!,
      cdb: [...cbw.subarray(15, 15 + cbw[14]!)],
      data: [],
    };
    this.commands.push(command);
    const reply = (this.script.shift() ?? this.answer)(command);
    this.#packets.push(...(reply.in ?? [csw(command)]));
    if (command.flags === 0 && command.length > 0) {
      this.#taking = { command, left: command.length, takes: reply.takes ?? Infinity };
    }
    return { status: 'ok', bytesWritten: 31 };
  }

  #forgetCommand() {
    this.#packets = [];
    this.#taking = undefined;
    this.stallCbw = false;
  }

  #abort(error: Error) {
    for (const { reject } of this.#waiting.splice(0)) reject(error);
  }

  #check(mustBeOpen = true) {
    if (this.unplugged) throw domError('NotFoundError');
    if (mustBeOpen && !this.opened) throw domError('InvalidStateError');
  }

  #note(entry: string, mustBeOpen = true) {
    this.#check(mustBeOpen);
    this.log.push(entry);
  }

  #noteControl({ requestType, recipient, request, value, index }: any, more = '') {
    this.#note(
      `${requestType} ${recipient} ${request.toString(16)} value ${value} index ${index}${more}`,
    );
  }

  #noteTransfer(endpoint: string, length: number) {
    this.#check();
    this.endpointsUsed.add(endpoint);
    this.transferLengths.push(length);
  }
}
