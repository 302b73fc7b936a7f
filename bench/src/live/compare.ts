import { DIRECTIONS, type Direction } from '../../../dist/net/filter.js';
import { buildTraffic, type Size } from '../../../dist/tools/bench/live/frames.js';
import type { Observer } from '../../../dist/tools/bench/live/live.js';
import { OurGgsn } from '../../../dist/tools/bench/live/our-ggsn.js';
import type { Subscriber } from '../../../dist/tools/bench/live/plan.js';
import type { Program } from '../../../dist/tools/bench/live/program.js';
import { Testbed } from '../../../dist/tools/bench/live/testbed.js';
import { FLAT_OUT, passes, runTrial, type Trial } from '../../../dist/tools/bench/live/trial.js';
import type { Schedule } from '../rounds.js';
import { startOsmoGgsn } from './osmo.js';

export interface LiveOptions extends Schedule {
  readonly ues: number;
  readonly size: Size;
}

export type SideName = 'osmo-ggsn' | 'tun' | 'raw';

/** One side's turn in one round. */
export interface Turn {
  readonly flatOut: Trial;
  readonly carried: Trial;
}

export interface LiveStanding {
  readonly direction: Direction;
  readonly side: SideName;
  readonly turns: Turn[];
}

/** A side carries a load if it loses at most this percentage. */
export const CARRIED_LOSS = 1;

/** It is offered this share of what it forwarded in the trial before, until it carries that. */
export const BACK_OFF = 0.9;
const ATTEMPTS = 4;

interface Side {
  readonly name: SideName;
  readonly ggsn: Program;
}

/** All sides run throughout, each on a testbed of its own, and take turns so that drift hits all alike. */
export async function compareLive(options: LiveOptions, observer: Observer): Promise<LiveStanding[]> {
  const testbeds: Testbed[] = [];
  const sides: Side[] = [];
  const newTestbed = () => testbeds[testbeds.push(new Testbed()) - 1];
  try {
    const { ggsn, subscribers } = await startOsmoGgsn(newTestbed(), options.ues);
    sides.push({ name: 'osmo-ggsn', ggsn });
    for (const port of ['tun', 'raw'] as const) {
      sides.push({ name: port, ggsn: await OurGgsn.start(newTestbed(), { port, workers: 1, subscribers }) });
    }
    const standings: LiveStanding[] = [];
    for (const direction of DIRECTIONS) {
      standings.push(...(await playRounds(sides, subscribers, direction, options, observer)));
    }
    return standings;
  } finally {
    for (const { ggsn } of sides) await ggsn.stop();
    for (const testbed of testbeds) testbed.close();
  }
}

async function playRounds(
  sides: readonly Side[],
  subscribers: readonly Subscriber[],
  direction: Direction,
  { rounds, seconds, size }: LiveOptions,
  { progress, signal }: Observer,
): Promise<LiveStanding[]> {
  const offers = sides.map(({ name, ggsn }) => {
    const traffic = buildTraffic(ggsn.testbed, subscribers, { direction, size });
    return async (rate: number) => checked(name, await runTrial(ggsn, traffic, { rate, seconds, signal }));
  });
  for (const offer of offers) await offer(FLAT_OUT);
  const standings = sides.map(({ name }): LiveStanding => ({ direction, side: name, turns: [] }));
  for (let round = 0; round < rounds; round++) {
    progress(`${direction}, round ${round + 1} of ${rounds}`);
    for (let turn = 0; turn < sides.length; turn++) {
      const index = (round + turn) % sides.length;
      standings[index].turns.push(await takeTurn(offers[index]));
    }
  }
  return standings;
}

async function takeTurn(offer: (rate: number) => Promise<Trial>): Promise<Turn> {
  const flatOut = await offer(FLAT_OUT);
  let carried = flatOut;
  for (let attempt = 0; attempt < ATTEMPTS && !passes(carried, CARRIED_LOSS); attempt++) {
    carried = await offer(carried.forwardedRate * BACK_OFF);
  }
  return { flatOut, carried };
}

/** Packets that the sink could not check would count against the side that sent them. */
function checked(name: string, trial: Trial): Trial {
  const { sent, arrived, wrong, duplicated, unchecked } = trial;
  if (arrived > 0 && wrong + duplicated + unchecked === 0) return trial;
  throw new Error(
    `${name}: of ${sent} packets, ${arrived} arrived sound, ${wrong} altered, ${duplicated} twice, ` +
      `and ${unchecked} found the sink full`,
  );
}
