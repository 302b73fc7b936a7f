// Messages laid out from RFC 6733 §3 and §4, and a peer that sends exactly what a test says.
import { once } from 'node:events';
import { connect } from 'node:net';
import { until } from '../../support/sockets.js';

export const GQ = 16777222;
export const RX = 16777236;
export const VENDOR_3GPP = 10415;

function words(...values) {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt32BE(value >>> 0, 4 * index);
  return bytes;
}

/** The value is a number, text, octets or a list of AVPs. */
export function avp(code, value, { vendor, flags = 0x40 } = {}) {
  const data =
    typeof value === 'number'
      ? words(value)
      : Array.isArray(value)
        ? Buffer.concat(value)
        : Buffer.from(value);
  const header = vendor
    ? words(code, ((flags | 0x80) << 24) | (12 + data.length), vendor)
    : words(code, (flags << 24) | (8 + data.length));
  return Buffer.concat([header, data, Buffer.alloc(-data.length & 3)]);
}

export const avp3gpp = (code, value) => avp(code, value, { vendor: VENDOR_3GPP });

let lastId = 0;

export function message(command, avps, { flags = 0xc0, application = GQ, id = ++lastId } = {}) {
  const body = Buffer.concat(avps);
  return Buffer.concat([
    words((1 << 24) | (20 + body.length), (flags << 24) | command, application, id, id),
    body,
  ]);
}

export const origin = (host = 'af.ims.test') => [avp(264, host), avp(296, 'ims.test')];

export const peerRequest = (command, avps) => message(command, avps, { flags: 0x80, application: 0 });

export function cer(host, more = [avp(258, GQ)]) {
  const product = [avp(257, Buffer.of(0, 1, 127, 0, 0, 1)), avp(266, 0), avp(269, 'test', { flags: 0 })];
  return peerRequest(257, [...origin(host), ...product, ...more]);
}

export function request(command, id, more = [], { host, application = GQ, realm = 'lab.test', flags } = {}) {
  const common = [avp(263, id), avp(258, application), ...origin(host), avp(283, realm)];
  return message(command, [...common, ...more], { application, flags });
}

export const aar = (id, more, options) => request(265, id, more, options);
export const str = (id, options) => request(275, id, [avp(295, 1)], options);

/** From each AVP's code to its data, the first if it repeats. */
function avpsOf(bytes) {
  const avps = {};
  for (let at = 0; at < bytes.length; at += (bytes.readUIntBE(at + 5, 3) + 3) & ~3) {
    const start = at + (bytes[at + 4] & 0x80 ? 12 : 8);
    avps[bytes.readUInt32BE(at)] ??= bytes.subarray(start, at + bytes.readUIntBE(at + 5, 3));
  }
  return avps;
}

export function read(bytes) {
  const avps = avpsOf(bytes.subarray(20));
  return {
    bytes,
    avps,
    flags: bytes[4],
    command: bytes.readUIntBE(5, 3),
    application: bytes.readUInt32BE(8),
    id: bytes.readUInt32BE(12),
    result: (avps[268] ?? (avps[297] && avpsOf(avps[297])[298]))?.readUInt32BE(0),
    text: avps[281]?.toString(),
    failed: avps[279],
  };
}

export function peerOn(t, socket) {
  const received = [];
  let held = Buffer.alloc(0);
  socket.setNoDelay().on('error', () => {});
  socket.on('data', (chunk) => {
    held = Buffer.concat([held, chunk]);
    while (held.length >= 20 && held.length >= held.readUIntBE(1, 3)) {
      received.push(read(held.subarray(0, held.readUIntBE(1, 3))));
      held = held.subarray(held.readUIntBE(1, 3));
    }
  });
  t.teardown(() => socket.destroy());
  const take = async (isWanted) => {
    await until(() => received.some(isWanted));
    return received.splice(received.findIndex(isWanted), 1)[0];
  };
  const peer = {
    socket,
    /** Those that the test has not taken yet. */
    received,
    closed: () => until(() => socket.closed),
    send: (bytes) => new Promise((resolve) => socket.write(bytes, resolve)),
    answerTo: (bytes) => take(({ flags, id }) => !(flags & 0x80) && id === bytes.readUInt32BE(12)),
    ask: (bytes) => peer.send(bytes).then(() => peer.answerTo(bytes)),
    nextRequest: () => take(({ flags }) => flags & 0x80),
    answer({ command, application, id, avps }, result = 2001, more = []) {
      const session = avps[263] ? [avp(263, avps[263])] : [];
      const body = [...session, avp(268, result), ...origin(), ...more];
      return peer.send(message(command, body, { flags: application ? 0x40 : 0, application, id }));
    },
    /** Afterwards the other end has read all that was sent, and all that it had sent has arrived. */
    flush: () => peer.ask(peerRequest(280, origin())),
  };
  return peer;
}

export async function connectPeer(t, port) {
  const socket = connect(port, '127.0.0.1');
  await once(socket, 'connect');
  return peerOn(t, socket);
}

/** A peer whose capabilities exchange has succeeded. */
export async function openPeer(t, port, host, more) {
  const peer = await connectPeer(t, port);
  const { result, text } = await peer.ask(cer(host, more));
  if (result !== 2001) throw new Error(`result ${result}: ${text}`);
  return peer;
}
