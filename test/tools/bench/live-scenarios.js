// Each export runs in a network namespace of its own, and the testbed makes two more.

import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { systemClock } from '../../../dist/base/clock.js';
import { DIRECTIONS } from '../../../dist/net/filter.js';
import { buildTraffic } from '../../../dist/tools/bench/live/frames.js';
import { measureGates } from '../../../dist/tools/bench/live/gates.js';
import { OurGgsn, wire } from '../../../dist/tools/bench/live/our-ggsn.js';
import { makeSubscribers } from '../../../dist/tools/bench/live/plan.js';
import { FLAT_OUT, runTrial } from '../../../dist/tools/bench/live/trial.js';
import { runCli } from '../../support/cli.js';
import { ip } from '../../support/namespace.js';
import { startCli } from '../../support/server.js';
import { until } from '../../support/sockets.js';

/** It fits any queue whole, so nothing is lost however long the GGSN stalls. */
const GENTLE = { rate: 2000, seconds: 0.2, idleTimeout: 30_000 };
const LOSSY = { ...GENTLE, idleTimeout: 500 };

const subscribers = makeSubscribers(4);

async function withGgsn({ port = 'tun', workers = 1 }, action) {
  const testbed = wire(port, workers);
  const ggsn = await OurGgsn.start(testbed, { port, workers, subscribers });
  const traffic = (direction, options, whose = subscribers) =>
    buildTraffic(testbed, whose, { direction, size: 'imix', ...options });
  try {
    return await action(ggsn, traffic);
  } finally {
    await ggsn.stop();
    testbed.close();
  }
}

/** The trials come with the kernel's count of the IP packets that the GGSN's namespace took in. */
export function carry(options) {
  return withGgsn(options, async (ggsn, traffic) => {
    const received = () => {
      const table = readFileSync(`/proc/${ggsn.child.pid}/net/snmp`, 'utf8');
      const [names, counts] = table.split('\n').map((line) => line.split(' '));
      return Number(counts[names.indexOf('InReceives')]);
    };
    const downlink = await runTrial(ggsn, traffic('downlink'), GENTLE);
    const receivedByKernel = received();
    return { downlink, receivedByKernel, uplink: await runTrial(ggsn, traffic('uplink'), GENTLE) };
  });
}

export function spoil(options) {
  return withGgsn(options, async (ggsn, traffic) => {
    const misdirected = subscribers.map((each) => ({ ...each, teids: { ...each.teids, downlink: 7 } }));
    const otherTunnel = await runTrial(ggsn, traffic('downlink', {}, misdirected), LOSSY);
    await ggsn.decide('closed');
    const closed = await runTrial(ggsn, traffic('uplink', {}, subscribers.slice(0, 1)), LOSSY);
    return { otherTunnel, closed };
  });
}

/** A mirror hands the GGSN each downlink frame a second time. */
export function double() {
  return withGgsn({}, async (ggsn, traffic) => {
    const { ggsn: namespace } = ggsn.testbed;
    const tc = (command) => namespace.run(() => execFileSync('tc', command.split(' ')));
    tc('qdisc add dev gi-ggsn clsact');
    tc('filter add dev gi-ggsn ingress protocol ip u32 match u8 0 0 action mirred egress mirror dev gi-tun');
    return runTrial(ggsn, traffic('downlink'), GENTLE);
  });
}

/** With `lies`, each decision is acknowledged and never carried out. */
export function gates({ lies, ...options }) {
  return withGgsn(options, async (ggsn, traffic) => {
    const liar = {
      testbed: ggsn.testbed,
      processorTime: () => ggsn.processorTime(),
      decide: async () => ({ decidedAt: systemClock.now(), acknowledgedAt: systemClock.now() }),
    };
    const results = [];
    for (const direction of DIRECTIONS) {
      const watched = traffic(direction, { size: 64, watchesFirstUe: true });
      let result;
      // On a busy machine a whole trial may pass before the GGSN runs.
      await until(async () => {
        result = await measureGates(
          lies ? liar : ggsn,
          watched,
          { rate: FLAT_OUT, seconds: 0.4, closes: 12 },
          0,
        );
        return result.leaked > 0 || (!lies && result.trial.arrived > 0);
      });
      results.push(result);
    }
    return results;
  });
}

const CABLES = ['--gn-link', 'gn0,gn1', '--gi-link', 'gi0,gi1'];

function layCables() {
  for (const link of ['gn', 'gi']) ip(`link add ${link}0 type veth peer name ${link}1`);
  ip('link set gn0 up');
}

function interfaces() {
  const all = JSON.parse(ip('-json address')).filter(({ ifname }) => ifname !== 'lo');
  const stateOf = ({ flags, addr_info }) => [
    flags.includes('UP') ? 'up' : 'down',
    ...addr_info.map(({ local }) => local),
  ];
  return Object.fromEntries(all.map((each) => [each.ifname, stateOf(each).join(' ')]));
}

export function command({ words }) {
  layCables();
  return { ...runCli(['bench', 'live', ...CABLES, ...words]), interfaces: interfaces() };
}

export function refusals() {
  layCables();
  ip('address add 192.0.2.1/24 dev gi1');
  const links = ['gn0,gn0', 'gn0,eth9', 'gn0,lo', 'gn0,gi1'];
  return {
    runs: links.map((link) => runCli(['bench', 'live', '--gn-link', link])),
    interfaces: interfaces(),
  };
}

/** Signals the command, or its GGSN, once trials have begun. */
export async function disturb({ target, signal, report }) {
  layCables();
  const seconds = target === 'command' ? '600' : '0.1';
  const words = ['bench', 'live', ...CABLES, '--ues', '4', '--max-rate', '1000', '--seconds', seconds];
  const run = startCli([...words, '--report', report]);
  await until(() => run.stderr.includes('warming up') || run.hasEnded);
  const ggsn = Number(readFileSync(`/proc/${run.pid}/task/${run.pid}/children`, 'utf8'));
  process.kill(target === 'command' ? run.pid : ggsn, signal);
  return { ...(await run.ended), interfaces: interfaces(), isGgsnLeft: existsSync(`/proc/${ggsn}`) };
}
