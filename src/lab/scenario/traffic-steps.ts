import { setTimeout } from 'node:timers/promises';
import { quote } from '../../base/text.js';
import type { Direction } from '../../net/filter.js';
import { buildUdpPacket } from '../../net/packet-builder.js';
import { type Burst, countArrived, type Probe } from '../record/entries.js';
import type { Recording } from '../record/recording.js';
import type { FarEnd } from '../testbed/far-end.js';
import type { Testbed } from '../testbed/testbed.js';
import { until } from '../until.js';
import type { BearerSteps } from './bearer-steps.js';
import { Probes } from './probes.js';
import type { LocatedStep } from './scenario-file.js';
import type { StepOf } from './step-schema.js';
import type { Flow } from './value-schemas.js';

const DEFAULTS = { count: 5, every: 20 };

/** How long to wait, in milliseconds, for packets that should pass and for those that should be dropped. */
const ARRIVAL_TIMEOUT = { passed: 5000, dropped: 200 };

const GI = 'Gi';

type SendStep = StepOf<'send'> & Pick<LocatedStep, 'error'>;

/** The packets of one flow in one direction, and what should become of them. */
interface Stream extends Burst {
  readonly probes: Probe[];
  readonly flow: Flow;
  readonly step: SendStep;
}

/** Runs the `send` steps: sends numbered user packets, and checks where they arrive. */
export class TrafficSteps {
  readonly #testbed: Testbed;
  readonly #bearers: BearerSteps;
  readonly #recording: Recording;
  readonly #signal: AbortSignal | undefined;
  readonly #probes = new Probes();
  readonly #streams: Stream[] = [];
  readonly #stopWatching: (() => void) | undefined;

  constructor(testbed: Testbed, bearers: BearerSteps, recording: Recording, signal?: AbortSignal) {
    this.#testbed = testbed;
    this.#bearers = bearers;
    this.#recording = recording;
    this.#signal = signal;
    this.#stopWatching = testbed.farEnd?.watch((packet) => this.#probes.arrive(packet, GI));
  }

  async send(step: SendStep, flows: readonly Flow[]): Promise<void> {
    const { farEnd } = this.#testbed;
    if (farEnd === undefined) throw new Error('there is no far end');
    const { count = DEFAULTS.count, every = DEFAULTS.every } = step;
    const streams = flows.flatMap((flow) =>
      (['uplink', 'downlink'] as const)
        .filter((direction) => step[direction] !== undefined)
        .map((direction): Stream => ({ kind: 'burst', name: flow.name, direction, probes: [], flow, step })),
    );
    for (const flow of flows) await farEnd.listen(flow.farEnd);
    const dropsBefore = this.#countDrops();
    for (let round = 0; round < count; round++) {
      if (round > 0) await setTimeout(every, undefined, { signal: this.#signal });
      for (const stream of streams) await this.#sendOne(stream, farEnd);
      this.#collect();
    }
    await this.#waitUntilProcessed(streams, dropsBefore, step.within);
    this.#streams.push(...streams);
    for (const { kind, name, direction, probes } of streams)
      this.#recording.add({ kind, name, direction, probes });
    const mismatches = streams.flatMap((stream) => mismatchOf(stream) ?? []);
    if (mismatches.length > 0) throw new Error(mismatches.join('; '));
  }

  /** A packet that should have been dropped fails its step, however late it arrives. */
  findLateArrival(): Error | undefined {
    this.#collect();
    const stream = this.#streams.find(mismatchOf);
    return stream?.step.error(`${mismatchOf(stream)}, after the step had ended`);
  }

  close(): void {
    this.#stopWatching?.();
  }

  #sendOne({ direction, probes, flow, step }: Stream, farEnd: FarEnd): Promise<void> {
    const { addresses } = this.#bearers;
    const ue = { address: addresses.ue, port: flow.ue };
    const far = { address: addresses['far-end'], port: flow.farEnd };
    const [source, destination] = direction === 'uplink' ? [ue, far] : [far, ue];
    const probe = { sentAt: this.#recording.now() };
    const payload = this.#probes.payloadFor(probe, source.port, destination.port);
    probes.push(probe);
    if (direction === 'downlink') return farEnd.send(source, destination, payload);
    const context = this.#bearers.named(step.context ?? flow.context);
    return context.send(buildUdpPacket(source, destination, payload), { evenIfEnded: true });
  }

  /**
   * Waits until every packet has arrived or been dropped, so that the next step cannot affect any of them.
   */
  async #waitUntilProcessed(
    streams: readonly Stream[],
    dropsBefore: number | undefined,
    within?: number,
  ): Promise<void> {
    const missing = (among: readonly Stream[]) => {
      this.#collect();
      return among.reduce((sum, stream) => sum + stream.probes.length - countArrived(stream), 0);
    };
    const wait = (condition: () => boolean, time: number) => until(condition, within ?? time, this.#signal);
    const toPass = streams.filter(({ step, direction }) => step[direction] === 'passed');
    await wait(() => missing(toPass) === 0, ARRIVAL_TIMEOUT.passed);
    // The drop counters of the lab's own GGSN show when it has finished. An external GGSN gets a fixed time.
    if (dropsBefore === undefined) await wait(() => missing(streams) === 0, ARRIVAL_TIMEOUT.dropped);
    else
      await wait(() => missing(streams) <= (this.#countDrops() ?? 0) - dropsBefore, ARRIVAL_TIMEOUT.passed);
  }

  #countDrops(): number | undefined {
    const counters = this.#testbed.ggsn?.engine.counters();
    const drops = counters && Object.values(counters).flatMap(({ dropped }) => Object.values(dropped));
    return drops?.reduce((sum, { packets }) => sum + packets, 0);
  }

  #collect(): void {
    for (const { name, context } of this.#bearers.contexts)
      for (const packet of context.drain()) this.#probes.arrive(packet, name);
  }
}

function mismatchOf(stream: Stream): string | undefined {
  const { name, direction, probes, flow, step } = stream;
  const arrived = probes.filter(({ arrivedOn }) => arrivedOn !== undefined);
  const subject = `${quote(name)} ${direction}`;
  const count = `${arrived.length} of ${probes.length} arrived`;
  if (step[direction] === 'dropped') {
    if (arrived.length === 0) return undefined;
    return `expected ${subject} to be dropped, but ${count}${placeOf(direction, arrived[0])}`;
  }
  if (arrived.length < probes.length) return `expected ${subject} to pass, but ${count}`;
  const place = direction === 'uplink' ? GI : (step.context ?? flow.context);
  const stray = arrived.find(({ arrivedOn }) => arrivedOn !== place);
  return stray && `expected ${subject} on ${quote(place)}, but it came${placeOf(direction, stray)}`;
}

function placeOf(direction: Direction, { arrivedOn = '' }: Probe): string {
  return direction === 'uplink' ? '' : ` on ${quote(arrivedOn)}`;
}
