import { systemClock } from '../../base/clock.js';
import type { Enforcer } from '../../engine/enforcer.js';
import { allocateRegion } from '../../engine/table/memory.js';
import { Forwarder } from '../../userplane/forwarder.js';
import type { GnEndpoint } from '../../userplane/pipeline/pipeline.js';
import { type GnPort, PortBatch } from '../../userplane/port.js';
import { Signalling } from '../../userplane/signalling.js';
import { OUTGOING_MAC_ADDRESSES } from './frames.js';
import type { Run } from './replay.js';
import type { Trace } from './trace.js';

/** A receive ring as AF_XDP sets one up by default: its buffers, their size, and the room before each frame. */
const RING = { buffers: 2048, bufferBytes: 2048, headroom: 256 } as const;

/**
 * The policer's clock runs this much faster than the system's. One context can get far more from memory than the
 * highest rate allows, and a packet dropped for its rate would be spared most of the work.
 */
const CLOCK_SPEED = 100;

export interface TurnOptions {
  readonly gn: GnEndpoint;
  readonly batchSize: number;
  /** By the system's clock. The policer counts from then, in every worker. */
  readonly startTime: number;
  readonly worker: number;
  readonly workers: number;
}

/** Stands in for a NIC. It hands out a trace's frames from its ring, and takes what is sent at no cost. */
class RingPort implements GnPort {
  readonly method = 'memory';
  readonly macAddresses = allocateRegion(OUTGOING_MAC_ADDRESSES.length);
  readonly batch: PortBatch;
  /** How many frames its trace has. */
  readonly frames: number;
  onSend: ((frame: Uint8Array) => void) | undefined;
  readonly #trace: Trace;
  readonly #stride: number;
  readonly #lengths = new Int32Array(RING.buffers);
  /** The ring in pieces of one batch each. */
  readonly #descriptors: { readonly offsets: Int32Array; readonly lengths: Int32Array }[] = [];
  readonly #batchSize: number;
  #nextFrame: number;
  #filled = 0;
  #taken = 0;

  constructor(trace: Trace, { batchSize, worker, workers }: TurnOptions) {
    const longest = trace.lengths.reduce((most, length) => Math.max(most, length), 0);
    this.frames = trace.offsets.length;
    this.#trace = trace;
    this.#batchSize = batchSize;
    this.#stride = Math.ceil((RING.headroom + longest) / RING.bufferBytes) * RING.bufferBytes;
    this.batch = new PortBatch(trace.direction, allocateRegion(RING.buffers * this.#stride));
    this.macAddresses.set(OUTGOING_MAC_ADDRESSES);
    this.#nextFrame = Math.floor((this.frames * worker) / workers);
    const offsets = Int32Array.from(this.#lengths, (_, buffer) => buffer * this.#stride + RING.headroom);
    for (let first = 0; first < RING.buffers; first += batchSize) {
      const end = first + batchSize;
      this.#descriptors.push({
        offsets: offsets.subarray(first, end),
        lengths: this.#lengths.subarray(first, end),
      });
    }
  }

  get isEmpty(): boolean {
    return this.#taken * this.#batchSize >= this.#filled;
  }

  /** Copies the trace's next frames into the ring, as a NIC's DMA would. */
  fill(count: number): void {
    const { data, offsets, lengths } = this.#trace;
    const [from, to] = [data, this.batch.data].map(
      ({ buffer, byteOffset, length }) => new Int32Array(buffer, byteOffset, length >> 2),
    );
    for (let buffer = 0; buffer < count; buffer++) {
      const source = offsets[this.#nextFrame] >> 2;
      const target = (buffer * this.#stride + RING.headroom) >> 2;
      const length = lengths[this.#nextFrame];
      for (let word = 0; word * 4 < length; word++) to[target + word] = from[source + word];
      this.#lengths[buffer] = length;
      if (++this.#nextFrame === this.frames) this.#nextFrame = 0;
    }
    this.#filled = count;
    this.#taken = 0;
  }

  receive(batch: PortBatch): boolean {
    batch.count = Math.max(Math.min(this.#batchSize, this.#filled - this.#taken * this.#batchSize), 0);
    if (batch.count === 0) return false;
    const { offsets, lengths } = this.#descriptors[this.#taken++];
    batch.offsets.set(offsets);
    batch.lengths.set(lengths);
    return true;
  }

  send(batch: PortBatch, first: number, end: number, header: number): undefined {
    if (this.onSend === undefined) return;
    for (const index of batch.sendList.subarray(first, end)) {
      const ip = batch.ipOffsets[index];
      this.onSend(batch.data.subarray(ip - header, ip + batch.ipLengths[index]));
    }
  }

  sendOne(): void {}
  watch(): void {}
  close(): void {}
}

/** Cycles through traces of Ethernet frames with the GGSN's own `Forwarder`, between ports that cost nothing. */
export class TurnReplay {
  readonly #forwarder: Forwarder;
  readonly #gn: RingPort;
  readonly #gi: RingPort;

  constructor(enforcer: Enforcer, traces: readonly Trace[], options: TurnOptions) {
    const { gn, worker, workers } = options;
    const portFor = (direction: Trace['direction']) => {
      const none = {
        direction,
        data: new Uint8Array(),
        offsets: new Int32Array(),
        lengths: new Int32Array(),
      };
      return new RingPort(traces.find((trace) => trace.direction === direction) ?? none, options);
    };
    this.#gn = portFor('uplink');
    this.#gi = portFor('downlink');
    this.#forwarder = new Forwarder({
      enforcer,
      signalling: new Signalling(this.#gn, gn.address, workers, () => {}),
      gn: { ...gn, port: this.#gn },
      gi: [{ port: this.#gi, prefixes: [] }],
      worker,
      workers,
      clock: { now: () => (systemClock.now() - options.startTime) * CLOCK_SPEED },
    });
  }

  /** Takes every frame once, and shows each that is sent to `inspect`. */
  pass(inspect?: (frame: Uint8Array) => void): void {
    this.#gn.onSend = this.#gi.onSend = inspect;
    for (const port of [this.#gi, this.#gn]) {
      for (let left = port.frames; left > 0; left -= RING.buffers)
        this.#turn(port, Math.min(left, RING.buffers));
    }
    this.#gn.onSend = this.#gi.onSend = undefined;
  }

  /** Only the forwarder is timed, and not the filling of the rings. Each direction gets its share of the frames. */
  run(duration: number): Run {
    const start = systemClock.now();
    let [uplink, downlink, busy] = [0, 0, 0];
    do {
      const isUplink = this.#gi.frames === 0 || uplink * this.#gi.frames < downlink * this.#gn.frames;
      busy += this.#turn(isUplink ? this.#gn : this.#gi, RING.buffers);
      if (isUplink) uplink += RING.buffers;
      else downlink += RING.buffers;
    } while (systemClock.now() - start < duration);
    const end = systemClock.now();
    return { packets: uplink + downlink, start, end, untimed: end - start - busy };
  }

  /** Returns the milliseconds that the forwarder took. */
  #turn(port: RingPort, frames: number): number {
    const input = this.#forwarder.inputs[port === this.#gn ? 0 : 1];
    port.fill(frames);
    const start = systemClock.now();
    while (!port.isEmpty) this.#forwarder.serve(input);
    return systemClock.now() - start;
  }
}
