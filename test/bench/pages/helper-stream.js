// The page of rows/helper.js. It takes orders over a WebSocket of its own.
import { TapeDrive } from '/dist/index.js';
import { HelperClient } from '/dist/transports.js';

const IN_FLIGHT = 8;

async function openSocket(path) {
  const socket = new WebSocket(`ws://${location.host}${path}`);
  socket.binaryType = 'arraybuffer';
  await new Promise((resolve) => (socket.onopen = resolve));
  return socket;
}

async function timed(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** Each block is answered by one byte, and each byte by a block. */
async function bare({ direction, blockSize, blocks }) {
  const socket = await openSocket('/bare');
  const message = new Uint8Array(direction === 'write' ? blockSize : 1).fill(1);
  const seconds = await timed(
    () =>
      new Promise((resolve) => {
        let answered = 0;
        socket.onmessage = () => {
          if (++answered === blocks) resolve();
          else if (answered + IN_FLIGHT <= blocks) socket.send(message);
        };
        for (let sent = 0; sent < IN_FLIGHT; sent++) socket.send(message);
      }),
  );
  socket.close();
  return seconds;
}

async function write(drive, { blockSize, blocks }) {
  const block = new Uint8Array(blockSize).fill(1);
  const writer = drive.writeFile({ blockSize }).getWriter();
  for (let count = 0; count < blocks; count++) await writer.write(block);
  await writer.close();
}

/** As jobs read. */
async function read(drive, { blockSize, blocks }) {
  let length = 0;
  await drive.exclusive(async (tape) => {
    for await (const block of tape.readBlocks()) length += block.length;
  });
  if (length !== blockSize * blocks) throw new Error(`Read ${length} bytes.`);
}

async function stream(drive, { blockSize, blocks }) {
  let length = 0;
  for await (const chunk of drive.readFile()) length += chunk.length;
  if (length !== blockSize * blocks) throw new Error(`Read ${length} bytes.`);
}

async function ours(order) {
  const client = await HelperClient.connect('/tape');
  const drive = await TapeDrive.open(await client.open('instant'));
  await drive.rewind();
  const seconds = await timed(() => ({ write, read, stream })[order.direction](drive, order));
  await drive.close();
  client.close();
  return seconds;
}

const orders = await openSocket('/orders');
orders.onmessage = async ({ data }) => {
  const order = JSON.parse(data);
  const run = order.side === 'ours' ? ours : bare;
  const reply = await run(order).then(
    (seconds) => ({ seconds }),
    (error) => ({ error: String(error.stack) }),
  );
  orders.send(JSON.stringify(reply));
};
