// A READ or WRITE that a device carries out by itself for as long as all goes plainly. Whatever
// else happens is left to `exchange`, which picks up from the transfers that were made.
import type { ScsiCommand } from '../core/transport.js';
import { OLD_CDB_LENGTH } from '../scsi/commands.js';
import { Opcode } from '../scsi/opcodes.js';
import type { Deviation, Moved, QueuedEnd } from './device.js';
import { cbwOf, exchange, newTag, TRANSFER_LENGTH, type Exchange, type Wire } from './exchange.js';
import type { Pipes } from './pipes.js';
import { CBW_LENGTH, CSW_LENGTH } from './wrappers.js';

export interface QueuedExchange {
  readonly pipes: Pipes;
  readonly tag: number;
  readonly data: Uint8Array;
  readonly end: Promise<QueuedEnd>;
  /** Known by its turn, for most: they then need no timer. */
  ended: QueuedEnd | undefined;
}

/** Undefined if the command must wait for its turn. */
export function queueExchange(
  pipes: Pipes,
  lun: number,
  command: ScsiCommand,
  chained: boolean,
): QueuedExchange | undefined {
  const { cdb, dataOut, dataInLength = 0, dataInBuffer } = command;
  const length = dataInLength || (dataOut?.length ?? 0);
  const isTransfer = cdb[0] === Opcode.READ || cdb[0] === Opcode.WRITE;
  // Data of such a length may be, or end in, the CSW of a device that cut the data phase short.
  const mayHoldCsw = length <= CSW_LENGTH || (length - CSW_LENGTH) % pipes.layout.packetSize === 0;
  if (!isTransfer || cdb.length > OLD_CDB_LENGTH || mayHoldCsw || length > TRANSFER_LENGTH) {
    return undefined;
  }
  const data = dataInLength
    ? (dataInBuffer?.subarray(0, length) ?? new Uint8Array(length))
    : dataOut!;
  const tag = newTag();
  const cbw = cbwOf(new Uint8Array(CBW_LENGTH), pipes, lun, command, tag);
  const end = pipes.queue(cbw, dataInLength ? 'in' : 'out', data, chained);
  const queued: QueuedExchange = { pipes, tag, data, end, ended: undefined };
  void end.then((ended) => (queued.ended = ended));
  return queued;
}

export function resumeExchange(
  { pipes, tag, data }: QueuedExchange,
  { transfers, csw }: Deviation,
  lun: number,
  command: ScsiCommand,
): Promise<Exchange> {
  const made = [...transfers];
  const replay = (): Promise<Moved> | undefined => {
    const next = made.shift();
    return next && ('status' in next ? Promise.resolve(next) : Promise.reject(next));
  };
  pipes.wrappers.csw.set(csw);
  const wire: Wire = {
    layout: pipes.layout,
    wrappers: pipes.wrappers,
    // One transfer at a time, as they were made.
    direct: false,
    addressOf: (unit) => pipes.addressOf(unit),
    clearHalt: (direction) => pipes.clearHalt(direction),
    send: (bytes) => replay() ?? pipes.send(bytes),
    receive: (buffer) => replay() ?? pipes.receive(buffer),
  };
  return exchange(wire, lun, { ...command, dataInBuffer: data }, tag);
}
