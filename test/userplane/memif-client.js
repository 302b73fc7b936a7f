// A memif client that a test drives slot by slot, and a GGSN for it. Its memory is an ordinary file.
import { spawn } from 'node:child_process';
import { closeSync, ftruncateSync, openSync, readSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { adminOf, call } from '../support/admin.js';
import { temporaryDirectory } from '../support/files.js';
import { logOf, startServer } from '../support/server.js';
import { until } from '../support/sockets.js';
import { context } from '../support/static-ggsn.js';
import { FAR_END, gPdu, packetCounts, udpPacket } from '../support/traffic.js';
import { frameOf } from './forwarder-rig.js';

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));

export const Id = { gi: 0, gn: 1 };
export const Type = {
  ack: 1,
  hello: 2,
  init: 3,
  region: 4,
  ring: 5,
  connect: 6,
  connected: 7,
  disconnect: 8,
};
export const UE = '10.45.0.2';

const LOG2_SLOTS = 4;
export const SLOTS = 2 ** LOG2_SLOTS;
export const BUFFER = 256;
const RING_BYTES = 8192;
const [FLAGS, HEAD, TAIL, DESCRIPTORS, BUFFERS] = [4, 6, 64, 128, 4096];

/** Little-endian fields, each as `[octets, value]`. */
function pack(...fields) {
  return Buffer.concat(
    fields.map(([octets, value]) => {
      const bytes = Buffer.alloc(octets);
      bytes.writeUIntLE(value, 0, Math.min(octets, 6));
      return bytes;
    }),
  );
}

/** The rings towards the server come first in its memory. */
export class MemifClient {
  #relay;
  #lines;
  #memory;
  #ringsIn;
  #taken = [];

  constructor(t, socket) {
    const file = join(temporaryDirectory(t), 'memory');
    this.#memory = openSync(file, 'w+');
    this.#relay = spawn('python3', [pathOf('memif-relay.py'), socket, file], {
      stdio: ['pipe', 'pipe', 'inherit'],
      timeout: 120_000,
    });
    this.#lines = createInterface(this.#relay.stdout)[Symbol.asyncIterator]();
    t.teardown(() => {
      this.leave();
      closeSync(this.#memory);
    });
  }

  /** Resolves to the server's reason if it refuses. `alter` may change the fields of each message. */
  async connect(id, { ringsIn = 1, ringsOut = 1, alter = () => {} } = {}) {
    const rings = [...Array(ringsIn + ringsOut).keys()];
    this.#ringsIn = ringsIn;
    ftruncateSync(this.#memory, rings.length * RING_BYTES);
    for (const ring of rings) this.#write(ring, 0, pack([4, 0x3e31f20]));
    const messages = [
      ['send', { type: [2, Type.init], version: [2, 0x200], id: [4, id], mode: [1, 0] }],
      ['send-memory', { type: [2, Type.region], index: [2, 0], size: [8, rings.length * RING_BYTES] }],
      ...rings.map((ring) => [
        'send-event',
        {
          type: [2, Type.ring],
          flags: [2, ring < ringsIn ? 1 : 0],
          index: [2, ring < ringsIn ? ring : ring - ringsIn],
          region: [2, 0],
          offset: [4, ring * RING_BYTES],
          log2Size: [1, LOG2_SLOTS],
        },
      ]),
      ['send', { type: [2, Type.connect] }],
    ];
    await this.nextMessage();
    for (const [command, fields] of messages) {
      alter(fields);
      await this.#ask(command, Buffer.concat([pack(...Object.values(fields))], 128).toString('hex'));
      const { type, reason } = await this.nextMessage();
      if (type === Type.disconnect) return reason;
    }
    return undefined;
  }

  async nextMessage() {
    const message = Buffer.from(await this.#ask('receive'), 'hex');
    return { type: message.readUInt16LE(), reason: message.toString('latin1', 6, message.indexOf(0, 6)) };
  }

  /** Chains buffers as needed. `descriptor` overrides fields of each descriptor. */
  async send(frame, { ring = 0, descriptor } = {}) {
    let head = this.#index(ring, HEAD);
    for (let at = 0; at < frame.length; at += BUFFER, head++) {
      const part = frame.subarray(at, at + BUFFER);
      this.#write(ring, BUFFERS + (head % SLOTS) * BUFFER, part);
      this.#describe(ring, head, {
        flags: Number(at + BUFFER < frame.length),
        length: part.length,
        ...descriptor,
      });
    }
    await this.setHead(head, ring);
    await until(() => this.#index(ring, TAIL) === head);
  }

  async setHead(head, ring = 0) {
    this.#write(ring, HEAD, pack([2, head]));
    if (this.#index(ring, FLAGS) === 0) await this.interrupt(ring);
  }

  interrupt(ring = 0) {
    return this.#ask('interrupt', ring);
  }

  untilInterrupted() {
    return this.#ask('await-interrupt', this.#ringsIn);
  }

  /** Offers every slot that holds no frame of the server's. */
  offer({ ring = this.#ringsIn, descriptor } = {}) {
    const end = (this.#taken[ring] ?? 0) + SLOTS;
    for (let slot = this.#index(ring, HEAD); slot < end; slot++)
      this.#describe(ring, slot, { length: BUFFER, ...descriptor });
    this.#write(ring, HEAD, pack([2, end]));
  }

  waiting(ring = this.#ringsIn) {
    return this.#index(ring, TAIL) - (this.#taken[ring] ?? 0);
  }

  /** Waits for a frame, and offers its slots again. */
  async take(ring = this.#ringsIn) {
    await until(() => this.waiting(ring) > 0);
    this.#taken[ring] ??= 0;
    const parts = [];
    for (let hasNext = true; hasNext; ) {
      const slot = this.#taken[ring]++ % SLOTS;
      const descriptor = this.#read(ring, DESCRIPTORS + 16 * slot, 16);
      parts.push(this.#read(ring, BUFFERS + slot * BUFFER, descriptor.readUInt32LE(4)));
      hasNext = descriptor[0] === 1;
    }
    this.offer({ ring });
    return Buffer.concat(parts);
  }

  shrink() {
    ftruncateSync(this.#memory, 0);
  }

  leave() {
    this.#relay.kill('SIGKILL');
  }

  async #ask(...words) {
    this.#relay.stdin.write(`${words.join(' ')}\n`);
    return (await this.#lines.next()).value;
  }

  #describe(ring, slot, fields) {
    const own = ring * RING_BYTES + BUFFERS + (slot % SLOTS) * BUFFER;
    const { flags = 0, region = 0, length, offset = own } = fields;
    this.#write(
      ring,
      DESCRIPTORS + 16 * (slot % SLOTS),
      pack([2, flags], [2, region], [4, length], [4, offset]),
    );
  }

  #index(ring, at) {
    return this.#read(ring, at, 2).readUInt16LE();
  }

  #read(ring, at, length) {
    const bytes = Buffer.alloc(length);
    readSync(this.#memory, bytes, 0, length, ring * RING_BYTES + at);
    return bytes;
  }

  #write(ring, at, bytes) {
    writeSync(this.#memory, bytes, 0, bytes.length, ring * RING_BYTES + at);
  }
}

/** Its one context has TEID 1, the SGSN's being 101, and passes UDP to port 5000 in both directions. */
export async function startMemifGgsn(t, { flags = [], socket, hasFaults } = {}) {
  const host = reserveLoopbackSubnet();
  const directory = temporaryDirectory(t);
  const [gn, sgsn, policy] = [host(1), host(2), join(directory, 'policy.json')];
  socket ??= join(directory, 'memif.sock');
  const voice = context('voice', 1, { 5000: 'open', 5002: 'closed' }, { peer: { address: sgsn, teid: 101 } });
  voice.gates.push({ filter: 'permit in 17 from any to any 5000', status: 'open' });
  writeFileSync(policy, JSON.stringify({ ues: [{ address: UE, contexts: [voice] }] }));
  const files = ['--memif', socket, '--policy', policy, '--state-dir', directory];
  const env = hasFaults && { NODE_OPTIONS: `--require "${pathOf('fault.cjs')}"` };
  const server = await startServer(['ggsn', '--gn', gn, '--admin', `${gn}:0`, ...files, ...flags], { env });
  t.teardown(() => server.stop('SIGKILL'));
  const request = (method, path, body) => call(adminOf(server), method, path, { body });
  const log = () => logOf({ stderr: server.stderr.replace(/.*$/, '') });
  const fromSgsn = (message) => frameOf(udpPacket(sgsn, 2152, gn, 2152, message));
  return {
    gn,
    sgsn,
    socket,
    server,
    request,
    fromSgsn,
    untilLogged: (pattern, count = 1) =>
      until(() => log().filter(({ msg }) => pattern.test(msg)).length >= count),
    down: (payload, port = 5000) => frameOf(udpPacket(FAR_END[4], 9, UE, port, payload)),
    up: (payload, teid = 1) => fromSgsn(gPdu(teid, udpPacket(UE, 9, FAR_END[4], 5000, payload))),
    close: () => request('PATCH', '/v1/contexts/1/gates/0', { status: 'closed' }),
    /** Waits until that many packets have been counted. */
    async counts(direction, total) {
      const read = async () => packetCounts((await request('GET', '/v1/status')).body.traffic[direction]);
      await until(async () => Object.values(await read()).reduce((sum, count) => sum + count, 0) >= total);
      return read();
    },
    async connect(id, options) {
      const client = new MemifClient(t, socket);
      t.is(await client.connect(id, options), undefined);
      client.offer();
      return client;
    },
  };
}
