import test from 'ava';
import { VerdictCode } from '../../dist/engine/verdicts.js';
import { parseAddress, parseEndpoint } from '../../dist/net/address.js';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { ControlEndpoint } from '../../dist/protocols/gtp/endpoint.js';
import { ResponseCache } from '../../dist/protocols/gtp/response-cache.js';
import { PortBatch, remoteOf } from '../../dist/userplane/port.js';
import { Signalling } from '../../dist/userplane/signalling.js';
import { imsiOf, openSgsn, setUp } from '../ggsn/network.js';
import { SimulatedClock } from '../support/clock.js';
import { Type } from '../support/gtp.js';
import { octets } from '../support/octets.js';
import { until } from '../support/sockets.js';

/** Few enough for the least socket buffer. */
const BURST = 100;

/** Sends `count` datagrams, and after each burst waits for `flush`. */
async function flood(sgsn, count, datagramOf, flush) {
  for (let sent = 1; sent <= count; sent++) {
    sgsn.send(datagramOf(sent));
    if (sent % BURST === 0) await flush(sent);
  }
}

test('strangers get 1,000 replies a second, and an SGSN with a context gets all of its own', async (t) => {
  const { sgsn, addSgsn, clock, logged } = await setUp(t);
  await sgsn.create();
  const stranger = await addSgsn();
  const ask = (peer) => (number) => peer.build(number % 2 ? Type.echo : Type.delete, 99, { nsapi: 5 });
  const start = performance.now();
  await flood(stranger, 1200, ask(stranger), sgsn.flush);
  await until(() => stranger.control.received.length >= 1000);
  await flood(sgsn, 1200, ask(sgsn), sgsn.flush);
  t.is(stranger.control.received.length, 1000);
  t.is(sgsn.received(Type.delete + 1).length, 600);

  const refusals = logged.filter(({ msg }) => msg === 'request refused').length;
  t.true(refusals >= 100 && refusals <= 101 + (performance.now() - start) / 10, `${refusals} lines`);
  t.like(await stranger.create({ imsi: imsiOf(2) }), { cause: 128 }, 'an acceptance is never withheld');
  const newcomer = await addSgsn();
  await clock.advance(1);
  t.like(await newcomer.ask(Type.echo, 0), { type: Type.echo + 1 });
});

test('with 20,000 requests being served a Create gets cause 199, and a Delete is still served', async (t) => {
  const host = reserveLoopbackSubnet();
  const [held, warnings] = [[], []];
  const endpoint = await ControlEndpoint.bind({
    address: parseAddress(host(1)),
    restartCounter: 0,
    t3Response: 3000,
    n3Requests: 5,
    clock: new SimulatedClock(),
    log: { warn: (text) => warnings.push(text) },
    async onRequest({ type }) {
      if (type === Type.update) await new Promise((resolve) => held.push(resolve));
      return { teid: 0, elements: { cause: 128 } };
    },
  });
  const sgsn = await openSgsn(host(2), host(1));
  t.teardown(() => [endpoint, sgsn].map((each) => each.close()));
  const update = () => sgsn.build(Type.update, 1, '');
  await flood(sgsn, 20_000, update, (sent) => until(() => held.length === sent));
  t.like(await sgsn.create(), { cause: 199, teid: 0xc0 });
  t.regex(warnings[0], /refused, because 20000 are being served/);
  t.like(await sgsn.delete({ teidControl: 1 }), { cause: 128 });
  held[0]();
  t.like(await sgsn.create(), { cause: 128 });
});

test('the 10,001st SGSN gets cause 199, and those with a path are served', async (t) => {
  const { sgsn, addSgsn, connections, paths, state } = await setUp(t);
  const primary = await sgsn.create();
  const others = Array.from({ length: 9999 }, (_, number) => ({
    sgsn: { address: parseAddress(`127.255.${number >> 8}.${number & 0xff}`) },
    leases: [],
  }));
  for (const other of others) connections.emit('opened', other);
  t.is(paths.size, 10_000);
  const newcomer = await addSgsn();
  const before = state();
  t.like(
    [await newcomer.create({ imsi: imsiOf(2) }), await newcomer.update(primary)],
    [{ cause: 199 }, { cause: 199 }],
  );
  t.deepEqual(state(), before);
  t.like(await sgsn.create({ imsi: imsiOf(3) }), { cause: 128 });
  connections.emit('closed', others[0]);
  t.like(await newcomer.create({ imsi: imsiOf(2) }), { cause: 128 });
});

test('the response cache keeps no long request whole, and still tells two apart', (t) => {
  const cache = new ResponseCache(new SimulatedClock(), 15_000);
  const request = Buffer.alloc(60_000);
  const cached = cache.add('key', request);
  t.true(cached.request.length <= 256);
  t.is(cache.find('key', Buffer.from(request)), cached);
  t.is(cache.find('key', request.fill(1, 59_999)), undefined);
});

test('the response cache keeps an entry for 262,144 others, and not for twice as many', (t) => {
  const cache = new ResponseCache(new SimulatedClock(), 15_000);
  const request = Buffer.of(1);
  const kept = [0, 1].map((round) => {
    for (let key = round * 262_145; key < (round + 1) * 262_145; key++) cache.add(key, request);
    return cache.find(0, request) !== undefined;
  });
  t.deepEqual(kept, [true, false]);
});

/** A worker's signalling. `offer` gives how many of `count` datagrams were answered or handed over. */
function userPlane() {
  let served = 0;
  const serve = () => served++;
  const signalling = new Signalling({ sendOne: serve }, parseAddress('127.0.0.1'), 1, serve);
  const batch = PortBatch.withSlots('uplink', 1);
  return (count, hex, verdict, { from = '127.0.0.2:2152', time = 0 } = {}) => {
    served = 0;
    batch.count = 1;
    batch.data.set(octets(hex), batch.offsets[0]);
    [batch.lengths[0], batch.verdicts[0], batch.times[0]] = [octets(hex).length, verdict, time];
    batch.remotes.set(remoteOf(parseEndpoint(from)));
    for (let sent = 0; sent < count; sent++) signalling.attend(batch, 1);
    return served;
  };
}

test('on the user plane each address gets 1,000 Echo Responses a second', (t) => {
  const offer = userPlane();
  const echo = (count, options) =>
    offer(count, '32 01 0004 00000000 0001 0000', VerdictCode.gtpSignalling, options);
  t.is(echo(1100), 1000);
  t.is(echo(1, { from: '127.0.0.2:9' }), 0);
  t.is(echo(1, { from: '127.0.0.3:2152' }), 1);
  t.is(echo(1100, { time: 500 }), 500);
});

test('complaints, Error Indications and solicitations each have a limit of their own', (t) => {
  const offer = userPlane();
  t.is(offer(200, '30 ff 0000 00000999', VerdictCode.unknownTeid), 100);
  t.is(offer(200, '30 fe 0000 00000999', VerdictCode.gtpSignalling), 0, 'an End Marker is of no use');
  t.is(offer(5100, '32 1a 0004 00000000 0000 0000', VerdictCode.gtpSignalling), 5000);
  t.is(offer(5100, '30 ff 0000 00000002', VerdictCode.neighbourDiscovery), 5000);
});
