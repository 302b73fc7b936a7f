import type { Direction } from '../../../../dist/net/filter.js';
import { searchThroughput } from '../../../../dist/tools/bench/live/search.js';
import { Testbed } from '../../../../dist/tools/bench/live/testbed.js';
import { FLAT_OUT, passes, type Trial } from '../../../../dist/tools/bench/live/trial.js';
import { type Comparison, losslessReading, type Reading } from './comparison.js';

/** A side that loses at most this percentage at full load has kept up with the tester. */
const KEPT_UP_LOSS = 2;

// An interface takes one XDP program, so each side has its own veth pairs, made alike.
const newTestbed = (comparison: Comparison) => comparison.hold(new Testbed({}, 'xdp'));

/** What each forwards of all that our generator can send. */
export async function xdpBesideTestpmd(comparison: Comparison, direction: Direction): Promise<Reading[][]> {
  const offerOurs = comparison.offerTo(await comparison.startGgsn(newTestbed(comparison), 'xdp'), direction);
  const testbed = newTestbed(comparison);
  const devices = Object.values(testbed.links).map(
    ({ ggsn }, index) => `net_af_xdp${index},iface=${ggsn.ifname},busy_budget=0`,
  );
  const forwarder = await comparison.startTestpmd(testbed, 'device', devices);
  const offerTheirs = comparison.offerTo(forwarder, direction);
  return comparison.takeTurns(
    async () => fullLoadReading(await offerOurs(FLAT_OUT)),
    async () => fullLoadReading(await forwarder.forwarding(() => offerTheirs(FLAT_OUT))),
  );
}

/** The lossless rates, with the same generator for both. */
export async function xdpBesideRaw(comparison: Comparison, direction: Direction): Promise<Reading[][]> {
  const options = { maxRate: FLAT_OUT, steps: comparison.options.steps, loss: 0 };
  const searchOn = async (port: 'xdp' | 'raw') => {
    const offer = comparison.offerTo(await comparison.startGgsn(newTestbed(comparison), port), direction);
    return async () => losslessReading(await searchThroughput(offer, options));
  };
  return comparison.takeTurns(await searchOn('xdp'), await searchOn('raw'));
}

function fullLoadReading(trial: Trial): Reading {
  const lost = trial.lost - trial.unchecked;
  return { rate: trial.forwardedRate, isTesterLimit: passes({ ...trial, lost }, KEPT_UP_LOSS) };
}
