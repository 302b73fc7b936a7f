import { CONTROL, dissect, hexAddress, message, Type, USER, word } from '../support/gtp.js';
import { testNeeding } from '../support/needs.js';
import { until } from '../support/sockets.js';
import { gPdu, udpPacket } from '../support/traffic.js';
import { setUp } from './sgsn-peer.js';

const test = testNeeding('tshark').serial;

const PACKET = udpPacket('192.0.2.1', 6000, '10.45.0.2', 5004, 'hello');
/** Interactive, at 32 kbit/s up and 48 down. */
const SLOW_QOS = '87 000c 02 23921f 7396 20 30 742b ffff';

async function withContexts(t, options) {
  const lab = await setUp(t, options);
  const primary = await lab.ue.activate();
  const secondary = await primary.activateSecondary();
  const teid = Number(dissect(lab.requests, ['gtp.teid_cp'])[0][0]);
  return { ...lab, primary, secondary, teid, send: (datagram) => lab.user.send(datagram, USER, lab.host(2)) };
}

test("the GGSN's update is seen, and is refused or accepted as told", async (t) => {
  const { ask, secondary, teid } = await withContexts(t);
  const before = secondary.qos;
  secondary.answerUpdatesWith(197);
  const refusal = await ask(Type.update, teid, `14 06 ${SLOW_QOS}`);
  t.like(await secondary.nextRequest(), { type: 'update', qos: { maximumRate: { uplink: 32_000 } } });
  t.deepEqual(secondary.qos, before);
  secondary.answerUpdatesWith(128);
  const acceptance = await ask(Type.update, teid, `14 06 ${SLOW_QOS}`);
  t.deepEqual(secondary.qos.maximumRate, { uplink: 32_000, downlink: 48_000 });
  t.deepEqual(dissect([refusal, acceptance], ['gtp.message', 'gtp.teid', 'gtp.cause', 'gtp.qos_max_dl']), [
    ['0x13', '0x000000c0', '197', ''],
    ['0x13', '0x000000c0', '128', '48'],
  ]);
});

test("the GGSN's deletion ends one context, or all of them with a teardown", async (t) => {
  const { ask, ue, primary, secondary, teid } = await withContexts(t);
  const third = await primary.activateSecondary();
  const responses = [await ask(Type.delete, teid, '14 05')];
  t.deepEqual(await primary.nextRequest(), { type: 'delete', teardown: false, cause: undefined });
  t.deepEqual(ue.contexts, [secondary, third]);
  for (const elements of ['14 05', '13 ff', '01 06 13 ff 14 06'])
    responses.push(await ask(Type.delete, teid, elements));
  t.deepEqual(await third.nextRequest(), { type: 'delete', teardown: true, cause: 6 });
  t.deepEqual([secondary.ending, third.ending], ['deleted-by-ggsn', 'deleted-by-ggsn']);
  t.deepEqual(dissect(responses, ['gtp.cause']).flat(), ['128', '192', '202', '128']);
});

test('Echo is answered on both ports, and an unknown TEID with an Error Indication', async (t) => {
  const { host, ask, user, send, secondary } = await withContexts(t, { restartCounter: 9 });
  t.deepEqual(dissect([await ask(Type.echo, 0)], ['gtp.message', 'gtp.recovery']), [['0x02', '9']]);
  const { downlink } = secondary.teids;
  secondary.abandon();
  for (const datagram of [gPdu(0, PACKET), message(Type.echo, 0, 77), gPdu(downlink, PACKET)])
    await send(datagram);
  await until(() => user.received.length === 2);
  const fields = ['gtp.message', 'gtp.seq_number', 'gtp.recovery', 'gtp.teid_data', 'gtp.gsn_ipv4'];
  t.deepEqual(dissect(user.received, fields, USER), [
    ['0x02', '0x004d', '0', '', ''],
    ['0x1a', '0x0000', '', `0x${word(downlink)}`, host(2)],
  ]);
});

test('an Error Indication ends the context that it names, and whatever waits on it', async (t) => {
  const { host, ue, primary, secondary, send } = await withContexts(t);
  const indication = (teid, address) =>
    message(Type.errorIndication, 0, 0, `10 ${word(teid)} 85 0004 ${hexAddress(address)}`);
  const waiting = t.throwsAsync(secondary.receive(), { message: 'no packet came before the context ended' });
  await send(indication(primary.teids.uplink, host(9)));
  await send(indication(secondary.teids.uplink, host(1)));
  await waiting;
  t.is(secondary.ending, 'unknown-to-ggsn');
  t.deepEqual(ue.contexts, [primary]);
});

test("packets travel on their own context's tunnel, and the tap sees both planes", async (t) => {
  const seen = [];
  const tap = ({ source, destination, bytes }) =>
    seen.push(`${source.address}:${source.port} ${destination.address}:${destination.port} ${bytes[1]}`);
  const { host, user, primary, secondary, send } = await withContexts(t, { tap });
  await secondary.send(PACKET);
  await send(gPdu(secondary.teids.downlink, PACKET));
  t.deepEqual(await secondary.receive(), PACKET);
  await t.throwsAsync(primary.receive({ timeout: 1 }), { message: 'no packet came in 1 ms' });
  await until(() => user.received.length > 0);
  t.deepEqual(user.received, [gPdu(2, PACKET)]);
  const line = (from, to, port, type) => `${host(from)}:${port} ${host(to)}:${port} ${type}`;
  t.deepEqual(seen.slice(2), [
    line(2, 1, CONTROL, 16),
    line(1, 2, CONTROL, 17),
    line(2, 1, USER, 255),
    line(1, 2, USER, 255),
  ]);
});

test('a context keeps 1,024 packets, and counts the rest', async (t) => {
  const { primary, secondary, send } = await withContexts(t);
  for (let burst = 0; burst < 33; burst++) {
    for (let sent = 0; sent < 32; sent++) await send(gPdu(primary.teids.downlink, PACKET));
    await send(gPdu(secondary.teids.downlink, PACKET));
    await secondary.receive();
  }
  t.deepEqual([primary.drain().length, primary.overflow, primary.drain().length], [1024, 32, 0]);
});

test('an IPv6 context that finds no router is deactivated', async (t) => {
  const { ue, script, created, requests, user } = await setUp(t, { t3Response: 400, n3Requests: 3 });
  script.push(created({ address: '80 0012 f157 fd450000 00000001 00000000 0000002a' }));
  await t.throwsAsync(ue.activate({ type: 'ipv6' }), { message: 'no router answered 3 solicitations' });
  t.is(requests.at(-1)[1], Type.delete);
  const fields = ['ipv6.src', 'ipv6.dst', 'ipv6.hlim', 'icmpv6.type', 'icmpv6.checksum.status'];
  t.deepEqual(
    dissect(user.received, fields, USER),
    Array(3).fill(['fe80::2a', 'ff02::2', '255', '133', '1']),
  );
});
