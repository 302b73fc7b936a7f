import type { FramePosition } from './transport-parser.js';

/** Limits on the wait for a gap in the sequence to be filled. Beyond either, its octets count as missing. */
const MAX_OUT_OF_ORDER_SEGMENTS = 1024;
const MAX_WAIT_SECONDS = 30;

export interface Segment {
  readonly position: FramePosition;
  readonly sequence: number;
  readonly payload: Buffer;
  /** The payload's length on the wire, which exceeds `payload.length` if the snap length cut the frame. */
  readonly length: number;
}

/** Receives a stream in order. `position` is that of the latest frame needed to get this far. */
export interface StreamListener {
  data(bytes: Buffer, position: FramePosition): void;
  missing(length: number, position: FramePosition): void;
}

/** Reassembles one direction of a TCP connection. Retransmitted octets are delivered only once. */
export class TcpStream {
  readonly #listener: StreamListener;
  /** The segments that wait behind a gap, lowest sequence number first. */
  readonly #outOfOrder: Segment[] = [];
  #bufferedLength = 0;
  #next: number;
  #position: FramePosition = { frame: 0, time: 0 };

  constructor(firstSequence: number, listener: StreamListener) {
    this.#next = firstSequence;
    this.#listener = listener;
  }

  /** The number of payload octets that wait behind a gap. */
  get bufferedLength(): number {
    return this.#bufferedLength;
  }

  push(segment: Segment): void {
    const ahead = this.#ahead(segment);
    if (ahead + segment.length <= 0) return;
    const place = this.#outOfOrder.findLastIndex((other) => this.#ahead(other) <= ahead) + 1;
    // Copy the payload, because a view would keep a whole chunk of the file in memory.
    this.#outOfOrder.splice(place, 0, { ...segment, payload: Buffer.from(segment.payload) });
    this.#bufferedLength += segment.payload.length;
    this.#deliver(
      ({ position }) =>
        this.#outOfOrder.length > MAX_OUT_OF_ORDER_SEGMENTS ||
        segment.position.time - position.time > MAX_WAIT_SECONDS,
    );
  }

  /** Delivers all waiting segments, and reports the gaps between them as missing. */
  end(): void {
    this.#deliver(() => true);
  }

  /** The signed distance in octets from the next expected sequence number, modulo 2^32 (RFC 9293 §3.4). */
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
