import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import type { StatusView } from '../../../dist/admin/ggsn/schemas.js';
import { reserveLoopbackSubnet } from '../../../dist/net/loopback.js';
import type { Observer } from '../../../dist/tools/bench/live/live.js';
import { Core, RESPONSE_TIMEOUT, type Role } from '../calls/core.js';
import { Line } from '../calls/line.js';
import { type Parties, startParties } from '../calls/parties.js';
import { inParallel, OUTSTANDING } from '../parallel.js';
import { Media } from './media.js';
import type { Footprint } from './probe.js';

const PROBE = new URL('./probe.js', import.meta.url).href;

/** A UE detaches after this many calls, so that addresses and primary contexts come and go too. */
const CALLS_PER_UE = 10;

export interface SoakOptions {
  readonly calls: number;
  /** About how many calls are up at once. */
  readonly standing: number;
  /** The number of stages. Memory is measured after each. */
  readonly stages: number;
  /** Seconds before each reading. */
  readonly rest: number;
}

/** Taken when every call has ended and every UE has detached. */
export interface Reading extends Readonly<Record<Role, Footprint>> {
  readonly calls: number;
  /** The packets that the GGSN has forwarded so far. */
  readonly packets: number;
  readonly tableBytes: number;
}

/** Throws if a call fails, a packet is lost or let through wrongly, or a call leaves state behind. */
export async function soak(options: SoakOptions, { progress, signal }: Observer): Promise<Reading[]> {
  const cleanUps: (() => unknown)[] = [];
  try {
    const host = reserveLoopbackSubnet();
    const core = new Core(host(1), ['--expose-gc', `--import=${PROBE}`]);
    const parties = await startParties(core, host(2), cleanUps, signal);
    const media = await Media.start(core);
    cleanUps.push(() => media.close());
    const readings: Reading[] = [];
    for (let stage = 1, calls = 0; stage <= options.stages; stage++) {
      const unmade = Math.round((options.calls * stage) / options.stages) - calls;
      const quota = { unmade, standing: Math.ceil(options.standing / OUTSTANDING) };
      await inParallel(async () => {
        const made = await makeCalls(parties, media, quota, signal);
        calls += made;
      });
      await setTimeout(options.rest * 1000, undefined, { signal });
      const { table, workers, traffic } = await drained(core, signal);
      const packets = traffic.uplink.forwarded.packets + traffic.downlink.forwarded.packets;
      if (packets !== 2 * media.echoed)
        throw new Error(`the GGSN counts ${packets} packets as forwarded, but ${2 * media.echoed} arrived`);
      const [ggsn, pdf] = await Promise.all([
        probe(core, 'ggsn', workers, signal),
        probe(core, 'pdf', 0, signal),
      ]);
      readings.push({ calls, packets, tableBytes: table.bytes, ggsn, pdf });
      progress(JSON.stringify(readings.at(-1)));
    }
    return readings;
  } finally {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  }
}

/** Keeps its share of the standing calls up until the stage's are all made. Gives how many it ended. */
async function makeCalls(
  parties: Parties,
  media: Media,
  quota: { unmade: number; readonly standing: number },
  signal: AbortSignal | undefined,
): Promise<number> {
  const claim = () => quota.unmade-- > 0;
  const tally = { ended: 0 };
  const turns = Array.from({ length: quota.standing }, () => callAfterCall(parties, media, claim, tally));
  for (let turn = turns.shift(); turn !== undefined; turn = turns.shift()) {
    signal?.throwIfAborted();
    if (!(await turn.next()).done) turns.push(turn);
  }
  return tally.ended;
}

/** One UE after another. It yields while a call stands. */
async function* callAfterCall(
  { sgsn, af }: Parties,
  media: Media,
  claim: () => boolean,
  tally: { ended: number },
): AsyncGenerator<void> {
  while (claim()) {
    const primary = await sgsn.addUe().activate();
    const line = new Line(af, primary);
    let calls = 0;
    do {
      const voice = await line.setUp();
      await media.talk(voice);
      yield;
      await media.talk(voice);
      await line.release();
      tally.ended++;
    } while (++calls < CALLS_PER_UE && claim());
    await primary.deactivate();
  }
}

async function drained(core: Core, signal: AbortSignal | undefined): Promise<StatusView> {
  const deadline = performance.now() + RESPONSE_TIMEOUT;
  for (;;) {
    const status = await core.status();
    const { ues, contexts, gates, pools, pdfs, sgsns } = status;
    const left = { ues, ...contexts, ...gates, leased: pools[0].leased, handles: pdfs[0].handles, sgsns };
    if (Object.values(left).every((count) => count === 0)) return status;
    if (performance.now() > deadline) throw new Error(`with no call up the GGSN has ${JSON.stringify(left)}`);
    await setTimeout(50, undefined, { signal });
  }
}

async function probe(core: Core, role: Role, workers: number, signal?: AbortSignal): Promise<Footprint> {
  const server = core.process(role);
  server.send(workers);
  const [footprint] = await once(server, 'message', { signal });
  return footprint;
}
