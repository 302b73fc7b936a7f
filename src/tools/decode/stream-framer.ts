import { messageOf } from '../../base/errors.js';
import { Framer } from '../../net/transport/framer.js';
import type { Dissection, Dissector, Framing } from './dissector.js';
import type { StreamListener } from './tcp-stream.js';
import type { Moment } from './transport-parser.js';

/** A handshake record, of any version of TLS (RFC 8446 §5.1). */
const TLS_HANDSHAKE = Buffer.of(0x16, 0x03);

/** Why the bounds of messages are not known, and what has been passed over since. */
interface Search {
  readonly cause: string;
  readonly isLoss: boolean;
  skipped: number;
}

/** Cuts a stream into messages, and finds the next one after damage or a hole. */
export class MessageCutter implements StreamListener {
  readonly #dissector: Dissector;
  readonly #framing: Framing;
  readonly #emit: (dissection: Dissection, moment: Moment) => void;
  readonly #framer: Framer;
  #held = 0;
  #search: Search | undefined;
  #isEncrypted = false;
  #moment: Moment = { frame: 0, time: 0 };

  constructor(
    dissector: Dissector,
    framing: Framing,
    isFromStart: boolean,
    emit: (dissection: Dissection, moment: Moment) => void,
  ) {
    this.#dissector = dissector;
    this.#framing = framing;
    this.#emit = emit;
    this.#framer = new Framer(framing.headerLength, framing.lengthOf);
    if (!isFromStart)
      this.#search = { cause: 'the capture starts inside a message', isLoss: false, skipped: 0 };
  }

  /** In octets. */
  get held(): number {
    return this.#held;
  }

  data(bytes: Buffer, moment: Moment): void {
    if (this.#isEncrypted) return;
    this.#moment = moment;
    this.#framer.push(bytes);
    this.#held += bytes.length;
    const before = this.#held;
    while (this.#search === undefined ? this.#cutMessage() : this.#findMessage(this.#search));
    // Lets go of the memory of what was cut.
    if (this.#held < before) this.#framer.push(Buffer.from(this.#framer.rest()));
  }

  missing(length: number, moment: Moment): void {
    if (this.#isEncrypted) return;
    if (this.#search !== undefined) this.end();
    this.#moment = moment;
    this.#search = { cause: `the capture lacks ${length} octets`, isLoss: true, skipped: this.#discard() };
  }

  end(): void {
    const search = this.#search ?? { cause: 'the stream ends inside a message', isLoss: false, skipped: 0 };
    search.skipped += this.#discard();
    this.#endSearch(search);
  }

  /** Returns whether there may be more to do. */
  #cutMessage(): boolean {
    let message: Buffer | undefined;
    try {
      message = this.#framer.next();
    } catch (error) {
      return this.#loseBounds(messageOf(error));
    }
    if (message === undefined) return false;
    this.#held -= message.length;
    this.#emit(this.#dissector.dissect(message), this.#moment);
    return true;
  }

  #loseBounds(cause: string): boolean {
    const bytes = this.#framer.rest();
    this.#isEncrypted = TLS_HANDSHAKE.equals(bytes.subarray(0, TLS_HANDSHAKE.length));
    if (this.#isEncrypted) this.#emit({ message: 'TLS' }, this.#moment);
    else this.#search = { cause, isLoss: true, skipped: 1 };
    this.#keep(bytes.subarray(this.#isEncrypted ? bytes.length : 1));
    return !this.#isEncrypted;
  }

  /** Returns whether it found one. */
  #findMessage(search: Search): boolean {
    const bytes = this.#framer.rest();
    const last = bytes.length - this.#framing.headerLength;
    let offset = 0;
    while (offset <= last && !this.#framing.startsMessage(bytes, offset)) offset++;
    search.skipped += offset;
    this.#keep(bytes.subarray(offset));
    if (offset <= last) this.#endSearch(search);
    return offset <= last;
  }

  #endSearch({ cause, isLoss, skipped }: Search): void {
    this.#search = undefined;
    if (skipped > 0) this.#emit({ damaged: `${cause}, so ${skipped} octets are skipped` }, this.#moment);
    else if (isLoss) this.#emit({ damaged: cause }, this.#moment);
  }

  #keep(bytes: Buffer): void {
    this.#framer.push(bytes);
    this.#held = bytes.length;
  }

  /** Returns how many octets were held. */
  #discard(): number {
    this.#held = 0;
    return this.#framer.rest().length;
  }
}
