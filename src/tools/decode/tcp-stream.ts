import type { FramePosition } from './transport-parser.js';

/** How long a hole is waited for, before its octets count as missing. */
const MAX_OUT_OF_ORDER_SEGMENTS = 1024;
const MAX_WAIT_SECONDS = 30;

export interface Segment {
  readonly position: FramePosition;
  readonly sequence: number;
  readonly payload: Buffer;
  /** More than `payload.length` if the snap length cut the frame. */
  readonly length: number;
}

/** Hears a stream in order. `position` is that of the latest frame which it took to get this far. */
export interface StreamListener {
  data(bytes: Buffer, position: FramePosition): void;
  missing(length: number, position: FramePosition): void;
}

/** Puts one direction of a TCP connection in order. Of two copies of an octet, one counts. */
export class TcpStream {
  readonly #listener: StreamListener;
  /** Those behind a hole, lowest first. */
  readonly #outOfOrder: Segment[] = [];
  #bufferedLength = 0;
  #next: number;
  #position: FramePosition = { frame: 0, time: 0 };

  constructor(firstSequence: number, listener: StreamListener) {
    this.#next = firstSequence;
    this.#listener = listener;
  }

  /** In octets. */
  get bufferedLength(): number {
    return this.#bufferedLength;
  }

  push(segment: Segment): void {
    const ahead = this.#ahead(segment);
    if (ahead + segment.length <= 0) return;
    const place = this.#outOfOrder.findLastIndex((other) => this.#ahead(other) <= ahead) + 1;
    // A copy, because a view would hold on to a whole piece of the file.
    this.#outOfOrder.splice(place, 0, { ...segment, payload: Buffer.from(segment.payload) });
    this.#bufferedLength += segment.payload.length;
    this.#deliver(
      ({ position }) =>
        this.#outOfOrder.length > MAX_OUT_OF_ORDER_SEGMENTS ||
        segment.position.time - position.time > MAX_WAIT_SECONDS,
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
    while (this.#outOfOrder.length > 0) {
      const [first] = this.#outOfOrder;
      const ahead = this.#ahead(first);
      if (ahead > 0 && !hasWaitedEnough(first)) return;
      const { position, sequence, payload, length } = first;
      this.#outOfOrder.shift();
      this.#bufferedLength -= payload.length;
      if (ahead + length <= 0) continue;
      if (position.frame > this.#position.frame) this.#position = position;
      const seen = Math.max(-ahead, 0);
      const uncaptured = length - Math.max(seen, payload.length);
      if (ahead > 0) this.#listener.missing(ahead, this.#position);
      if (seen < payload.length) this.#listener.data(payload.subarray(seen), this.#position);
      if (uncaptured > 0) this.#listener.missing(uncaptured, this.#position);
      this.#next = (sequence + length) >>> 0;
    }
  }
}
