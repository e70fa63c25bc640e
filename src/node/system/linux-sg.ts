import type { Koffi } from '../koffi.js';
import type { Completion, Device, DeviceCommand, Fault, Refusal } from './device.js';

export interface SgTarget {
  readonly sg: string;
  /** Held open only to keep `tar` and `mt` off. Never `/dev/stN`, which rewinds when closed. */
  readonly nst: string | undefined;
  /** The adapter's own limit, where it tells one that may exceed the queue's. */
  readonly adapterLimit: number | undefined;
}

/**
 * Linux's sg driver, by `write`, `poll` and `read`. Never by the SG_IO ioctl: after a signal or a
 * stop the kernel restarts it, and so sends the command twice. An `OpenDevice`.
 */
export function openSg(koffi: Koffi, target: SgTarget): Device | Refusal {
  const fs = process.getBuiltinModule('node:fs');
  const { O_RDONLY, O_RDWR, O_EXCL, O_NONBLOCK } = fs.constants;
  const BLKSECTGET = process.arch === 'ppc64' ? 0x20001267 : 0x1267;
  const SG_SET_RESERVED_SIZE = 0x2275;
  const SG_DXFER = { none: -1, out: -2, in: -3 };
  const POLLIN = 1;
  const TEST_UNIT_READY = 0x00;
  const DRIVER_SENSE = 8;
  const HOST_FAULTS: Record<number, Fault['fault']> = { 1: 'gone', 3: 'timeout', 8: 'reset' };
  /** A thread cannot be stopped in a system call, so none may last. */
  const SLICE_MS = 200;
  /** Lets a short command end before the drive is given up. */
  const CLOSING_SLICES = 5;
  /** The kernel fails the command first, and only then finds the drive gone. */
  const UNPLUG_MS = 1000;

  const libc = koffi.load(null);
  const poll = libc.func('int poll(void *fds, unsigned long count, int timeout)');
  const ioctl = libc.func('int ioctl(int fd, unsigned long request, void *argument)');
  const sgIoHdr = koffi.struct({
    ...{ interface_id: 'int', dxfer_direction: 'int', cmd_len: 'uint8', mx_sb_len: 'uint8' },
    ...{ iovec_count: 'uint16', dxfer_len: 'uint', dxferp: 'void *', cmdp: 'void *' },
    ...{ sbp: 'void *', timeout: 'uint', flags: 'uint', pack_id: 'int', usr_ptr: 'void *' },
    ...{ status: 'uint8', masked_status: 'uint8', msg_status: 'uint8', sb_len_wr: 'uint8' },
    ...{ host_status: 'uint16', driver_status: 'uint16', resid: 'int', duration: 'uint' },
    info: 'uint',
  });
  const fields = koffi.type(sgIoHdr).members!;
  const at = (field: string): number => fields[field]!.offset;
  const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? 'EIO';

  function open(path: string, flags: number): number | Refusal {
    try {
      return fs.openSync(path, flags | O_NONBLOCK);
    } catch (error) {
      const code = codeOf(error);
      if (code === 'EBUSY')
        return { problem: 'in-use', detail: `another program has ${path} open` };
      if (code === 'EACCES' || code === 'EPERM') return { problem: 'no-permission', detail: path };
      const isGone = ['ENOENT', 'ENXIO', 'ENODEV'].includes(code);
      return { problem: isGone ? 'no-drive' : 'no-answer', detail: `${path} gave ${code}` };
    }
  }

  const opened = open(target.sg, O_RDWR | O_EXCL);
  if (typeof opened !== 'number') return opened;
  const sg = opened;
  // st does not open on a cartridge that the drive cannot read, which must still be ejected.
  let lock = target.nst === undefined ? undefined : open(target.nst, O_RDONLY);
  if (typeof lock === 'object' && lock.problem !== 'no-answer') {
    fs.closeSync(sg);
    return lock;
  }

  const queueLimit = Int32Array.of(64 * 1024);
  ioctl(sg, BLKSECTGET, queueLimit);
  // Else each command needs fresh kernel memory, and may not get it.
  ioctl(sg, SG_SET_RESERVED_SIZE, queueLimit);

  const request = Buffer.alloc(koffi.sizeof(sgIoHdr));
  const reply = Buffer.alloc(request.length);
  const cdb = new Uint8Array(16);
  const sense = new Uint8Array(252);
  request.writeInt32LE('S'.charCodeAt(0), at('interface_id'));
  request.writeUInt8(sense.length, at('mx_sb_len'));
  koffi.encode(request, at('cmdp'), 'void *', koffi.address(cdb));
  koffi.encode(request, at('sbp'), 'void *', koffi.address(sense));
  const answered = Int32Array.of(sg, POLLIN);
  const hungUp = Int32Array.of(sg, 0);
  /** Once an answer is left uncollected, it could be taken for that of a later command. */
  let lost: Fault | undefined;

  function send(command: DeviceCommand): Fault | undefined {
    cdb.set(command.cdb);
    request.writeUInt8(command.cdb.length, at('cmd_len'));
    request.writeInt32LE(SG_DXFER[command.direction], at('dxfer_direction'));
    request.writeUInt32LE(command.length, at('dxfer_len'));
    request.writeUInt32LE(command.timeoutMs, at('timeout'));
    koffi.encode(request, at('dxferp'), 'void *', command.address);
    try {
      fs.writeSync(sg, request);
      return undefined;
    } catch (error) {
      const detail = codeOf(error);
      if (detail === 'ENODEV' || detail === 'ENXIO') return { fault: 'gone', detail };
      if (detail === 'EINVAL' || detail === 'ENOMEM') return { fault: 'refused', detail };
      return { fault: detail === 'EPERM' ? 'denied' : 'failed', detail };
    }
  }

  function collect(isWithdrawn: () => boolean): Fault | undefined {
    for (let grace = CLOSING_SLICES; grace > 0; grace -= Number(isWithdrawn())) {
      if (poll(answered, 1, SLICE_MS) <= 0) continue;
      try {
        fs.readSync(sg, reply, 0, reply.length, null);
        return undefined;
      } catch (error) {
        if (codeOf(error) !== 'EAGAIN') return { fault: 'gone', detail: codeOf(error) };
      }
    }
    return { fault: 'gone', detail: 'closed' };
  }

  function judge({ length }: DeviceCommand): Completion | Fault {
    const host = reply.readUInt16LE(at('host_status'));
    const driver = reply.readUInt16LE(at('driver_status')) & 0x0f;
    if (host !== 0 || (driver !== 0 && driver !== DRIVER_SENSE)) {
      const fault = HOST_FAULTS[host] ?? (poll(hungUp, 1, UNPLUG_MS) > 0 ? 'gone' : 'failed');
      return { fault, detail: host ? `host status ${host}` : `driver status ${driver}` };
    }
    const senseLength = reply.readUInt8(at('sb_len_wr'));
    return {
      status: reply.readUInt8(at('status')),
      transferred: length - reply.readInt32LE(at('resid')),
      sense: senseLength > 0 ? sense.slice(0, senseLength) : undefined,
    };
  }

  return {
    maxTransferLength: target.adapterLimit ?? queueLimit[0]!,
    run(command, isWithdrawn) {
      const end = lost ?? send(command) ?? (lost = collect(isWithdrawn)) ?? judge(command);
      const isReady = command.cdb[0] === TEST_UNIT_READY && 'status' in end && end.status === 0;
      if (typeof lock !== 'object' || !isReady) return end;
      // Opening st uses up an attention, so only now, when none is pending.
      lock = open(target.nst!, O_RDONLY);
      if (typeof lock === 'number' || lock.problem !== 'in-use') return end;
      return (lost = { fault: 'denied', detail: lock.detail });
    },
    close() {
      fs.closeSync(sg);
      try {
        if (typeof lock === 'number') fs.closeSync(lock);
      } catch {
        // st complains of a drive that was reset or unplugged, and is closed all the same.
      }
    },
  };
}
