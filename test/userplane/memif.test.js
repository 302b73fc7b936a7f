import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { buildIpPacket } from '../../dist/net/packet-builder.js';
import { adminOf } from '../support/admin.js';
import { temporaryDirectory } from '../support/files.js';
import { testNeeding } from '../support/needs.js';
import { openSocket, until } from '../support/sockets.js';
import { FAR_END, gPdu, udpPacket } from '../support/traffic.js';
import { tshark } from '../support/tshark.js';
import { frameOf } from './forwarder-rig.js';
import { BUFFER, Id, MemifClient, SLOTS, startMemifGgsn, Type, UE } from './memif-client.js';

const test = testNeeding('addon', 'python3').serial;

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const CLIENT_MAC = '020000000002';
const [GI_MAC, GN_MAC] = ['0273626c7000', '0273626c7001'];
const ECHO_REQUEST = hex('3201 0004 00000000 1234 0000');
const ECHO_RESPONSE = hex('3202 0006 00000000 1234 0000 0e00');

/** Of the UDP packet in a G-PDU's frame. */
const payloadOf = (frame) => frame.subarray(14 + 36 + 28).toString();

async function connected(t, options) {
  const ggsn = await startMemifGgsn(t, options);
  const [gi, gn] = await Promise.all([Id.gi, Id.gn].map((id) => ggsn.connect(id)));
  return { ggsn, gi, gn };
}

test('frames of any size cross in both directions, and every one is counted once', async (t) => {
  const { ggsn, gi, gn } = await connected(t);
  for (const [index, size] of [1, BUFFER - 78, BUFFER - 77, BUFFER - 42, 1400, 3000].entries()) {
    const payload = Buffer.alloc(size, `${size} octets `);
    await gi.send(ggsn.down(payload));
    const frame = await gn.take();
    t.is(frame.toString('hex', 0, 14), `${index === 0 ? 'ffffffffffff' : CLIENT_MAC}${GN_MAC}0800`);
    t.deepEqual(frame.subarray(42), gPdu(101, ggsn.down(payload).subarray(14)));
    await gn.send(ggsn.up(payload));
    t.deepEqual(
      await gi.take(),
      Buffer.concat([hex(`${CLIENT_MAC}${GI_MAC}0800`), ggsn.up(payload).subarray(50)]),
    );
  }
  await gn.untilInterrupted();
  const descriptors = [
    { region: 1 },
    { offset: 2 ** 32 - 1 },
    { length: 2 ** 32 - 1 },
    { length: 0 },
    { flags: 1 },
  ];
  for (const descriptor of descriptors) await gi.send(ggsn.down('bad'), { descriptor });
  await gi.send(ggsn.down('closed', 5002));
  for (let count = 0; count < SLOTS + 3; count++) await gi.send(ggsn.down('not taken'));
  const expected = { forwarded: 6 + SLOTS, malformed: 5, 'gate-closed': 1, 'send-failed': 3 };
  t.deepEqual(await ggsn.counts('downlink', 15 + SLOTS), expected);
  t.deepEqual(await ggsn.counts('uplink', 6), { forwarded: 6 });
});

test('ARP, neighbour solicitations and GTP-U signalling are answered by the way they came', async (t) => {
  const { ggsn, gi, gn } = await connected(t);
  const arp = (sender) =>
    hex(`ffffffffffff ${CLIENT_MAC} 0806 0001080006040001 ${CLIENT_MAC} ${sender} 000000000000 c0000201`);
  for (const sender of ['00000000', 'c0000201', 'c0000202']) await gi.send(arp(sender));
  const reply = `${CLIENT_MAC} ${GI_MAC} 0806 0001080006040002 ${GI_MAC} c0000201 ${CLIENT_MAC} c0000202`;
  t.deepEqual(await gi.take(), hex(reply));

  const target = '20010db8000000000000000000000001';
  const discovery = { protocol: 58, hopLimit: 255 };
  const solicit = (source) =>
    frameOf(
      buildIpPacket({
        ...discovery,
        source,
        destination: 'ff02::1:ff00:1',
        icmpType: 135,
        payload: hex(target),
      }),
    );
  const damaged = solicit('2001:db8::3');
  damaged[56] ^= 1;
  for (const frame of [solicit('::'), damaged, solicit('2001:db8::2')]) await gn.send(frame);
  const advertisement = buildIpPacket({
    ...discovery,
    source: '2001:db8::1',
    destination: '2001:db8::2',
    icmpType: 136,
    icmpRest: 0xe0000000,
    payload: hex(`${target} 0201 ${GN_MAC}`),
  });
  t.deepEqual(await gn.take(), Buffer.concat([hex(`${CLIENT_MAC} ${GN_MAC} 86dd`), advertisement]));

  await gn.send(ggsn.fromSgsn(ECHO_REQUEST));
  t.deepEqual((await gn.take()).subarray(14), udpPacket(ggsn.gn, 2152, ggsn.sgsn, 2152, ECHO_RESPONSE));
  await gn.send(ggsn.up('lost', 77));
  t.regex((await gn.take()).toString('hex', 42), /^321a.{20}100000004d85/);

  const socket = await openSocket(ggsn.sgsn, 2152);
  t.teardown(() => socket.close());
  const packet = udpPacket(UE, 9, FAR_END[4], 5000, 'through the kernel');
  for (const datagram of [gPdu(1, packet), ECHO_REQUEST]) await socket.send(datagram, 2152, ggsn.gn);
  t.deepEqual((await gi.take()).subarray(14), packet);
  await until(() => socket.received.length > 0);
  t.deepEqual(socket.received, [ECHO_RESPONSE]);
});

testNeeding('addon', 'python3', 'tshark').serial(
  'trace and explain show what becomes of a frame',
  async (t) => {
    const { ggsn, gi } = await connected(t);
    const url = `http://${adminOf(ggsn.server)}/v1/trace?count=2`;
    const [trace] = await once(request(url, { method: 'POST', agent: false }).end(), 'response');
    await once(trace, 'readable');
    for (const port of [5000, 5002]) await gi.send(ggsn.down('traced', port));
    const [passed, dropped] = tshark(await buffer(trace), ['udp.dstport', 'frame.comment']).map(
      Object.values,
    );
    t.regex(passed.join(), /5000,.*forward/);
    t.regex(dropped.join(), /5002,.*gate-closed/);
    const packet = `udp ${FAR_END[4]}:9 > ${UE}:5002`;
    t.regex(JSON.stringify((await ggsn.request('POST', '/v1/explain', { packet })).body), /gate-closed/);
  },
);

test('a close is acknowledged only once the frames of a stalled client have been emptied', async (t) => {
  const { ggsn, gi, gn } = await connected(t);
  await gi.send(ggsn.down('judged while open'));
  await until(() => gn.waiting() === 1);
  t.like(await ggsn.close(), { status: 200 });
  t.is((await gn.take()).length, 0);
});

test('a new worker goes on with the same client, and the old one leaves no frame behind', async (t) => {
  const { ggsn, gi, gn } = await connected(t, { hasFaults: true });
  await gi.send(ggsn.down('before'));
  await until(() => gn.waiting() === 1);
  await gi.send(ggsn.down('DIE'));
  await gi.send(ggsn.down('after'));
  t.is((await gn.take()).length, 0);
  t.is(payloadOf(await gn.take()), 'after');
});

test('a client that leaves, breaks a ring or shrinks its memory can come back', async (t) => {
  const { ggsn, gi, gn } = await connected(t);
  gi.leave();
  await ggsn.untilLogged(/disconnected: the client has left/);
  await gn.send(ggsn.up('nobody there'));
  t.deepEqual(await ggsn.counts('uplink', 1), { 'send-failed': 1 });
  const faults = {
    "a ring's head is out of range": (client) => client.setHead(SLOTS + 1),
    'a memory file has shrunk': (client) => {
      client.shrink();
      return gn.send(ggsn.up('nowhere to go'));
    },
    'an offered buffer lies outside its region': (client) => {
      client.offer({ descriptor: { region: 1 } });
      return gn.send(ggsn.up('nowhere to go'));
    },
  };
  for (const [reason, commit] of Object.entries(faults)) {
    const client = new MemifClient(t, ggsn.socket);
    t.is(await client.connect(Id.gi), undefined);
    await commit(client);
    t.deepEqual(await client.nextMessage(), { type: Type.disconnect, reason });
  }
  await (await ggsn.connect(Id.gi)).send(ggsn.down('back'));
  t.is(payloadOf(await gn.take()), 'back');
});

test('a wrong handshake is refused with its cause', async (t) => {
  const ggsn = await startMemifGgsn(t);
  await ggsn.connect(Id.gn);
  for (const [type, field, value, cause] of [
    [Type.init, 'id', 2, /0 for Gi or 1 for Gn/],
    [Type.init, 'id', Id.gn, /another client/],
    [Type.init, 'mode', 1, /Ethernet/],
    [Type.init, 'version', 0x100, /version/],
    [Type.init, 'type', Type.connect, /out of order/],
    [Type.region, 'size', 2 ** 40, /at least its size/],
    [Type.ring, 'region', 1, /outside its region/],
    [Type.ring, 'log2Size', 12, /outside its region/],
    [Type.ring, 'offset', 64, /cookie/],
    [Type.ring, 'type', Type.connect, /each direction/],
  ]) {
    const alter = (fields) => {
      if (fields.type[1] === type) fields[field][1] = value;
    };
    t.regex(await new MemifClient(t, ggsn.socket).connect(Id.gi, { alter }), cause);
  }
});

test('two workers serve three rings in, and share one ring out', async (t) => {
  const ggsn = await startMemifGgsn(t, { flags: ['--workers', '2'] });
  const [gi, gn] = await Promise.all([ggsn.connect(Id.gi, { ringsIn: 3 }), ggsn.connect(Id.gn)]);
  await Promise.all([0, 1, 2].map((ring) => gi.send(ggsn.down(`ring ${ring}`), { ring })));
  const frames = [await gn.take(), await gn.take(), await gn.take()];
  t.deepEqual(frames.map(payloadOf).sort(), ['ring 0', 'ring 1', 'ring 2']);
  await ggsn.untilLogged(/only 1 of 2 workers/);
});

test('a stale socket is replaced, but not a live one or another file', async (t) => {
  const first = await startMemifGgsn(t);
  const file = join(temporaryDirectory(t), 'notes');
  writeFileSync(file, 'kept');
  for (const socket of [first.socket, file]) {
    const { status, stderr } = await (await startMemifGgsn(t, { socket })).server.ended;
    t.is(status, 2);
    t.regex(stderr, /cannot serve memif at .*: another program listens there, or the file is not a socket/);
  }
  t.is(readFileSync(file, 'utf8'), 'kept');
  await first.server.stop('SIGKILL');
  const second = await startMemifGgsn(t, { socket: first.socket });
  const client = await second.connect(Id.gi);
  t.like(await second.server.stop(), { status: 0 });
  t.like(await client.nextMessage(), { reason: 'the GGSN is stopping' });
  t.false(existsSync(first.socket));
});
