// A bare tape drive that shares no code with the virtual one. It has only the USBDevice members and
// the commands that it must, pads what it sends, and spaces as badly as the lab's drive.

export interface Quirks {
  /** The only block size. */
  fixed?: number;
  /** Answers READ BLOCK LIMITS. */
  limits?: boolean;
  /** Refuses MODE SENSE. */
  noModes?: boolean;
  descriptorSense?: boolean;
  /** What a READ that ends in sense sends. Default: all that was asked for. */
  failedReads?: 'exact' | 'nothing';
  /** Changes INFORMATION. Undefined clears VALID. */
  residue?: (right: number) => number | undefined;
  /** Answers READ POSITION with zeros. */
  zeroPosition?: boolean;
}

export interface Check {
  key: number;
  code?: number;
  bits?: number;
  information?: number | undefined;
}

export const FILEMARK = 0x80;
export const EOM = 0x40;
const ILI = 0x20;
const ILLEGAL = { key: 5, code: 0x2000 };
const END_OF_DATA = { key: 8, bits: EOM };

export function foreignDrive(quirks: Quirks = {}) {
  const { fixed = 0, residue = (right) => right } = quirks;
  const drive = {
    /** Null is a filemark. */
    tape: [] as (Buffer | null)[],
    at: 0,
    opcodes: [] as number[],
    attentions: [0x2900, 0x2800],
    /** Sense for a command that has been carried out. */
    after: (() => undefined) as (cdb: Buffer) => Check | undefined,
  };
  let sense: Check = { key: 0 };
  let reply: Buffer = Buffer.alloc(0);
  let cbw: Buffer | undefined;
  const replies: Buffer[] = [];

  const put = (record: Buffer | null) => drive.tape.splice(drive.at++, Infinity, record);

  function read(count: number): Check | undefined {
    for (let left = count; left > 0; left--) {
      const record = drive.tape[drive.at];
      if (record === undefined) return { ...END_OF_DATA, information: residue(left) };
      drive.at++;
      if (!record) return { key: 0, bits: FILEMARK, information: residue(left) };
      reply = Buffer.concat([reply, record]);
      if (fixed) continue;
      const information = residue(count - record.length);
      return record.length === count ? undefined : { key: 0, bits: ILI, information };
    }
    return undefined;
  }

  function space(code: number, count: number): Check | undefined {
    if (code === 3) return void (drive.at = drive.tape.length);
    for (let left = Math.abs(count); left > 0;) {
      if (count > 0 && drive.at === drive.tape.length) return { key: 0, code: 5 };
      if (count < 0 && drive.at === 0) return { key: 0, code: 4 };
      const record = drive.tape[count > 0 ? drive.at++ : --drive.at];
      if (code === 0 || !record) left--;
    }
    if (code === 1 && count < 0 && drive.at > 0) drive.at--;
    return undefined;
  }

  function run(cdb: Buffer, data: Buffer): Check | undefined {
    const answer = (...bytes: number[]) => void (reply = Buffer.from(bytes));
    const count = cdb.readUIntBE(2, 3);
    if (cdb[0] === 0x12) return answer(1, 0x80, 2, 2, 31, 0, 0, 0, ...Buffer.alloc(28, 'ACME'));
    if (cdb[0] === 0x03) return void (reply = encodeSense());
    if (drive.attentions.length > 0) return { key: 6, code: drive.attentions.shift()! };
    switch (cdb[0]) {
      case 0x00:
      case 0x19:
        return undefined;
      case 0x01:
        return void (drive.at = 0);
      case 0x05:
        if (!quirks.limits) return ILLEGAL;
        return fixed ? answer(0, 0, fixed >> 8, 0, fixed >> 8, 0) : answer(0, 16, 0, 0, 0, 1);
      case 0x08:
        return (cdb[1] === 1) === fixed > 0 ? read(count) : ILLEGAL;
      case 0x0a:
        if ((cdb[1] === 1) !== fixed > 0) return ILLEGAL;
        for (let at = 0; at < data.length;) put(data.subarray(at, (at += fixed || count)));
        return undefined;
      case 0x10:
        for (let mark = 0; mark < count; mark++) put(null);
        return undefined;
      case 0x11:
        return space(cdb[1]!, cdb.readIntBE(2, 3));
      case 0x1a:
        return cdb[2] || quirks.noModes
          ? ILLEGAL
          : answer(11, 0, 0x10, 8, 0x7e, 0, 0, 0, 0, 0, fixed >> 8, 0);
      case 0x34:
        return quirks.zeroPosition ? answer(...Buffer.alloc(32)) : ILLEGAL;
      default:
        return ILLEGAL;
    }
  }

  function encodeSense() {
    const { key, code = 0, bits = 0, information } = sense;
    const valid = information === undefined ? 0 : 0x80;
    const bytes = Buffer.alloc(24);
    sense = { key: 0 };
    if (quirks.descriptorSense) {
      bytes.set([0x72, key, code >> 8, code, 0, 0, 0, 16, 4, 2, 0, bits, 0, 10, valid]);
      bytes.writeBigInt64BE(BigInt(information ?? 7), 16);
    } else {
      bytes.set([0x70 | valid, 0, key | bits, 0, 0, 0, 0, 10, 0, 0, 0, 0, code >> 8, code]);
      bytes.writeInt32BE(information ?? 7, 3);
    }
    return bytes;
  }

  function finish(wrapper: Buffer, data: Buffer) {
    const cdb = wrapper.subarray(15);
    const asked = wrapper[12] ? wrapper.readUInt32LE(8) : 0;
    reply = Buffer.alloc(0);
    drive.opcodes.push(cdb[0]!);
    const check = run(cdb, data) ?? drive.after(cdb);
    if (check) sense = check;
    const form = check && quirks.failedReads;
    const padded = Buffer.concat([reply, Buffer.alloc(asked, 0xee)]);
    if (asked && form !== 'nothing') replies.push((form ? reply : padded).subarray(0, asked));
    const tag = wrapper.subarray(4, 8);
    replies.push(Buffer.from([...Buffer.from('USBS'), ...tag, 0, 0, 0, 0, check ? 1 : 0]));
  }

  const endpoints = [
    { endpointNumber: 1, direction: 'in', type: 'bulk', packetSize: 512 },
    { endpointNumber: 2, direction: 'out', type: 'bulk', packetSize: 512 },
  ];
  const classes = { interfaceClass: 8, interfaceSubclass: 6, interfaceProtocol: 0x50 };
  const alternate = { alternateSetting: 0, ...classes, endpoints };
  const interfaces = [{ interfaceNumber: 0, alternate, alternates: [alternate] }];
  const configuration = { configurationValue: 1, interfaces };
  const device = {
    vendorId: 0x1234,
    productId: 0x5678,
    opened: false,
    configuration,
    configurations: [configuration],
    open: () => Promise.resolve(void (device.opened = true)),
    close: () => Promise.resolve(void (device.opened = false)),
    claimInterface: () => Promise.resolve(),
    clearHalt: () => Promise.resolve(),
    controlTransferIn: () => Promise.resolve({ status: 'stall' }),
    controlTransferOut: () => Promise.resolve({ status: 'ok' }),
    transferOut(_: number, bytes: Uint8Array) {
      const wrapper = cbw ?? Buffer.from(bytes);
      const awaitsData = !cbw && !wrapper[12] && wrapper.readUInt32LE(8) > 0;
      if (!awaitsData) finish(wrapper, Buffer.from(cbw ? bytes : []));
      cbw = awaitsData ? wrapper : undefined;
      return Promise.resolve({ status: 'ok', bytesWritten: bytes.length });
    },
    transferIn() {
      const { buffer, byteOffset, length } = replies.shift()!;
      return Promise.resolve({ status: 'ok', data: new DataView(buffer, byteOffset, length) });
    },
  };
  return Object.assign(drive, { device: device as unknown as USBDevice });
}
