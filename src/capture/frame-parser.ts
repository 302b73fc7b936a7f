import { InputError } from '../base/errors.js';
import type { Frame, RecordDecoder } from './frame.js';
import { isPcap, PcapDecoder } from './pcap.js';
import { isPcapng, PcapngDecoder } from './pcapng-decoder.js';

const MAGIC_LENGTH = 4;

/** Parses a pcap or pcapng file into frames. The file may arrive in chunks of any size. */
export class FrameParser {
  #decoder: RecordDecoder | undefined;
  #frameCount = 0;
  /** The file offset of the next record, in octets. */
  #position = 0;
  /** The part of the next record that has arrived. Parsing resumes once it has `#neededLength` octets. */
  #chunks: Buffer[] = [];
  #bufferedLength = 0;
  #neededLength = MAGIC_LENGTH;

  /**
   * Appends the frames that `chunk` completes to `frames`. If a damaged record makes this throw, the frames
   * before it have been appended.
   */
  push(chunk: Buffer, frames: Frame[]): void {
    this.#chunks.push(chunk);
    this.#bufferedLength += chunk.length;
    if (this.#bufferedLength < this.#neededLength) return;
    const bytes = Buffer.concat(this.#chunks);
    this.#decoder ??= decoderFor(bytes);
    try {
      const rest = bytes.subarray(this.#decode(this.#decoder, bytes, frames));
      this.#chunks = [rest];
      this.#bufferedLength = rest.length;
    } catch (error) {
      throw error instanceof InputError
        ? new InputError(`${this.#describePosition()}: ${error.message}`)
        : error;
    }
  }

  /** Returns a warning if the file ended inside a record. */
  end(): string | undefined {
    if (this.#decoder?.started) {
      return this.#bufferedLength > 0
        ? `${this.#describePosition()}: the last record is cut off, and is left out`
        : undefined;
    }
    throw new InputError(
      this.#bufferedLength === 0 ? 'it is empty' : 'it ends before a capture header is complete',
    );
  }

  #decode(decoder: RecordDecoder, bytes: Buffer, frames: Frame[]): number {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let offset = 0; ; ) {
      const left = bytes.length - offset;
      const length = left < decoder.prefixLength ? decoder.prefixLength : decoder.lengthOf(view, offset);
      if (left < length) {
        this.#neededLength = length;
        return offset;
      }
      const frame = decoder.decode(bytes, view, offset, length);
      if (frame !== undefined) {
        frames.push(frame);
        this.#frameCount++;
      }
      offset += length;
      this.#position += length;
    }
  }

  #describePosition(): string {
    const offset = `offset ${this.#position}`;
    return this.#decoder?.started ? `frame ${this.#frameCount + 1}, ${offset}` : offset;
  }
}

function decoderFor(start: Buffer): RecordDecoder {
  if (isPcap(start)) return new PcapDecoder();
  if (isPcapng(start)) return new PcapngDecoder();
  throw new InputError(
    `it is neither pcap nor pcapng: it starts with 0x${start.toString('hex', 0, MAGIC_LENGTH)}`,
  );
}
