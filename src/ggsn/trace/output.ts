import { systemClock } from '../../base/clock.js';
import type { Frame, Link } from '../../capture/frame.js';
import { LinkType } from '../../capture/link-layer.js';
import { PcapngEncoder } from '../../capture/pcapng-encoder.js';
import type { TraceRecord } from '../../userplane/trace/ring.js';

const DOWNLINK: Link = { type: LinkType.rawIp, name: 'downlink' };

/** LINKTYPE_WIRESHARK_UPPER_PDU, since a worker gets GTP-U messages without their UDP and IP headers. */
const UPLINK: Link = { type: 252, name: 'uplink' };

/** The tag that names the dissector, then the end of the tags. */
const AS_GTP = Buffer.from('\0\x0c\0\x04gtp\0\0\0\0\0', 'latin1');

const CHUNK_BYTES = 1 << 16;

/** A trace as pcapng, and the bounded queue in which that waits for its reader. */
export class TraceOutput {
  readonly #encoder = new PcapngEncoder();
  readonly #limit: number;
  /** Added to a time of the system clock, this gives milliseconds since 1970. */
  readonly #epoch = Date.now() - systemClock.now();
  #queue: Buffer[] = [DOWNLINK, UPLINK].flatMap((link) => this.#encoder.describe(link));
  #chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  #chunkLength = 0;
  #queued = this.#queue.reduce((sum, { length }) => sum + length, 0);
  #missedReported = 0;
  #missedBeforeLast = 0;
  packets = 0;
  missed = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  get isFull(): boolean {
    return this.#queued >= this.#limit;
  }

  add({ direction, time, bytes, wireLength }: TraceRecord, comment: string): void {
    const [link, prefix] = direction === 'uplink' ? [UPLINK, [AS_GTP]] : [DOWNLINK, []];
    const captured = Buffer.concat([...prefix, bytes]);
    const frame = {
      link,
      ...this.#stampOf(time),
      bytes: captured,
      wireLength: wireLength + captured.length - bytes.length,
    };
    const gap = this.missed - this.#missedBeforeLast;
    this.#missedBeforeLast = this.missed;
    this.packets++;
    this.#append(this.#encoder.encode(frame, gap > 0 ? `${comment}; ${gap} missed before it` : comment));
  }

  /** Appends an Interface Statistics Block. Only the trace's last has `why`, the reason that it ended. */
  addStatistics(why?: string): void {
    this.#missedReported = this.missed;
    const statistics = { ...this.#stampOf(systemClock.now()), dropped: this.missed, comment: why };
    this.#append(this.#encoder.statistics(DOWNLINK, statistics));
  }

  /** The next chunk for the reader. Once the queue is empty, a statistics block reports any missed packets. */
  take(): Buffer | undefined {
    if (this.#queued === 0 && this.missed > this.#missedReported) this.addStatistics();
    if (this.#queue.length === 0) this.#flushChunk();
    const chunk = this.#queue.shift();
    this.#queued -= chunk?.length ?? 0;
    return chunk;
  }

  /** Blocks are gathered into chunks, so that the queue is short and a write carries many. */
  #append(blocks: readonly Buffer[]): void {
    for (const block of blocks) {
      if (this.#chunkLength + block.length > CHUNK_BYTES) this.#flushChunk();
      if (block.length > CHUNK_BYTES) this.#queue.push(block);
      else this.#chunkLength += block.copy(this.#chunk, this.#chunkLength);
      this.#queued += block.length;
    }
  }

  #flushChunk(): void {
    if (this.#chunkLength > 0) this.#queue.push(Buffer.from(this.#chunk.subarray(0, this.#chunkLength)));
    this.#chunkLength = 0;
  }

  #stampOf(time: number): Pick<Frame, 'seconds' | 'nanoseconds'> {
    const milliseconds = this.#epoch + time;
    return { seconds: Math.floor(milliseconds / 1000), nanoseconds: Math.floor((milliseconds % 1000) * 1e6) };
  }
}
