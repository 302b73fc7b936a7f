/** A Buffer over the same memory, for its big-endian accessors. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Reads big-endian fields in order. A read past the end throws the error that `truncated` creates. */
export class ByteReader {
  readonly #bytes: Buffer;
  readonly #truncated: () => Error;
  #offset = 0;

  constructor(bytes: Uint8Array, truncated: () => Error) {
    this.#bytes = asBuffer(bytes);
    this.#truncated = truncated;
  }

  get remaining(): number {
    return this.#bytes.length - this.#offset;
  }

  /** An unsigned number of one to six octets. */
  number(octets: number): number {
    return this.#bytes.readUIntBE(this.#advance(octets), octets);
  }

  /** The next `length` octets, sharing memory with the input. */
  bytes(length: number): Buffer {
    return this.#bytes.subarray(this.#advance(length), this.#offset);
  }

  #advance(length: number): number {
    if (length < 0 || length > this.remaining) throw this.#truncated();
    this.#offset += length;
    return this.#offset - length;
  }
}

/** An unsigned big-endian number. Throws if it does not fit. */
export function numberBytes(value: number, octets: number): Buffer {
  const bytes = Buffer.allocUnsafe(octets);
  bytes.writeUIntBE(value, 0, octets);
  return bytes;
}

/** The length with padding to a multiple of four octets. */
export function padded(length: number): number {
  return (length + 3) & ~3;
}
