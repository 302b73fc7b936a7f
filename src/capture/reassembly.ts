import type { CapturedFragment, IpHeaders } from './ip-headers.js';

interface Piece {
  readonly offset: number;
  readonly end: number;
  /** The captured octets, which are fewer than `end - offset` if the snap length cut the frame. */
  readonly bytes: Buffer;
}

/** The key that a datagram's fragments share: addresses and identification (RFC 791 §3.2, RFC 8200 §4.5). */
export function reassemblyKey(
  bytes: Buffer,
  { family, start }: IpHeaders,
  fragment: CapturedFragment,
): string {
  const addresses =
    family === 4
      ? bytes.toString('hex', start + 12, start + 20)
      : bytes.toString('hex', start + 8, start + 40);
  return `${addresses} ${fragment.identification}`;
}

/** Puts one datagram's fragments together, in whatever order they come. */
export class Reassembly {
  readonly #pieces: Piece[] = [];
  #received = 0;
  #highestEnd = 0;
  #hasLast = false;

  get isComplete(): boolean {
    return this.#hasLast && this.#received === this.#highestEnd;
  }

  get length(): number {
    return this.#highestEnd;
  }

  /**
   * Returns false for a fragment that contradicts the others (RFC 5722 §4). An exact duplicate is accepted.
   */
  add(frame: Buffer, { end: frameEnd }: IpHeaders, { offset, more, start }: CapturedFragment): boolean {
    const end = offset + frameEnd - start;
    const bytes = frame.subarray(start, frameEnd);
    if (end === offset || end > 0xffff || (more && end % 8 !== 0)) return false;
    if ((this.#hasLast && end > this.#highestEnd) || (!more && end < this.#highestEnd)) return false;
    const overlapped = this.#pieces.find((piece) => piece.offset < end && offset < piece.end);
    if (overlapped !== undefined) {
      return overlapped.offset === offset && overlapped.end === end && overlapped.bytes.equals(bytes);
    }
    this.#pieces.push({ offset, end, bytes });
    this.#received += end - offset;
    this.#highestEnd = Math.max(this.#highestEnd, end);
    this.#hasLast ||= !more;
    return true;
  }

  /** A complete datagram's payload, up to the first octet that was not captured. */
  captured(): Buffer {
    const pieces = this.#pieces.toSorted((one, other) => one.offset - other.offset);
    const cut = pieces.findIndex(({ offset, end, bytes }) => bytes.length < end - offset);
    return Buffer.concat((cut < 0 ? pieces : pieces.slice(0, cut + 1)).map(({ bytes }) => bytes));
  }
}
