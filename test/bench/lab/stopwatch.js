// Loaded before the command line, in the guest. Prints the seconds from its first READ or WRITE to
// its last, which leaves out start-up as dd's own figure does.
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
process.on('exit', () => console.error(`stopwatch, ${(last - first) / 1000} s`));
