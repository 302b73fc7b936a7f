import test from 'ava';
import { OverRateMonitor } from '../../dist/ggsn/over-rate-monitor.js';
import { parsePacket } from '../../dist/index.js';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { open, smallEngine } from '../engine/engines.js';
import { SimulatedClock } from '../support/clock.js';
import { temporaryDirectory } from '../support/files.js';
import { logOf, startServer } from '../support/server.js';
import { until } from '../support/sockets.js';
import { openSgsn, setUp, toPort } from './network.js';

const packetTo = (ue) => parsePacket(`udp 192.0.2.1:9 > ${ue}:9 length 1000`);

function passing(engine, packet, count, time) {
  const verdicts = engine.judgeBatch(Array(count).fill(packet), { time, police: true });
  return verdicts.filter(({ verdict }) => verdict === 'forward').length;
}

test("a GGSN's buckets outlast TCP's least retransmission timeout, unless `burst` says otherwise", async (t) => {
  for (const [burst, packets] of [
    [undefined, 540],
    [50, 54],
  ]) {
    const { sgsn, engine } = await setUp(t, { burst });
    // 8,640 kbit/s is 1,080 packets a second.
    t.is(passing(engine, packetTo((await sgsn.create()).ipv4), 1000, 0), packets);
  }
});

test("the workers police a session's gates to its rate and to the context's", async (t) => {
  const { sgsn, context, down } = await setUp(t);
  await sgsn.create();
  const { enforced } = context();
  const session = (port, downlink) => ({
    id: `port ${port}`,
    gates: [open(`permit out udp from any to any ${port}`)],
    rate: { downlink },
  });
  enforced.setSessionGates([session(1, 0), session(2, 1e6)]);
  t.deepEqual([await down(toPort(1)), await down(toPort(2))], ['over-rate', 5]);
  enforced.apply({ peer: { address: sgsn.address, teid: 77 } });
  t.is(await down(toPort(2)), 77);
  enforced.apply({ rate: { downlink: 0 } });
  t.is(await down(toPort(2)), 'over-rate');
});

test("the activation's log line gives the policed rate, which --no-police lifts", async (t) => {
  for (const [flags, policedRate] of [
    [['--burst', '1s'], { uplink: 8_640_000, downlink: 8_640_000 }],
    [['--no-police'], {}],
  ]) {
    const host = reserveLoopbackSubnet();
    const sgsn = await openSgsn(host(2), host(1));
    t.teardown(sgsn.close);
    const settings = ['--gn', host(1), '--pool', '10.45.0.0/16', '--state-dir', temporaryDirectory(t)];
    const server = await startServer(['ggsn', ...settings, ...flags]);
    t.teardown(() => server.stop('SIGKILL'));
    t.false(server.hasEnded, server.stderr);
    await sgsn.create();
    await until(() => /context activated.*\n/.test(server.stderr));
    t.deepEqual(logOf(server).find(({ msg }) => msg === 'context activated').policedRate, policedRate);
  }
});

test('lasting over-rate drops get one warning, which names the context', async (t) => {
  const engine = smallEngine();
  const clock = new SimulatedClock();
  const warnings = [];
  for (const teid of [2, 3])
    engine.addUe(`10.45.0.${teid}`, [{ name: `ue ${teid}`, teid, rate: { downlink: 8000 } }]);
  const monitor = new OverRateMonitor(engine, clock, { warn: (fields) => warnings.push(fields) });
  async function flood(ue, seconds) {
    for (let second = 0; second < seconds; second++) {
      passing(engine, packetTo(ue), 10, clock.now());
      await clock.advance(1000);
    }
  }
  for (let burst = 0; burst < 5; burst++) {
    await flood('10.45.0.2', 2);
    await clock.advance(10_000);
  }
  t.deepEqual(warnings, []);
  await flood('10.45.0.3', 20);
  await clock.advance(60_000);
  await flood('10.45.0.3', 20);
  // The first second's ten packets meet a bucket of three, and each later second earns one.
  t.deepEqual(warnings, [
    { packets: 7 + 9 + 9, context: 'ue 3', policedRate: { uplink: undefined, downlink: 8000 } },
  ]);
  await clock.advance(300_000);
  await flood('10.45.0.2', 3);
  t.like(warnings[1], { context: 'ue 2' });
  monitor.stop();
  t.is(clock.pending, 0);
});
