import { gzipSync } from 'node:zlib';
import { StagedFile } from '../base/staged-file.js';
import { fileError } from './file-errors.js';
import type { Frame, Link } from './frame.js';
import { LinkType } from './link-layer.js';
import { PcapEncoder } from './pcap.js';
import { PcapngEncoder } from './pcapng-encoder.js';

const FLUSH_LENGTH = 1 << 18;

interface Encoder {
  /** Returns the headers that must precede this link's frames and have not been written yet. */
  describe(link: Link): Buffer[];
  encode(frame: Frame, comment?: string): Buffer[];
}

/** Writes pcap to a name that ends in `.pcap`, and pcapng to any other. A further `.gz` compresses it. */
export class CaptureWriter {
  readonly #path: string;
  readonly #encoder: Encoder;
  readonly #file: StagedFile;
  #empty = true;
  #chunks: Buffer[] = [];
  #bufferedLength = 0;

  constructor(path: string) {
    this.#path = path;
    this.#encoder = /\.pcap(\.gz)?$/i.test(path) ? new PcapEncoder() : new PcapngEncoder();
    this.#file = this.#withFileName(() => new StagedFile(path));
  }

  /** The frame's bytes must not change afterwards. Only pcapng keeps the comment. */
  write(frame: Frame, comment?: string): void {
    this.#empty = false;
    this.#withFileName(() => this.#append(this.#encoder.encode(frame, comment)));
  }

  /** Flushes the file and gives it its final name. A file without frames gets its header from `link`. */
  finish(link: Link = { type: LinkType.rawIp }): void {
    this.#withFileName(() => {
      if (this.#empty) this.#append(this.#encoder.describe(link));
      this.#flush();
      this.#file.commit();
    });
  }

  /** Removes an unfinished file. Does nothing after `finish`. */
  discard(): void {
    this.#file.discard();
  }

  #append(chunks: readonly Buffer[]): void {
    for (const chunk of chunks) {
      this.#chunks.push(chunk);
      this.#bufferedLength += chunk.length;
    }
    if (this.#bufferedLength >= FLUSH_LENGTH) this.#flush();
  }

  #flush(): void {
    const bytes = Buffer.concat(this.#chunks);
    // A gzip file may be a series of members (RFC 1952 §2.2).
    this.#file.write(/\.gz$/i.test(this.#path) ? gzipSync(bytes) : bytes);
    this.#chunks = [];
    this.#bufferedLength = 0;
  }

  #withFileName<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      throw fileError(this.#path, error);
    }
  }
}
