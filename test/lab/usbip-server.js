// Serves one software USBDevice over USB/IP, as the kernel's Documentation/usb/usbip_protocol.rst
// describes it, so that Linux takes it for hardware.
import { once } from 'node:events';
import { createServer } from 'node:net';

const IMPORT_REQUEST_LENGTH = 40;
const HEADER_LENGTH = 48;
const Message = { SUBMIT: 1, UNLINK: 2, SUBMIT_REPLY: 3, UNLINK_REPLY: 4 };
const Errno = { ok: 0, stall: -32, babble: -75, gone: -19, unlinked: -104 };
const Request = { GET_STATUS: 0, CLEAR_FEATURE: 1, GET_DESCRIPTOR: 6 };
const HIGH_SPEED = 3;

const le16 = (value) => [value & 0xff, value >> 8];
const descriptor = (type, body) => [body.length + 2, type, ...body];

function descriptorsOf(device) {
  const { alternate } = device.configuration.interfaces[0];
  const { interfaceClass, interfaceSubclass, interfaceProtocol, endpoints } = alternate;
  const inner = [
    ...descriptor(4, [0, 0, 2, interfaceClass, interfaceSubclass, interfaceProtocol, 0]),
    ...endpoints.flatMap(({ endpointNumber, direction, packetSize }) =>
      descriptor(5, [endpointNumber | (direction === 'in' ? 0x80 : 0), 2, ...le16(packetSize), 0]),
    ),
  ];
  const ids = [...le16(device.vendorId), ...le16(device.productId), ...le16(0x100)];
  const text = (value) => descriptor(3, [...Buffer.from(value, 'utf16le')]);
  return {
    0x100: descriptor(1, [...le16(0x200), 0, 0, 0, 64, ...ids, 1, 2, 3, 1]),
    0x200: [...descriptor(2, [...le16(9 + inner.length), 1, 1, 0, 0xc0, 0]), ...inner],
    0x300: descriptor(3, le16(0x409)),
    0x301: text(device.manufacturerName),
    0x302: text(device.productName),
    0x303: text(device.serialNumber),
  };
}

function importReply(device) {
  const reply = Buffer.alloc(320);
  reply.writeUInt32BE(0x01110003, 0);
  reply.write('1-1', 264);
  reply.writeUInt32BE(1, 296);
  reply.writeUInt32BE(2, 300);
  reply.writeUInt32BE(HIGH_SPEED, 304);
  reply.writeUInt16BE(device.vendorId, 308);
  reply.writeUInt16BE(device.productId, 310);
  reply.fill(1, 317);
  return reply;
}

/** WebUSB leaves the standard requests to the system, so they are answered here. */
async function control(device, setup) {
  const [type, request] = setup;
  const [value, index, length] = [2, 4, 6].map((at) => setup.readUInt16LE(at));
  const answer = (bytes) => ({ status: 'ok', data: Uint8Array.from(bytes).subarray(0, length) });
  if (type & 0x60) {
    const parameters = { requestType: 'class', recipient: 'interface', request, value, index };
    return type & 0x80
      ? device.controlTransferIn(parameters, length)
      : device.controlTransferOut(parameters);
  }
  if (request === Request.GET_STATUS) return answer([0, 0]);
  if (request === Request.GET_DESCRIPTOR) {
    const bytes = descriptorsOf(device)[value];
    return bytes ? answer(bytes) : { status: 'stall' };
  }
  if (request === Request.CLEAR_FEATURE && type === 0x02) {
    await device.clearHalt(index & 0x80 ? 'in' : 'out', index & 0x0f);
  }
  return { status: 'ok' };
}

function replyHeader(message, sequence, status, length = 0) {
  const header = Buffer.alloc(HEADER_LENGTH);
  header.writeUInt32BE(message, 0);
  header.writeUInt32BE(sequence, 4);
  header.writeInt32BE(status, 20);
  header.writeUInt32BE(length, 24);
  return header;
}

async function serve(device, socket) {
  const chunks = socket[Symbol.asyncIterator]();
  let held = Buffer.alloc(0);
  async function take(length) {
    while (held.length < length) held = Buffer.concat([held, (await chunks.next()).value]);
    const taken = held.subarray(0, length);
    held = held.subarray(length);
    return taken;
  }

  await take(IMPORT_REQUEST_LENGTH);
  socket.write(importReply(device));
  const pending = new Set();
  for (;;) {
    const header = await take(HEADER_LENGTH);
    const [message, sequence, , incoming, endpoint, unlinked, length] = [
      0, 4, 8, 12, 16, 20, 24,
    ].map((at) => header.readUInt32BE(at));
    if (message === Message.UNLINK) {
      const status = pending.delete(unlinked) ? Errno.unlinked : Errno.ok;
      socket.write(replyHeader(Message.UNLINK_REPLY, sequence, status));
      continue;
    }
    const outgoing = incoming ? undefined : await take(length);
    let transfer;
    if (endpoint === 0) transfer = control(device, header.subarray(40));
    else if (incoming) transfer = device.transferIn(endpoint, length);
    else transfer = device.transferOut(endpoint, outgoing);
    pending.add(sequence);
    transfer
      .catch(() => ({ status: 'gone' }))
      .then(({ status, data = Buffer.alloc(0), bytesWritten }) => {
        if (!pending.delete(sequence)) return;
        const bytes = Buffer.from(data.buffer, data.byteOffset, data.byteLength);
        const done = bytesWritten ?? bytes.length;
        const reply = replyHeader(Message.SUBMIT_REPLY, sequence, Errno[status], done);
        socket.write(Buffer.concat([reply, bytes]));
      });
  }
}

/** Gives the loopback port for `usbip --tcp-port PORT attach -r 127.0.0.1 -b 1-1`. */
export async function serveUsbIp(device) {
  await device.open();
  await device.claimInterface(0);
  const server = createServer({ noDelay: true }, (socket) => {
    serve(device, socket).catch(() => socket.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}
