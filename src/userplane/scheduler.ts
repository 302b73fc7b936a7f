import { systemClock } from '../base/clock.js';
import type { Forwarder, Input } from './forwarder.js';
import { BulkModeration, Moderation, PAUSE, pause } from './moderation.js';

/** In milliseconds: how long a loaded worker polls empty rings before it sleeps. */
const POLL_TIME = 0.2;

/** In milliseconds: how long it polls before its other ports and its messages get their turn. */
const TIME_SLICE = 0.5;

/**
 * Decides when a worker serves which port. It sleeps in its event loop until a port is readable. Under load it
 * polls the ports whose rings it can read without a system call, and moderates its wake-ups by the others.
 */
export class Scheduler {
  readonly #forwarder: Forwarder;
  readonly #onError: (error: unknown, input: Input) => void;
  readonly #moderation = new Moderation();
  readonly #bulk: BulkModeration;
  readonly #polled: readonly Input[];
  #nextSlice: NodeJS.Immediate | undefined;
  #lastPacket = 0;
  #isStopped = false;

  constructor(forwarder: Forwarder, onError: (error: unknown, input: Input) => void) {
    this.#forwarder = forwarder;
    this.#onError = onError;
    this.#bulk = new BulkModeration(() =>
      forwarder.inputs.reduce((sum, { port }) => sum + (port.takeOffloaded?.() ?? 0), 0),
    );
    this.#polled = forwarder.inputs.filter(({ port }) => port.wakeUps !== undefined);
  }

  start(): void {
    for (const input of this.#forwarder.inputs)
      input.port.watch(input.port.wakeUps === undefined ? () => this.#serveOnce(input) : () => this.#wake());
    // Frames that came before this worker did have raised no wake-up for it.
    if (this.#polled.length > 0) this.#wake();
  }

  stop(): void {
    this.#isStopped = true;
    clearImmediate(this.#nextSlice);
  }

  #serveOnce(input: Input): void {
    const packets = this.#serve(input);
    if (this.#nextSlice !== undefined) return;
    const milliseconds = packets > 0 ? this.#moderate(input, packets) : 0;
    this.#forwarder.rest();
    // Never pause during an unfinished send, since that would delay the acknowledgement of a gate's close.
    if (milliseconds > 0 && !this.#forwarder.isSending) pause(milliseconds);
  }

  /** Returns how long to pause after a port has given that many packets. */
  #moderate(input: Input, packets: number): number {
    const now = input.batch.times[0];
    this.#bulk.count(packets);
    const bulkPause = this.#bulk.pauseAt(now);
    if (bulkPause === 0) return this.#moderation.shouldPause(now, packets, input.hasBacklog) ? PAUSE : 0;
    // TCP flows both ways, and neither direction should wait through two long pauses.
    const { inputs } = this.#forwarder;
    for (const other of inputs) if (other !== input) this.#bulk.count(this.#serve(other));
    return inputs.some(({ hasBacklog }) => hasBacklog) ? 0 : bulkPause;
  }

  #wake(): void {
    if (this.#nextSlice === undefined) this.#poll();
  }

  readonly #poll = () => {
    for (const { port } of this.#polled) port.wakeUps?.disable();
    const start = systemClock.now();
    let isBusy = true;
    for (let now = start; isBusy && now - start < TIME_SLICE && !this.#forwarder.isSending; ) {
      let packets = 0;
      for (const input of this.#polled) packets += this.#serve(input);
      now = systemClock.now();
      const isLoaded = this.#moderation.isLoaded(now, packets);
      if (packets > 0) this.#lastPacket = now;
      isBusy = packets > 0 || (isLoaded && now - this.#lastPacket < POLL_TIME);
    }
    if (this.#isStopped) return;
    const maySleep = !isBusy && this.#polled.every(({ port }) => port.wakeUps?.enable());
    this.#nextSlice = maySleep ? undefined : setImmediate(this.#poll);
    // Also if it may not sleep: frames that make no batch, such as ARP, could keep a close waiting for ever.
    if (!isBusy) this.#forwarder.rest();
  };

  #serve(input: Input): number {
    try {
      return this.#isStopped ? 0 : this.#forwarder.serve(input);
    } catch (error) {
      this.#onError(error, input);
      return 0;
    }
  }
}
