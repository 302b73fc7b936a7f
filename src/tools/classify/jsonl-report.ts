import { printable } from '../../base/text.js';
import type { Outcome } from './outcomes.js';
import type { FoundFrame } from './packet-finder.js';

/** Turns verdicts into text, in the order of their frames. */
export interface Report {
  lines(frames: readonly FoundFrame[], outcomes: readonly Outcome[]): string | Buffer;
  end(): string;
}

const LINE_START = Buffer.from('{"frame":');
const MAX_DIGITS = 16;
const ZERO = 0x30;

/** Writes straight into a buffer, because joining and encoding strings would cost more than classifying. */
export class JsonLinesReport implements Report {
  readonly #endings = new Map<Outcome, Buffer>();

  lines(frames: readonly FoundFrame[], outcomes: readonly Outcome[]): Buffer {
    const endings = outcomes.map((outcome) => this.#endingOf(outcome));
    const bytes = Buffer.allocUnsafe(
      endings.reduce((sum, { length }) => sum + LINE_START.length + MAX_DIGITS + length, 0),
    );
    let offset = 0;
    for (let index = 0; index < frames.length; index++) {
      bytes.set(LINE_START, offset);
      offset = writeDecimal(bytes, offset + LINE_START.length, frames[index].number);
      bytes.set(endings[index], offset);
      offset += endings[index].length;
    }
    return bytes.subarray(0, offset);
  }

  end(): string {
    return '';
  }

  #endingOf(outcome: Outcome): Buffer {
    let ending = this.#endings.get(outcome);
    if (ending === undefined) {
      // `JSON.stringify` leaves some control characters unescaped. The escapes of `printable` are valid JSON.
      ending = Buffer.from(`,${printable(JSON.stringify(outcome.verdict)).slice(1)}\n`);
      this.#endings.set(outcome, ending);
    }
    return ending;
  }
}

/** Returns where the digits end. */
function writeDecimal(bytes: Buffer, start: number, value: number): number {
  let end = start + 1;
  for (let power = 10; power <= value; power *= 10) end++;
  for (let offset = end - 1, rest = value; offset >= start; offset--, rest = Math.floor(rest / 10)) {
    bytes[offset] = ZERO + (rest % 10);
  }
  return end;
}
