/**
 * Reads a message's total length in octets from its header. It may throw, to reject it before the body
 * arrives.
 */
export type LengthOf = (header: Buffer) => number;

/** Cuts a stream into messages whose headers give their lengths. */
export class Framer {
  readonly #headerLength: number;
  readonly #lengthOf: LengthOf;
  /** Received octets are never overwritten, because the messages already returned share this memory. */
  #buffer: Buffer = Buffer.alloc(0);
  #start = 0;
  #end = 0;

  /** `lengthOf` must give at least `headerLength`. */
  constructor(headerLength: number, lengthOf: LengthOf) {
    this.#headerLength = headerLength;
    this.#lengthOf = lengthOf;
  }

  push(chunk: Buffer): void {
    const buffered = this.#end - this.#start;
    if (buffered === 0) {
      [this.#buffer, this.#start, this.#end] = [chunk, 0, chunk.length];
      return;
    }
    if (this.#end + chunk.length > this.#buffer.length) {
      // Doubling keeps the cost linear when a message comes an octet at a time.
      const larger = Buffer.allocUnsafe(2 * buffered + chunk.length);
      this.#buffer.copy(larger, 0, this.#start, this.#end);
      [this.#buffer, this.#start, this.#end] = [larger, 0, buffered];
    }
    this.#end += chunk.copy(this.#buffer, this.#end);
  }

  /** The next message, if all of it has come. */
  next(): Buffer | undefined {
    const buffered = this.#end - this.#start;
    if (buffered < this.#headerLength) return undefined;
    const length = this.#lengthOf(this.#buffer.subarray(this.#start, this.#start + this.#headerLength));
    return buffered < length ? undefined : this.#take(length);
  }

  /** Removes and returns the buffered octets that have not been returned as a message. */
  rest(): Buffer {
    return this.#take(this.#end - this.#start);
  }

  #take(length: number): Buffer {
    this.#start += length;
    return this.#buffer.subarray(this.#start - length, this.#start);
  }
}
