// Loaded before the command line, in the guest. Prints the seconds from the start of its first READ
// or WRITE to the answer to its last, which leaves out start-up as dd's own figure does.
// It watches the memory that the main thread shares with the drive's: see command-thread.ts.
import { syncBuiltinESMExports } from 'node:module';
import threads from 'node:worker_threads';

const CBW_LENGTH = 31;
const CDB_OFFSET = 15;
const opcode = { read: 0x08, write: 0x0a }[process.argv[2]];
let shared, first, last, lastOrdered;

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
