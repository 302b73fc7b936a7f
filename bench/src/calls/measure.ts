import { reserveLoopbackSubnet } from '../../../dist/net/loopback.js';
import type { Observer } from '../../../dist/tools/bench/live/live.js';
import { inParallel } from '../parallel.js';
import { Core } from './core.js';
import { GATES_PER_CALL, Line } from './line.js';
import { startParties } from './parties.js';

const WARM_UP_SECONDS = 3;

export interface CallsOptions {
  /** The two numbers of standing calls. */
  readonly few: number;
  readonly many: number;
  readonly rounds: number;
  readonly seconds: number;
}

export interface Trial {
  readonly seconds: number;
  /** Of each call, in microseconds. */
  readonly setUps: readonly number[];
  readonly releases: readonly number[];
  /** In milliseconds. The load is this process: the AF and the SGSN. */
  readonly processorTime: Readonly<Record<'ggsn' | 'pdf' | 'load', number>>;
}

interface Side {
  readonly core: Core;
  /** The line with the oldest call comes first. One that is busy is not here. */
  readonly lines: Set<Line>;
  readonly trials: Trial[];
}

/** Each size has servers of its own. They take turns, so that drift hits both alike. */
export async function measureCalls(options: CallsOptions, observer: Observer): Promise<Trial[][]> {
  const cleanUps: (() => unknown)[] = [];
  try {
    const sides: Side[] = [];
    for (const standing of [options.few, options.many]) {
      observer.progress(`setting up ${standing} standing calls`);
      sides.push(await startSide(standing, cleanUps, observer));
    }
    for (const side of sides) await runTrial(side, WARM_UP_SECONDS, observer);
    for (let round = 0; round < options.rounds; round++) {
      observer.progress(`round ${round + 1} of ${options.rounds}`);
      for (const side of round % 2 === 0 ? sides : sides.toReversed())
        side.trials.push(await runTrial(side, options.seconds, observer));
    }
    for (const side of sides) await checkStanding(side);
    return sides.map(({ trials }) => trials);
  } finally {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  }
}

async function startSide(standing: number, cleanUps: (() => unknown)[], { signal }: Observer): Promise<Side> {
  const host = reserveLoopbackSubnet();
  const core = new Core(host(1));
  const { sgsn, af } = await startParties(core, host(2), cleanUps, signal);
  const lines = new Set<Line>();
  let started = 0;
  await inParallel(async () => {
    while (started++ < standing) {
      signal?.throwIfAborted();
      const line = new Line(af, await sgsn.addUe().activate());
      await line.setUp();
      lines.add(line);
    }
  });
  return { core, lines, trials: [] };
}

/** Each new call replaces the oldest, so every standing call takes its turn and none stays in a cache. */
async function runTrial({ core, lines }: Side, seconds: number, { signal }: Observer): Promise<Trial> {
  const setUps: number[] = [];
  const releases: number[] = [];
  const before = processorTimes(core);
  const start = performance.now();
  const oldest = lines.values();
  await inParallel(async () => {
    while (performance.now() < start + seconds * 1000) {
      signal?.throwIfAborted();
      const line = oldest.next().value;
      if (line === undefined) throw new Error('every line is busy');
      lines.delete(line);
      releases.push(await microsecondsOf(() => line.release()));
      setUps.push(await microsecondsOf(() => line.setUp()));
      lines.add(line);
    }
  });
  const after = processorTimes(core);
  return {
    seconds: (performance.now() - start) / 1000,
    setUps,
    releases,
    processorTime: {
      ggsn: after.ggsn - before.ggsn,
      pdf: after.pdf - before.pdf,
      load: after.load - before.load,
    },
  };
}

/** A rate counts only if the GGSN holds the standing calls, with their gates open, and nothing more. */
async function checkStanding({ core, lines: { size } }: Side): Promise<void> {
  const { contexts, gates } = await core.status();
  if (contexts.signalled === 2 * size && gates.open === GATES_PER_CALL * size && gates.closed === 0) return;
  throw new Error(
    `for ${size} calls the GGSN has ${contexts.signalled} contexts, ` +
      `${gates.open} open gates and ${gates.closed} closed ones`,
  );
}

function processorTimes(core: Core): Trial['processorTime'] {
  const { user, system } = process.cpuUsage();
  return { ggsn: core.processorTime('ggsn'), pdf: core.processorTime('pdf'), load: (user + system) / 1000 };
}

async function microsecondsOf(action: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await action();
  return (performance.now() - start) * 1000;
}
