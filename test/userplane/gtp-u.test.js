// `sblp-gate ggsn` on loopback, with Gi as IP in UDP: once on the addon's sockets and once on Node's.

import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import test from 'ava';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { runCli } from '../support/cli.js';
import { savedFile } from '../support/files.js';
import { testNeeding } from '../support/needs.js';
import { logOf, startServer } from '../support/server.js';
import { openSocket, until } from '../support/sockets.js';
import { gPdu, packetCounts, udpPacket } from '../support/traffic.js';
import { text2pcap, tshark } from '../support/tshark.js';

const uplink = (payload) => udpPacket('10.45.0.2', 4000, '198.51.100.7', 5000, payload);
const downlink = (payload, port = 4000) => udpPacket('198.51.100.7', 5000, '10.45.0.2', port, payload);
const ECHO_REQUEST = Buffer.from('320100040000000012340000', 'hex');

function writePolicy(t, contexts) {
  return savedFile(t, 'policy.json', JSON.stringify({ ues: [{ address: '10.45.0.2', contexts }] }, null, 1));
}

async function setUp(t, env) {
  const host = reserveLoopbackSubnet();
  const peer = (teid) => ({ address: host(2), teid });
  const gates = [{ filter: 'permit out udp from any to any 4002', status: 'open' }];
  const policy = writePolicy(t, [
    { name: 'internet', teid: 1, peer: peer(101) },
    { name: 'policed', teid: 2, peer: peer(102), gates, rate: { downlink: '8 bit/s' } },
  ]);
  const [sgsn, stranger, gi] = await Promise.all([
    openSocket(host(2), 2152),
    openSocket(host(2)),
    openSocket(host(3), 5000),
  ]);
  const args = ['ggsn', '--gn', host(1), '--gi-udp', `${host(1)}:5000=${host(3)}:5000`, '--policy', policy];
  const server = await startServer(args, { env });
  t.teardown(async () => {
    await server.stop();
    for (const socket of [sgsn, stranger, gi]) socket.close();
  });
  return {
    host,
    sgsn,
    stranger,
    gi,
    server,
    args,
    up: (datagram) => stranger.send(datagram, 2152, host(1)),
    down: (packet) => gi.send(packet, 5000, host(1)),
    /** An echo comes back only after everything sent to Gn before it has been judged. */
    async flush() {
      const echoes = stranger.received.length;
      await stranger.send(ECHO_REQUEST, 2152, host(1));
      await until(() => stranger.received.length > echoes);
    },
    async counts(direction) {
      return packetCounts(logOf(await server.stop()).at(-1).counters[direction]);
    },
  };
}

const decode = (datagrams, fields) =>
  tshark(text2pcap(datagrams, { args: ['-u', '2152,2152'] }), [...fields, '_ws.malformed']);

for (const [sockets, needs, env] of [
  ["the addon's sockets", ['addon'], {}],
  ["Node's sockets", [], { SBLP_GATE_ADDON: 'off' }],
]) {
  const plain = testNeeding(...needs).serial;
  const withTshark = testNeeding(...needs, 'tshark').serial;

  plain(
    `${sockets}: G-PDUs with every flag combination and extension headers pass byte for byte`,
    async (t) => {
      const lab = await setUp(t, env);
      const chain = [0, 1, 2, 0x40, 1, 8, 104, 0xc0, 1, 0, 7, 0x20, 2, 1, 2, 3, 4, 5, 6, 0];
      const packets = [];
      for (let flags = 0; flags < 16; flags++) {
        // Without E, the octet that would name an extension header means nothing.
        const optional = flags & 4 ? chain : flags & 3 ? [0, 1, 2, 0xff] : [];
        packets.push(uplink(`flags ${flags}`));
        await lab.up(gPdu(1, packets.at(-1), 0x30 | flags, optional));
      }
      await until(() => lab.gi.received.length === packets.length);
      t.deepEqual(lab.gi.received, packets);
    },
  );

  plain(`${sockets}: downlink runs of any size arrive whole and in order`, async (t) => {
    const lab = await setUp(t, env);
    const sizes = [...Array(70).fill(100), 0, 1472, 1472, 9000, 9000, 60_000, 100];
    const packets = sizes.map((size, index) => downlink(Buffer.alloc(size, index)));
    await Promise.all(packets.map(lab.down));
    await until(() => lab.sgsn.received.length === packets.length);
    t.deepEqual(
      lab.sgsn.received,
      packets.map((packet) => gPdu(101, packet)),
    );
  });

  plain(`${sockets}: what is over the rate, invalid or too long to send is counted as such`, async (t) => {
    const lab = await setUp(t, env);
    for (let packet = 0; packet < 5; packet++) await lab.down(downlink(Buffer.alloc(972), 4002));
    for (const packet of [
      Buffer.alloc(0),
      Buffer.from('junk'),
      downlink(Buffer.alloc(65_479)),
      downlink('last'),
    ])
      await lab.down(packet);
    await until(() => lab.sgsn.received.length === 4);
    t.deepEqual(await lab.counts('downlink'), {
      forwarded: 4,
      'over-rate': 2,
      malformed: 2,
      'send-failed': 1,
    });
  });

  withTshark(
    `${sockets}: Echo, Error Indication and the extension notification read right in tshark`,
    async (t) => {
      const lab = await setUp(t, env);
      await lab.up(gPdu(0, uplink('no complaint about TEID 0')));
      await lab.up(gPdu(0x999, uplink('unknown')));
      await lab.up(gPdu(1, uplink('unsupported'), 0x34, [0, 0, 0, 0xf0, 1, 0, 0, 0]));
      await lab.flush();
      await until(() => lab.sgsn.received.length === 2);
      t.deepEqual(
        decode(lab.stranger.received, ['gtp.message', 'gtp.seq_number', 'gtp.recovery']).map(Object.values),
        [['0x02', '0x1234', '0', '']],
      );
      t.deepEqual(
        decode(lab.sgsn.received, ['gtp.message', 'gtp.teid_data', 'gtp.gsn_ipv4', 'gtp.ext_hdr_type']).map(
          Object.values,
        ),
        [
          ['0x1a', '0x00000999', lab.host(1), '', ''],
          ['0x1f', '', '', '192', ''],
        ],
      );
      t.deepEqual(await lab.counts('uplink'), { 'unknown-teid': 2, malformed: 1, 'gtp-signalling': 1 });
    },
  );

  plain(`${sockets}: Error Indications are limited to 100 a second`, async (t) => {
    const lab = await setUp(t, env);
    const start = performance.now();
    for (let packet = 1; packet <= 1000; packet++) {
      await lab.up(gPdu(1000 + packet, uplink('unknown')));
      if (packet % 100 === 0) await lab.flush();
    }
    await until(() => lab.sgsn.received.length >= 100);
    t.true(lab.sgsn.received.length <= 101 + (performance.now() - start) / 10);
    t.like(await lab.counts('uplink'), { 'unknown-teid': 1000 });
  });

  plain(`${sockets}: an idle GGSN's threads are hardly ever woken`, async (t) => {
    const { server, flush } = await setUp(t, env);
    await flush();
    const tasks = `/proc/${server.pid}/task`;
    const activity = () =>
      readdirSync(tasks).reduce(
        ([nanoseconds, runs], task) => {
          const [time, , slices] = readFileSync(`${tasks}/${task}/schedstat`, 'utf8').split(' ').map(Number);
          return [nanoseconds + time, runs + slices];
        },
        [0, 0],
      );
    // The compiler and the collector finish their work first, however long that takes.
    await until(async () => {
      const before = activity();
      await setTimeout(300);
      const [nanoseconds, runs] = activity().map((total, index) => total - before[index]);
      return before[0] > 0 && runs < 10 && nanoseconds < 10e6;
    });
    t.false(server.hasEnded);
  });

  plain(`${sockets}: a second GGSN on the same address is refused`, async (t) => {
    const { args } = await setUp(t, env);
    const { status, stderr } = runCli([...args, '--workers', '2'], { env });
    t.regex(stderr, /cannot listen on UDP .*:2152: another program is using it/);
    t.is(status, 2);
  });
}

test('a static context without a peer is refused with its line', (t) => {
  const policy = writePolicy(t, [{ name: 'internet', teid: 1 }]);
  const { status, stderr } = runCli(['ggsn', '--gn', reserveLoopbackSubnet()(1), '--policy', policy]);
  t.regex(stderr, /policy\.json:6.*contexts\[0\]: a GGSN needs its peer/);
  t.is(status, 2);
});

test('a TUN without the addon is refused with the cause', (t) => {
  const { status, stderr } = runCli(['ggsn', '--gn', reserveLoopbackSubnet()(1), '--tun', 'gi0'], {
    env: { SBLP_GATE_ADDON: 'off' },
  });
  t.regex(stderr, /a TUN device or a raw port needs the native addon/);
  t.is(status, 2);
});
