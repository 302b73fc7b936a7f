import { spawnSync } from 'node:child_process';
import test from 'ava';
import { parseEndpoint } from '../../dist/net/address.js';
import { bindUdp } from '../../dist/net/transport/udp.js';
import { socketDrops } from '../../dist/userplane/kernel-drops.js';
import { imsiOf, pools, setUp, staticAddress, toPort } from '../ggsn/network.js';
import { serveAdmin } from '../support/admin.js';
import { Type } from '../support/gtp.js';
import { testNeeding } from '../support/needs.js';
import { until } from '../support/sockets.js';

const gtp = (direction, message, result = 'none') =>
  `signalling_messages_total{protocol=gtp-c,direction=${direction},message=${message},result=${result}}`;

test('the metrics follow contexts, pools, peers, octets and GTP-C', async (t) => {
  const statics = [staticAddress('10.45.0.16/28'), staticAddress('10.45.0.17', imsiOf(9))];
  const network = await setUp(t, { apn: { pools: pools('10.45.0.0/24'), static: statics } });
  const { sgsn, down, clock } = network;
  const admin = await serveAdmin(t, network);
  const { ipv4 } = await sgsn.create();
  const second = await sgsn.create({ imsi: imsiOf(2), teidData: 9 });
  await sgsn.create({ imsi: imsiOf(3), apn: 'elsewhere' });
  await down(toPort(9, ipv4));
  await admin.call('DELETE', `/v1/contexts/${second.teidData}`);
  await sgsn.request(Type.delete);
  for (let attempt = 0; attempt < 5; attempt++) await clock.advance(3000);
  t.like(await admin.scrape(), {
    ues: 1,
    sgsns: 1,
    'contexts{kind=signalled}': 1,
    'contexts{kind=static}': 0,
    'pool_leases{apn=internet,pool=10.45.0.0/24}': 1,
    'pool_capacity{apn=internet,pool=10.45.0.0/24}': 256 - 3 - 16,
    table_bytes: network.engine.usage().tableBytes,
    'bytes_total{direction=downlink,verdict=forward}': toPort(9).length,
    [gtp('received', 'create-request')]: 3,
    [gtp('sent', 'create-response', 'accepted')]: 2,
    [gtp('sent', 'create-response', 'unknown-apn')]: 1,
    [gtp('sent', 'delete-request')]: 5,
    'signalling_unanswered_total{message=delete-request}': 1,
  });
});

test('no peer can make the labels grow', async (t) => {
  const network = await setUp(t);
  const { sgsn } = network;
  const admin = await serveAdmin(t, network);
  for (let number = 100; number < 150; number++) {
    await sgsn.send(sgsn.build(number, 0, { cause: number }));
    await sgsn.send(sgsn.build(Type.create + 1, 0, { cause: number - 80 }));
  }
  await sgsn.send(Buffer.of(1));
  await sgsn.flush();
  const series = Object.entries(await admin.scrape()).filter(([name]) =>
    /received,message=(?!echo)/.test(name),
  );
  t.deepEqual(Object.fromEntries(series), {
    [gtp('received', 'other')]: 50,
    [gtp('received', 'create-response', 'other')]: 50,
    [gtp('received', 'malformed')]: 1,
  });
});

testNeeding('ipv6')("an IPv6 socket's drops are found, and no other socket's", async (t) => {
  const socket = await bindUdp(parseEndpoint('[::1]:0'));
  t.teardown(() => socket.close());
  const { port } = socket.address();
  let received = 0;
  socket.on('message', () => received++).setRecvBufferSize(1);
  const flood = `const s = require('dgram').createSocket('udp6'); let left = 50;
    for (let i = 0; i < 50; i++) s.send(Buffer.alloc(1000), ${port}, '::1', () => --left || s.close());`;
  spawnSync(process.execPath, ['-e', flood]);
  await until(async () => received + (await socketDrops([parseEndpoint('::1', port)])) === 50);
  t.true(received < 50);
  t.is(await socketDrops([parseEndpoint('::2', port)]), 0);
});
