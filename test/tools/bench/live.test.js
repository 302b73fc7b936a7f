import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryDirectory, temporaryPath } from '../../support/files.js';
import { inNamespace } from '../../support/namespace.js';
import { testNeeding } from '../../support/needs.js';

const test = testNeeding('addon', 'namespaces').serial;
const play = (name, options) => inNamespace(import.meta.resolve('./live-scenarios.js'), name, options);

const AS_THEY_WERE = { gn0: 'up', gn1: 'down', gi0: 'down', gi1: 'down' };

for (const port of ['tun', 'raw', 'xdp', 'memif']) {
  test(`every packet that is sent through the ${port} port is counted once`, async (t) => {
    const { downlink, uplink, receivedByKernel } = await play('carry', { port });
    t.is(receivedByKernel, ['xdp', 'memif'].includes(port) ? 0 : downlink.sent);
    for (const trial of [downlink, uplink]) {
      t.true(trial.sent > 0 && trial.sent <= 401, `${trial.sent} were sent at 2,000 a second for 0.2 s`);
      t.like(trial, { arrived: trial.sent, lost: 0, duplicated: 0, wrong: 0, unchecked: 0 });
      t.true(trial.cpuSeconds > 0);
      t.true(trial.latency.p50 > 0 && trial.latency.max < 31e6);
    }
  });

  test(`nothing leaks through the ${port} port after an acknowledged close, at full load`, async (t) => {
    for (const { closes, leaked, trial } of await play('gates', { port, workers: 2 })) {
      t.true(trial.arrived > 0);
      t.like({ closes, leaked, ...trial }, { closes: 12, leaked: 0, duplicated: 0, wrong: 0 });
    }
  });
}

// One for each kind of sink.
for (const port of ['tun', 'memif']) {
  test(`${port}: a GGSN that acknowledges a close and goes on forwarding is caught`, async (t) => {
    for (const { leaked } of await play('gates', { port, lies: true })) t.true(leaked > 0);
  });

  test(`${port}: packets in the wrong tunnel, or stopped at a gate, have not arrived`, async (t) => {
    const { otherTunnel, closed } = await play('spoil', { port });
    t.true(otherTunnel.wrong > 0 && closed.sent > 0);
    t.like(otherTunnel, { arrived: 0, lost: otherTunnel.sent });
    t.like(closed, { arrived: 0, lost: closed.sent, wrong: 0, packetsPerCpuSecond: 0, latency: undefined });
  });
}

test('a packet that comes twice arrives once', async (t) => {
  const { sent, arrived, duplicated } = await play('double');
  t.is(arrived, sent);
  t.true(duplicated > 0 && duplicated <= sent);
});

test('the command borrows named interfaces, reports in JSON and HTML, and gives them back', async (t) => {
  const report = temporaryPath(t, 'live.html');
  const short = '--ues 4 --sizes 52,1464 --seconds 0.05 --steps 1 --max-rate 5000'.split(' ');
  const { status, stdout, stderr, interfaces } = await play('command', {
    words: [...short, '--json', '--report', report],
  });
  t.is(status, 0, stderr);
  t.deepEqual(interfaces, AS_THEY_WERE);
  t.regex(stderr, /^\[6\/6\] uplink, gates: 0 packets leaked/m);
  const { settings, throughput, gates } = JSON.parse(stdout);
  t.like(settings, { port: 'tun', ues: 4, cables: { gn: { tester: 'gn0', ggsn: 'gn1' } } });
  const cases = throughput.map(({ direction, size }) => `${direction} ${size}`);
  t.deepEqual(cases, ['downlink 52', 'downlink 1464', 'uplink 52', 'uplink 1464']);
  for (const { trials, light } of throughput) t.true([light, ...trials].some(({ arrived }) => arrived > 0));
  t.like(gates, [{ leaked: 0 }, { leaked: 0 }]);
  t.regex(readFileSync(report, 'utf8'), /Gn: gn0 to gn1.*No packet leaked.*<svg.*uplink 1464/s);
});

test('interfaces that are missing, unfit or in use are refused and left alone', async (t) => {
  const { runs, interfaces } = await play('refusals');
  const causes = [/gn0 is named twice/, /no interface eth9/, /lo is not an Ethernet/, /gi1 is in use/];
  for (const [index, { status, stderr }] of runs.entries()) {
    t.is(status, 2);
    t.regex(stderr, causes[index]);
  }
  t.deepEqual(interfaces, { ...AS_THEY_WERE, gi1: 'down 192.0.2.1' });
});

for (const [target, signal, cause] of [
  ['command', 'SIGINT', /interrupted by SIGINT/],
  ['GGSN', 'SIGKILL', /the GGSN ended with SIGKILL/],
]) {
  test(`${signal} to the ${target} ends the run, and leaves no process, file or borrowed interface`, async (t) => {
    const directory = temporaryDirectory(t);
    const result = await play('disturb', { target, signal, report: join(directory, 'live.html') });
    t.like(result, { status: 1, stdout: '', isGgsnLeft: false, interfaces: AS_THEY_WERE });
    t.regex(result.stderr, cause);
    t.deepEqual(readdirSync(directory), []);
  });
}
