// One command on the wire: CBW, data, CSW. Whatever this throws calls for reset recovery.
import { MiB, NO_BYTES } from '../core/bytes.js';
import type { ScsiCommand } from '../core/transport.js';
import type { Moved } from './device.js';
import { overrun, protocolFault } from './errors.js';
import type { Pipes } from './pipes.js';
import { CBW_LENGTH, CSW_LENGTH, CswStatus, decodeCsw, encodeCbw, type Csw } from './wrappers.js';

/** Within every system's limit, and a whole number of packets at every speed. */
export const TRANSFER_LENGTH = MiB;

export type Wire = Pick<
  Pipes,
  'layout' | 'wrappers' | 'direct' | 'addressOf' | 'clearHalt' | 'send' | 'receive'
>;

export interface Exchange {
  readonly outcome: 'passed' | 'failed' | 'no-target';
  readonly data: Uint8Array;
  /** How many of the outgoing bytes the device did not take. */
  readonly unsent: number;
  readonly residue: number;
}

/** It cannot be foreseen, so that no block on a tape can pass for the command's CSW. */
export const newTag = (): number => Math.floor(Math.random() * 2 ** 32);

export function cbwOf(
  into: Uint8Array,
  pipes: Wire,
  lun: number,
  command: ScsiCommand,
  tag: number,
): Uint8Array {
  const { cdb, dataOut = NO_BYTES, dataInLength = 0 } = command;
  return encodeCbw(into, {
    tag,
    lun: pipes.addressOf(lun),
    cdb,
    cbLength: Math.max(cdb.length, pipes.layout.leastCdbLength),
    dataIn: dataInLength > 0,
    dataTransferLength: dataInLength || dataOut.length,
  });
}

export async function exchange(
  pipes: Wire,
  lun: number,
  command: ScsiCommand,
  tag = newTag(),
): Promise<Exchange> {
  const { dataOut = NO_BYTES, dataInLength = 0 } = command;
  const cbw = cbwOf(pipes.wrappers.cbw, pipes, lun, command, tag);
  const unsent = await send(pipes, pipes.direct ? cbw : cbw.slice(), dataOut);
  const { data, early, stalled } = dataInLength
    ? await receiveData(pipes, tag, dataInLength, command.dataInBuffer)
    : { data: NO_BYTES, early: undefined, stalled: false };
  // Data that ends in a short packet is followed by its stall, which the CSW's read then meets.
  const stalls = data.length < dataInLength && !stalled ? 2 : 1;
  const { status, residue } = early ?? (await receiveCsw(pipes, tag, stalls));
  return { outcome: outcomeOf(pipes, status), data, unsent, residue };
}

/** Sends the CBW and any data, and gives the number of data bytes left over. */
async function send(pipes: Wire, cbw: Uint8Array, data: Uint8Array): Promise<number> {
  const sendPart = (offset: number): Promise<Moved> =>
    pipes.send(data.subarray(offset, offset + TRANSFER_LENGTH));

  const sendingCbw = pipes.send(cbw);
  // Data goes out behind its CBW without a wait, unless it could be taken for one that was lost.
  const ahead = pipes.direct && data.length > CBW_LENGTH ? sendPart(0) : undefined;
  ahead?.catch(() => undefined);
  const accepted = await sendingCbw;
  if (accepted.status !== 'ok' || accepted.length !== CBW_LENGTH) {
    throw protocolFault('it refused a command');
  }

  for (let offset = 0; offset < data.length; offset += TRANSFER_LENGTH) {
    const { length, status } = await (offset === 0 && ahead ? ahead : sendPart(offset));
    const unsent = data.length - offset - length;
    if (status !== 'ok') {
      await pipes.clearHalt('out');
      // A host may count bytes that the device stalled.
      return Math.max(1, unsent);
    }
    if (length < TRANSFER_LENGTH && unsent > 0) throw protocolFault('a transfer was cut short');
  }
  return 0;
}

async function receiveData(
  pipes: Wire,
  tag: number,
  wanted: number,
  buffer: Uint8Array = new Uint8Array(wanted),
): Promise<{ data: Uint8Array; early: Csw | undefined; stalled: boolean }> {
  let early: Csw | undefined;
  let stalled = false;
  let count = 0;
  while (count < wanted) {
    const asked = Math.min(wanted - count, TRANSFER_LENGTH);
    // Always room for a CSW, since some devices skip the data phase.
    const part = asked < CSW_LENGTH ? pipes.wrappers.csw : buffer.subarray(count, count + asked);
    const { length, status } = await pipes.receive(part);

    // A CSW is a packet of its own, so it can only follow whole packets.
    const beforeCsw = length - CSW_LENGTH;
    if (beforeCsw >= 0 && beforeCsw % pipes.layout.packetSize === 0) {
      early = decodeCsw(part, tag, beforeCsw, length);
    }
    const received = early ? beforeCsw : length;
    if (status === 'babble' || received > asked) throw overrun();
    if (asked < CSW_LENGTH) buffer.set(part.subarray(0, received), count);
    count += received;

    stalled = status === 'stall';
    if (stalled) await pipes.clearHalt('in');
    if (stalled || received < asked) break;
  }
  return { data: buffer.subarray(0, count), early, stalled };
}

/** Forgives so many stalls (section 5.3.3), and one empty packet left over from the data phase. */
async function receiveCsw(pipes: Wire, tag: number, stalls: number): Promise<Csw> {
  let empties = 0;
  for (;;) {
    const { length, status } = await pipes.receive(pipes.wrappers.csw);
    if (status === 'babble') throw overrun();
    if (status === 'stall' && stalls-- > 0) {
      await pipes.clearHalt('in');
    } else if (status === 'stall' || length > 0 || empties++ > 0) {
      const csw = status === 'ok' && decodeCsw(pipes.wrappers.csw, tag, 0, length);
      if (!csw) throw protocolFault('it gave no valid status for a command');
      return csw;
    }
  }
}

function outcomeOf({ layout: { bridge } }: Wire, status: number): Exchange['outcome'] {
  if (status === CswStatus.PASSED) return 'passed';
  if (status === CswStatus.FAILED || status === bridge?.failedStatus) return 'failed';
  if (status === bridge?.noTargetStatus) return 'no-target';
  throw protocolFault(status === CswStatus.PHASE_ERROR ? 'a phase error' : 'an unknown status');
}
