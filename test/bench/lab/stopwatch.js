// Loaded before the command line, in the guest. Prints the seconds from its first READ or WRITE to
// its last, which leaves out start-up as dd's own figure does.
import { syncBuiltinESMExports } from 'node:module';
import threads from 'node:worker_threads';
import { usb } from 'usb';

const CBW_LENGTH = 31;
const CDB_OFFSET = 15;
const opcode = { read: 0x08, write: 0x0a }[process.argv[2]];
let first, last;

usb.Transfer = class extends usb.Transfer {
  constructor(...args) {
    super(...args);
    const submit = this.submit.bind(this);
    Object.defineProperty(this, 'submit', {
      value(bytes) {
        submit(bytes);
        if (bytes.length !== CBW_LENGTH || bytes[CDB_OFFSET] !== opcode) return;
        last = performance.now();
        first ??= last;
      },
    });
  }
};

// Several commands wait in a drive's thread, so the last one's answer is what counts.
let shared, lastOrdered;
threads.Worker = class extends threads.Worker {
  constructor(source, options) {
    super(source, options);
    if (options?.workerData?.slots) shared = options.workerData;
  }
};
syncBuiltinESMExports();

const { add, load } = Atomics;
Atomics.add = (counters, index, step) => {
  const number = add(counters, index, step);
  if (counters !== shared?.counters) return number;
  const { fields, cdb } = shared.slots[number % shared.slots.length];
  const isCbw = fields[shared.layout.Field.CDB_LENGTH] === CBW_LENGTH;
  if (cdb[isCbw ? CDB_OFFSET : 0] !== opcode) return number;
  first ??= performance.now();
  lastOrdered = number;
  return number;
};
Atomics.load = (counters, index) => {
  const answered = load(counters, index);
  if (counters !== shared?.counters || !(answered > lastOrdered)) return answered;
  last = performance.now();
  lastOrdered = undefined;
  return answered;
};
process.on('exit', () => console.error(`stopwatch, ${(last - first) / 1000} s`));
