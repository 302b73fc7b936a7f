// Live packet traces. This file selects the packets and drains the workers' rings, packet-comments.ts
// describes each verdict, and output.ts queues the pcapng for the reader.

import { setImmediate, setTimeout } from 'node:timers/promises';
import { systemClock } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import type { GateEngine } from '../../engine/engine.js';
import type { ContextModel, UeModel } from '../../engine/model/model.js';
import type { Address } from '../../net/address.js';
import { prefixOf } from '../../net/prefix.js';
import { TraceRing } from '../../userplane/trace/ring.js';
import { SharedSubject, type Subject } from '../../userplane/trace/subject.js';
import type { TapSetup } from '../../userplane/trace/tap.js';
import type { UserPlane } from '../../userplane/user-plane.js';
import type { SignallingEvents } from '../events.js';
import type { PdnConnections } from '../pdn-connections.js';
import { TraceOutput } from './output.js';
import { PacketComments } from './packet-comments.js';

/**
 * In milliseconds: the wait between polls of empty rings, and the longest that one poll may delay signalling.
 */
const POLL_INTERVAL = 5;
const TIME_SLICE = 2;

export interface TraceOptions extends TraceSelector, Pick<TapSetup, 'direction' | 'codes' | 'snapLength'> {
  readonly count: number;
  /** In milliseconds. */
  readonly duration: number;
  /** The octets that may wait for the reader. */
  readonly buffer: number;
}

export interface TraceEnvironment {
  readonly engine: GateEngine;
  readonly connections: PdnConnections;
  readonly events: SignallingEvents;
  readonly userPlane: UserPlane;
}

/** One live trace. It empties the workers' rings whether or not its reader keeps up. */
export class Trace {
  readonly #options: TraceOptions;
  readonly #environment: TraceEnvironment;
  readonly #rings: readonly TraceRing[];
  readonly #subject: SharedSubject | undefined;
  readonly #comments: PacketComments;
  readonly #output: TraceOutput;
  #state: 'starting' | 'running' | 'ended' = 'starting';
  #whyEnded: string | undefined;
  #wakeReader = () => {};

  constructor(options: TraceOptions, environment: TraceEnvironment) {
    const { engine, connections, userPlane } = environment;
    this.#options = options;
    this.#environment = environment;
    this.#rings = Array.from({ length: userPlane.workers }, () => new TraceRing());
    this.#comments = new PacketComments(engine);
    this.#output = new TraceOutput(options.buffer);
    const subject = subjectOf(options, engine, connections);
    this.#subject = subject && new SharedSubject();
    if (subject) this.#subject?.write(subject);
  }

  /** Runs the trace, and resolves once the workers have removed its taps. Queued output may still be read. */
  async run(log: Log): Promise<void> {
    const { userPlane, events } = this.#environment;
    const { direction, codes, snapLength, duration } = this.#options;
    const subject = this.#subject?.memory;
    const taps = this.#rings.map(({ memory }) => ({ ring: memory, subject, direction, codes, snapLength }));
    // Refresh on each GTP-C message. A new context is in the table before its response is sent, so its first
    // packet is traced.
    events.on('gtp', this.#refreshSubject);
    await userPlane.addTaps(taps);
    log.info('a trace started');
    const cancelTimer = systemClock.after(duration, () => this.end('its time was up'));
    this.#state = 'running';
    while (this.#whyEnded === undefined) {
      this.#refreshSubject();
      await (this.#drain() ? setImmediate() : setTimeout(POLL_INTERVAL));
    }
    cancelTimer();
    events.off('gtp', this.#refreshSubject);
    await userPlane.removeTaps(taps);
    while (this.#drain()) await setImmediate();
    this.#output.addStatistics(this.#whyEnded);
    this.#state = 'ended';
    this.#wakeReader();
    log.info(
      { packets: this.#output.packets, missed: this.#output.missed, why: this.#whyEnded },
      'a trace ended',
    );
  }

  end(why: string): void {
    this.#whyEnded ??= why;
  }

  /** The next chunk of pcapng, or undefined after the last. The first comes once every worker has its tap. */
  async read(): Promise<Buffer | undefined> {
    for (;;) {
      const chunk = this.#state === 'starting' ? undefined : this.#output.take();
      if (chunk !== undefined || this.#state === 'ended') return chunk;
      await new Promise<void>((resolve) => {
        this.#wakeReader = resolve;
      });
    }
  }

  readonly #refreshSubject = () => {
    const { engine, connections } = this.#environment;
    try {
      const subject = subjectOf(this.#options, engine, connections);
      if (subject) this.#subject?.write(subject);
    } catch (error) {
      this.end(messageOf(error));
    }
  };

  /** Merges the rings' records in time order, for one time slice. Returns true if more may be waiting. */
  #drain(): boolean {
    const output = this.#output;
    const deadline = performance.now() + TIME_SLICE;
    const heads = this.#rings.map((ring) => ring.peek());
    this.#wakeReader();
    while (output.packets < this.#options.count) {
      const times = heads.map((head) => head?.time ?? Number.POSITIVE_INFINITY);
      const first = times.indexOf(Math.min(...times));
      const record = heads[first];
      if (record === undefined) {
        for (const ring of this.#rings) output.missed += ring.takeMissed();
        return false;
      }
      const ring = this.#rings[first];
      output.missed += ring.takeMissed();
      if (output.isFull) output.missed++;
      else output.add(record, this.#comments.of(record));
      ring.pass();
      heads[first] = ring.peek();
      if (performance.now() > deadline) return true;
    }
    this.end('it reached its count');
    return false;
  }
}

/** Selects the packets to trace, by at most one of these fields. The UE or context need not exist yet. */
interface TraceSelector {
  readonly address?: Address;
  readonly imsi?: string;
  readonly context?: string;
  readonly teid?: number;
}

/** The prefixes, TEIDs and tunnels that a selector matches now. Undefined means all packets. */
function subjectOf(
  { address, imsi, context, teid }: TraceSelector,
  engine: GateEngine,
  connections: PdnConnections,
): Subject | undefined {
  if (imsi !== undefined) return ofUes(connections.ofSubscriber(imsi).map(({ connection }) => connection.ue));
  if (context !== undefined) return ofContext(engine.contextNamed(context));
  if (teid !== undefined) return { ...ofContext(engine.contextWithTeid(teid)), teids: [teid] };
  if (address === undefined) return undefined;
  const ue = engine.directory.ueAt(address);
  return ue ? ofUes([ue]) : { prefixes: [prefixOf(address)], teids: [], tunnels: [] };
}

function ofUes(repeated: readonly UeModel[]): Subject {
  const ues = [...new Set(repeated)];
  return {
    prefixes: ues.flatMap(({ prefixes }) => prefixes),
    teids: ues.flatMap(({ contexts }) => contexts.map(({ teid }) => teid)),
    tunnels: [],
  };
}

function ofContext(context: ContextModel | undefined): Subject {
  return { prefixes: [], teids: context ? [context.teid] : [], tunnels: context ? [context.tunnel] : [] };
}
