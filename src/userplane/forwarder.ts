import { type Clock, systemClock } from '../base/clock.js';
import { NativeClassifier } from '../engine/classifiers/native.js';
import type { Enforcer } from '../engine/enforcer.js';
import type { Direction } from '../net/filter.js';
import type { Prefix } from '../net/prefix.js';
import { ETHERNET_HEADER_LENGTH } from '../net/protocols.js';
import { SHORT_HEADER_LENGTH } from '../protocols/gtp/header.js';
import { Moderation, pause } from './moderation.js';
import { tunnelHeaderLength } from './pipeline/frames.js';
import { NativePipeline } from './pipeline/native.js';
import type { GnEndpoint, Pipeline, PipelineSetup } from './pipeline/pipeline.js';
import { TypeScriptPipeline } from './pipeline/typescript.js';
import { type Port, PortBatch } from './port.js';
import type { Signalling } from './signalling.js';
import { Tap, type TapSetup } from './trace/tap.js';

/** The most packets taken from one port before the other ports and the worker's messages are served. */
const PACKETS_PER_TURN = 512;

export interface ForwarderOptions extends Pick<PipelineSetup, 'worker' | 'workers'> {
  readonly enforcer: Enforcer;
  readonly signalling: Signalling;
  readonly gn: GnEndpoint & { readonly port: Port };
  /** Each port with the UE addresses that belong behind it. */
  readonly gi: readonly { readonly port: Port; readonly prefixes: readonly Prefix[] }[];
  readonly clock?: Pick<Clock, 'now'>;
}

/** A port, and the length of the headers that the pipeline writes before each IP packet for it. */
interface Egress {
  readonly port: Port;
  readonly header: number;
}

/** A batch, the steps that are bound to it, and the ports that its packets may leave by. */
interface Path {
  readonly batch: PortBatch;
  readonly pipeline: Pipeline;
  readonly egresses: readonly Egress[];
}

/** One worker's loop: receive, match, police and encapsulate, send, count. It touches no packet itself. */
export class Forwarder {
  readonly #options: ForwarderOptions;
  readonly #clock: Pick<Clock, 'now'>;
  readonly #moderation = new Moderation();
  readonly #uplink: Path;
  /** One for each Gi port. The ports that have no buffers of their own share one. */
  readonly #downlinks: readonly Path[];
  /** Set while a port still holds packets of the last batch. */
  #sending: Promise<void> | undefined;
  /** Set while there are traces. */
  #taps: readonly Tap[] | undefined;

  constructor(options: ForwarderOptions) {
    this.#options = options;
    this.#clock = options.clock ?? systemClock;
    this.#uplink = this.#pathFor('uplink', options.gn.port.batch);
    let shared: Path | undefined;
    this.#downlinks = options.gi.map(({ port }) => {
      if (port.batch !== undefined) return this.#pathFor('downlink', port.batch);
      shared ??= this.#pathFor('downlink');
      return shared;
    });
  }

  /** Receives and forwards waiting packets from the Gi port with that index or, without an argument, from Gn. */
  serve(ingress?: number): void {
    const { enforcer, signalling, gn, gi } = this.#options;
    const { port } = ingress === undefined ? gn : gi[ingress];
    const path = ingress === undefined ? this.#uplink : this.#downlinks[ingress];
    const { batch, pipeline } = path;
    let packets = 0;
    let more = true;
    while (more && packets < PACKETS_PER_TURN && !this.#sending) {
      more = port.receive(batch);
      if (batch.count === 0) break;
      packets += batch.count;
      enforcer.enter();
      pipeline.match(ingress ?? 0, this.#clock.now());
      if (this.#taps !== undefined) for (const tap of this.#taps) tap.saveHeaders(batch);
      signalling.attend(batch, pipeline.forward());
      const sent = send(path);
      if (sent === undefined) this.#finish(path);
      else this.#sending = sent.then(() => this.#finish(path));
    }
    // Never pause during an unfinished send, since that would delay the acknowledgement of a gate's close.
    if (packets > 0 && this.#moderation.shouldPause(batch.times[0], packets, more) && !this.#sending) pause();
  }

  setTaps(setups: readonly TapSetup[]): void {
    const { memory } = this.#options.enforcer;
    this.#taps = setups.length > 0 ? setups.map((setup) => new Tap(setup, memory)) : undefined;
  }

  async idle(): Promise<void> {
    while (this.#sending) await this.#sending;
  }

  #pathFor(direction: Direction, batch = PortBatch.withSlots(direction)): Path {
    const { enforcer, gn, gi, worker, workers } = this.#options;
    const setup: PipelineSetup = {
      gn: { ...gn, macAddresses: gn.port.macAddresses },
      gi: gi.map(({ port, prefixes }) => ({ prefixes, macAddresses: port.macAddresses })),
      worker,
      workers,
    };
    const pipeline =
      enforcer.classifier instanceof NativeClassifier
        ? new NativePipeline(enforcer.share, enforcer.classifier, batch, setup)
        : new TypeScriptPipeline(enforcer, batch, setup);
    const gnHeader = gn.port.macAddresses ? tunnelHeaderLength(gn.address.family) : SHORT_HEADER_LENGTH;
    const egresses =
      direction === 'downlink'
        ? [{ port: gn.port, header: gnHeader }]
        : gi.map(({ port }) => ({ port, header: port.macAddresses ? ETHERNET_HEADER_LENGTH : 0 }));
    return { batch, pipeline, egresses };
  }

  /** Only now does a close that came during the batch get its acknowledgement. */
  #finish({ batch, pipeline }: Path): void {
    if (this.#taps !== undefined) for (const tap of this.#taps) tap.record(batch);
    pipeline.count();
    this.#options.enforcer.leave();
    this.#sending = undefined;
  }
}

/** Gives each port its part of the send list. Returns a promise if one of them still holds packets. */
function send({ batch, pipeline: { sendEnds }, egresses }: Path): Promise<unknown> | undefined {
  let pending: Promise<unknown> | undefined;
  for (let egress = 0, first = 0; egress < egresses.length; first = sendEnds[egress++]) {
    if (sendEnds[egress] === first) continue;
    const sent = egresses[egress].port.send(batch, first, sendEnds[egress], egresses[egress].header);
    if (sent !== undefined) pending = pending === undefined ? sent : Promise.all([pending, sent]);
  }
  return pending;
}
