import type { Moment } from './transport-parser.js';

/** How long a hole is waited for, before its octets count as missing. */
const MAX_EARLY_SEGMENTS = 1024;
const MAX_WAIT_SECONDS = 30;

export interface Segment {
  readonly moment: Moment;
  readonly sequence: number;
  readonly payload: Buffer;
  /** More than `payload.length` if the snap length cut the frame. */
  readonly length: number;
}

/** Hears a stream in order. `moment` is that of the latest frame which it took to get this far. */
export interface StreamListener {
  data(bytes: Buffer, moment: Moment): void;
  missing(length: number, moment: Moment): void;
}

/** Puts one direction of a TCP connection in order. Of two copies of an octet, one counts. */
export class TcpStream {
  readonly #listener: StreamListener;
  /** Those behind a hole, lowest first. */
  readonly #early: Segment[] = [];
  #held = 0;
  #next: number;
  #moment: Moment = { frame: 0, time: 0 };

  constructor(firstSequence: number, listener: StreamListener) {
    this.#next = firstSequence;
    this.#listener = listener;
  }

  /** In octets. */
  get held(): number {
    return this.#held;
  }

  push(segment: Segment): void {
    const ahead = this.#ahead(segment);
    if (ahead + segment.length <= 0) return;
    const place = this.#early.findLastIndex((other) => this.#ahead(other) <= ahead) + 1;
    // A copy, because a view would hold on to a whole piece of the file.
    this.#early.splice(place, 0, { ...segment, payload: Buffer.from(segment.payload) });
    this.#held += segment.payload.length;
    this.#deliver(
      ({ moment }) =>
        this.#early.length > MAX_EARLY_SEGMENTS || segment.moment.time - moment.time > MAX_WAIT_SECONDS,
    );
  }

  /** Gives up on every hole. */
  end(): void {
    this.#deliver(() => true);
  }

  /** Sequence numbers wrap (RFC 9293 §3.4). */
  #ahead({ sequence }: Segment): number {
    return (sequence - this.#next) | 0;
  }

  #deliver(hasWaitedEnough: (first: Segment) => boolean): void {
    while (this.#early.length > 0) {
      const [first] = this.#early;
      const ahead = this.#ahead(first);
      if (ahead > 0 && !hasWaitedEnough(first)) return;
      const { moment, sequence, payload, length } = first;
      this.#early.shift();
      this.#held -= payload.length;
      if (ahead + length <= 0) continue;
      if (moment.frame > this.#moment.frame) this.#moment = moment;
      const seen = Math.max(-ahead, 0);
      const uncaptured = length - Math.max(seen, payload.length);
      if (ahead > 0) this.#listener.missing(ahead, this.#moment);
      if (seen < payload.length) this.#listener.data(payload.subarray(seen), this.#moment);
      if (uncaptured > 0) this.#listener.missing(uncaptured, this.#moment);
      this.#next = (sequence + length) >>> 0;
    }
  }
}
