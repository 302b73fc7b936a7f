import { messageOf } from '../../base/errors.js';
import { Framer } from '../../net/transport/framer.js';
import type { Dissection, Dissector, Framing } from './dissector.js';
import type { StreamListener } from './tcp-stream.js';
import type { FramePosition } from './transport-parser.js';

/** The first two octets of a handshake record in any version of TLS (RFC 8446 §5.1). */
const TLS_HANDSHAKE = Buffer.of(0x16, 0x03);

/** A search for the next message boundary: why framing was lost, and the octets skipped since. */
interface Resynchronisation {
  readonly cause: string;
  readonly isLoss: boolean;
  skipped: number;
}

/** Splits a TCP stream into messages, and resynchronises after damaged or missing octets. */
export class StreamFramer implements StreamListener {
  readonly #dissector: Dissector;
  readonly #framing: Framing;
  readonly #emit: (dissection: Dissection, position: FramePosition) => void;
  readonly #framer: Framer;
  #bufferedLength = 0;
  #resync: Resynchronisation | undefined;
  #isEncrypted = false;
  #position: FramePosition = { frame: 0, time: 0 };

  constructor(
    dissector: Dissector,
    framing: Framing,
    isFromStart: boolean,
    emit: (dissection: Dissection, position: FramePosition) => void,
  ) {
    this.#dissector = dissector;
    this.#framing = framing;
    this.#emit = emit;
    this.#framer = new Framer(framing.headerLength, framing.lengthOf);
    if (!isFromStart)
      this.#resync = { cause: 'the capture starts inside a message', isLoss: false, skipped: 0 };
  }

  /** The number of octets that wait for the rest of their message. */
  get bufferedLength(): number {
    return this.#bufferedLength;
  }

  data(bytes: Buffer, position: FramePosition): void {
    if (this.#isEncrypted) return;
    this.#position = position;
    this.#framer.push(bytes);
    this.#bufferedLength += bytes.length;
    const before = this.#bufferedLength;
    while (this.#resync === undefined ? this.#nextMessage() : this.#findMessage(this.#resync));
    // Copy the remainder, so that the buffer of the consumed messages can be freed.
    if (this.#bufferedLength < before) this.#framer.push(Buffer.from(this.#framer.rest()));
  }

  missing(length: number, position: FramePosition): void {
    if (this.#isEncrypted) return;
    if (this.#resync !== undefined) this.end();
    this.#position = position;
    this.#resync = { cause: `the capture lacks ${length} octets`, isLoss: true, skipped: this.#discard() };
  }

  end(): void {
    const resync = this.#resync ?? { cause: 'the stream ends inside a message', isLoss: false, skipped: 0 };
    resync.skipped += this.#discard();
    this.#endResync(resync);
  }

  /** Emits the next message if it is complete. Returns false when more input is needed. */
  #nextMessage(): boolean {
    let message: Buffer | undefined;
    try {
      message = this.#framer.next();
    } catch (error) {
      return this.#loseFraming(messageOf(error));
    }
    if (message === undefined) return false;
    this.#bufferedLength -= message.length;
    this.#emit(this.#dissector.dissect(message), this.#position);
    return true;
  }

  #loseFraming(cause: string): boolean {
    const bytes = this.#framer.rest();
    this.#isEncrypted = TLS_HANDSHAKE.equals(bytes.subarray(0, TLS_HANDSHAKE.length));
    if (this.#isEncrypted) this.#emit({ message: 'TLS' }, this.#position);
    else this.#resync = { cause, isLoss: true, skipped: 1 };
    this.#keep(bytes.subarray(this.#isEncrypted ? bytes.length : 1));
    return !this.#isEncrypted;
  }

  /** Skips to the next plausible header, and returns whether there is one. */
  #findMessage(resync: Resynchronisation): boolean {
    const bytes = this.#framer.rest();
    const last = bytes.length - this.#framing.headerLength;
    let offset = 0;
    while (offset <= last && !this.#framing.startsMessage(bytes, offset)) offset++;
    resync.skipped += offset;
    this.#keep(bytes.subarray(offset));
    if (offset <= last) this.#endResync(resync);
    return offset <= last;
  }

  #endResync({ cause, isLoss, skipped }: Resynchronisation): void {
    this.#resync = undefined;
    if (skipped > 0) this.#emit({ damaged: `${cause}, so ${skipped} octets are skipped` }, this.#position);
    else if (isLoss) this.#emit({ damaged: cause }, this.#position);
  }

  #keep(bytes: Buffer): void {
    this.#framer.push(bytes);
    this.#bufferedLength = bytes.length;
  }

  /** Empties the buffer, and returns how many octets it held. */
  #discard(): number {
    this.#bufferedLength = 0;
    return this.#framer.rest().length;
  }
}
