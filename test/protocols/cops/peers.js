// Our two roles with their events recorded, and a bare socket that plays either one from hexadecimal.

import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { parseEndpoint } from '../../../dist/net/address.js';
import { CopsClient } from '../../../dist/protocols/cops/client.js';
import { CopsServer } from '../../../dist/protocols/cops/server.js';
import { SimulatedClock } from '../../support/clock.js';
import { digits, octets } from '../../support/octets.js';
import { until } from '../../support/sockets.js';

export const GO = 0x8009;
const HOST = '127.0.0.1';

export const local = (port) => parseEndpoint(`${HOST}:${port}`);

/** A message from the first half of its header and its objects. */
export function frame(start, objects = '') {
  return octets(`${start} ${digits(8 + octets(objects).length, 4)} ${objects}`);
}

/** With an Integrity object laid out from RFC 2748 §2.2.16. */
export function signed(message, sequence, { id, secret }) {
  const bytes = Buffer.concat([message, octets(`00181001 ${digits(id, 4)} ${digits(sequence >>> 0, 4)}`)]);
  bytes.writeUInt32BE(bytes.length + 12, 4);
  return Buffer.concat([bytes, createHmac('md5', secret).update(bytes).digest().subarray(0, 12)]);
}

export const PEPID = '000c0b01 6767736e31000000';
export const OPN = frame('10068009', PEPID);
export const CAT = frame('10078009', '00080a01 0000001e');
export const KA = frame('10090000');
export const DRQ = frame('10048009', '00080101 00000002 00080501 00040000');
export const TEAR = { operation: 'DRQ', handle: '00000002', reason: { code: 4, subCode: 0 } };

export function clientClose(clientType, code, subCode = 0) {
  return frame(`1008${digits(clientType, 2)}`, `00080801 ${digits(code, 2)} ${digits(subCode, 2)}`);
}

function recorder() {
  const lines = [];
  const record = (...parts) => lines.push(parts.at(-1));
  const log = { debug: record, info: record, warn: record, error: record };
  return { clock: new SimulatedClock(), log, lines, messages: [], closes: [] };
}

export async function startPdp(t, options = {}) {
  const pdp = { ...recorder(), sessions: [] };
  pdp.server = await CopsServer.listen({
    clientType: GO,
    listen: local(0),
    keepAlive: 30_000,
    clock: pdp.clock,
    log: pdp.log,
    admit: () => ({}),
    onSession(session) {
      pdp.sessions.push(session);
      return { onMessage: (message) => pdp.messages.push(message), onClose: (why) => pdp.closes.push(why) };
    },
    ...options,
  });
  t.teardown(() => pdp.server.close());
  return Object.assign(pdp, { port: pdp.server.port });
}

export function startPep(t, port, { name = 'pdf.example.net', ...options } = {}) {
  const pep = { ...recorder(), malformed: [] };
  pep.client = new CopsClient({
    clientType: GO,
    pepId: 'ggsn1',
    server: { name, host: HOST, port },
    backOff: [1000, 4000],
    clock: pep.clock,
    log: pep.log,
    hasState: () => false,
    onOpen() {},
    onMessage: (message) => pep.messages.push(message),
    onMalformedDecision: (handle) => pep.malformed.push(handle),
    onClose: (why) => pep.closes.push(why),
    ...options,
  });
  t.teardown(() => pep.client.close());
  /** Waits for the first attempt, and gives `open` or why it failed. */
  pep.outcome = async () => {
    await until(() => pep.client.isOpen || pep.closes.length > 0);
    return pep.closes[0] ?? 'open';
  };
  return pep;
}

export function wire(t, socket) {
  let held = Buffer.alloc(0);
  socket.setNoDelay().on('error', () => {});
  socket.on('data', (chunk) => {
    held = Buffer.concat([held, chunk]);
  });
  t.teardown(() => socket.destroy());
  return {
    socket,
    send: (...messages) => socket.write(Buffer.concat(messages)),
    ended: () => until(() => socket.destroyed),
    async next() {
      await until(() => held.length >= 8 && held.length >= held.readUInt32BE(4));
      const message = held.subarray(0, held.readUInt32BE(4));
      held = held.subarray(message.length);
      return message;
    },
  };
}

export async function barePep(t, { port }, { isOpen = true } = {}) {
  const pep = wire(t, connect(port, HOST));
  await once(pep.socket, 'connect');
  if (isOpen) {
    pep.send(OPN);
    t.deepEqual(await pep.next(), CAT);
  }
  return pep;
}

export async function barePdp(t) {
  const waiting = [];
  const server = createServer((socket) => waiting.push(wire(t, socket)));
  await once(server.listen(0, HOST), 'listening');
  t.teardown(() => server.close());
  return {
    port: server.address().port,
    /** The next connection, and in `first` the message that it began with. */
    async accept() {
      await until(() => waiting.length > 0);
      const connection = waiting.shift();
      return { ...connection, first: await connection.next() };
    },
  };
}
