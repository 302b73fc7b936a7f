import { type Clock, systemClock } from '../base/clock.js';
import { NativeClassifier } from '../engine/classifiers/native.js';
import type { Enforcer } from '../engine/enforcer.js';
import { allocateWords } from '../engine/table/memory.js';
import type { Direction } from '../net/filter.js';
import type { Prefix } from '../net/prefix.js';
import { ETHERNET_HEADER_LENGTH } from '../net/protocols.js';
import { SHORT_HEADER_LENGTH } from '../protocols/gtp/header.js';
import { tunnelHeaderLength } from './pipeline/frames.js';
import { NativePipeline } from './pipeline/native.js';
import type { GnEndpoint, Pipeline, PipelineSetup } from './pipeline/pipeline.js';
import { TypeScriptPipeline } from './pipeline/typescript.js';
import { type GnPort, type Port, PortBatch } from './port.js';
import type { Signalling } from './signalling.js';
import { Tap, type TapSetup } from './trace/tap.js';
import { TransmitGuard } from './transmit-guard.js';

/** The most packets taken from one port before the other ports and the worker's messages are served. */
const PACKETS_PER_TURN = 512;

export interface ForwarderOptions extends Pick<PipelineSetup, 'worker' | 'workers'> {
  readonly enforcer: Enforcer;
  readonly signalling: Signalling;
  /** A port that takes frames may have a UDP `socket` beside it, for the G-PDUs that the kernel has reassembled. */
  readonly gn: GnEndpoint & { readonly port: Port; readonly socket?: GnPort };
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

/** A port that packets come from. */
export interface Input extends Path {
  readonly port: Port;
  /** The index of the Gi port, or zero on Gn. */
  readonly ingress: number;
  /** Whether more packets were likely to be waiting when it was last served. */
  hasBacklog: boolean;
}

/** One worker's loop: receive, match, police and encapsulate, send, count. It touches no packet itself. */
export class Forwarder {
  /** Gn's port, then each of Gi's, and then Gn's socket if it has one. */
  readonly inputs: readonly Input[];
  readonly #options: ForwarderOptions;
  readonly #clock: Pick<Clock, 'now'>;
  readonly #guard: TransmitGuard | undefined;
  readonly #sentFrames = allocateWords(1);
  /** Set while a port still holds packets of the last batch. */
  #sending: Promise<void> | undefined;
  /** Set while there are traces. */
  #taps: readonly Tap[] | undefined;

  constructor(options: ForwarderOptions) {
    this.#options = options;
    this.#clock = options.clock ?? systemClock;
    const { enforcer, gn, gi } = options;
    // The Gi ports that have no buffers of their own share one batch.
    let shared: Path | undefined;
    const downlinkFrom = ({ batch }: Port): Path => {
      if (batch !== undefined) return this.#pathFor('downlink', gn.port, batch);
      shared ??= this.#pathFor('downlink', gn.port);
      return shared;
    };
    const uplinkFrom = (port: Port) => inputOf(port, 0, this.#pathFor('uplink', port, port.batch));
    this.inputs = [
      uplinkFrom(gn.port),
      ...gi.map(({ port }, index) => inputOf(port, index, downlinkFrom(port))),
      ...(gn.socket ? [uplinkFrom(gn.socket)] : []),
    ];
    const rings = this.inputs.flatMap(({ port }) => port.transmitRing ?? []);
    this.#guard = rings.length > 0 ? new TransmitGuard(enforcer.share.epochs, rings) : undefined;
  }

  /** Whether a port has yet to take all of the last batch. Nothing is received meanwhile. */
  get isSending(): boolean {
    return this.#sending !== undefined;
  }

  /** Receives and forwards the packets that wait at a port, and returns how many. */
  serve(input: Input): number {
    const { enforcer, signalling, gn } = this.#options;
    const { port, batch, pipeline } = input;
    let packets = 0;
    while (packets < PACKETS_PER_TURN && !this.#sending) {
      input.hasBacklog = port.receive(batch);
      if (batch.count === 0) break;
      packets += batch.count;
      enforcer.enter();
      pipeline.match(input.ingress, this.#clock.now());
      if (this.#taps !== undefined) for (const tap of this.#taps) tap.saveHeaders(batch);
      signalling.attend(batch, pipeline.forward(), port === gn.socket ? gn.socket : undefined);
      const sent = send(input);
      if (batch.replies.length > 0) signalling.sendReplies(batch, enforcer.memory);
      if (sent === undefined) this.#finish(input);
      else this.#sending = this.#finishLater(input, sent);
      if (!input.hasBacklog) break;
    }
    return packets;
  }

  /** Called before the worker sleeps. */
  rest(): void {
    this.#guard?.whenIdle();
  }

  close(): void {
    this.#guard?.close();
  }

  setTaps(setups: readonly TapSetup[]): void {
    const { memory } = this.#options.enforcer;
    this.#taps = setups.length > 0 ? setups.map((setup) => new Tap(setup, memory)) : undefined;
  }

  async idle(): Promise<void> {
    while (this.#sending) await this.#sending;
  }

  /** `gnPort` is where the uplink comes from, or where the downlink goes. */
  #pathFor(direction: Direction, gnPort: Port, batch = PortBatch.withSlots(direction)): Path {
    const { enforcer, gn, gi, worker, workers } = this.#options;
    const setup: PipelineSetup = {
      gn: { ...gn, macAddresses: gnPort.macAddresses },
      gi: gi.map(({ port, prefixes }) => ({
        prefixes,
        macAddresses: direction === 'downlink' && port.stripsFrames ? undefined : port.macAddresses,
      })),
      sentFrames: this.#sentFrames,
      worker,
      workers,
    };
    const pipeline =
      enforcer.classifier instanceof NativeClassifier
        ? new NativePipeline(enforcer.share, enforcer.classifier, batch, setup)
        : new TypeScriptPipeline(enforcer, batch, setup);
    const gnHeader = gnPort.macAddresses ? tunnelHeaderLength(gn.address.family) : SHORT_HEADER_LENGTH;
    const egresses =
      direction === 'downlink'
        ? [{ port: gnPort, header: gnHeader }]
        : gi.map(({ port }) => ({ port, header: port.macAddresses ? ETHERNET_HEADER_LENGTH : 0 }));
    return { batch, pipeline, egresses };
  }

  async #finishLater(path: Path, sent: Promise<unknown>): Promise<void> {
    await sent;
    this.#finish(path);
    this.rest();
  }

  /** Only now does a close that came during the batch get its acknowledgement. */
  #finish({ batch, pipeline }: Path): void {
    if (this.#taps !== undefined) for (const tap of this.#taps) tap.record(batch);
    pipeline.count();
    this.#guard?.afterSend();
    this.#options.enforcer.leave();
    this.#sending = undefined;
  }
}

function inputOf(port: Port, ingress: number, path: Path): Input {
  return { ...path, port, ingress, hasBacklog: false };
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
