import { printable } from '../../net/text.js';
import type { Outcome } from './outcomes.js';
import type { FoundFrame } from './packets.js';

/** Turns verdicts into text, in the order of their frames. */
export interface Report {
  lines(frames: readonly FoundFrame[], outcomes: readonly Outcome[]): string;
  end(): string;
}

export class JsonLinesReport implements Report {
  readonly #texts = new Map<Outcome, string>();

  lines(frames: readonly FoundFrame[], outcomes: readonly Outcome[]): string {
    let text = '';
    for (let index = 0; index < frames.length; index++) {
      text += `{"frame":${frames[index].number},${this.#textOf(outcomes[index])}`;
    }
    return text;
  }

  end(): string {
    return '';
  }

  #textOf(outcome: Outcome): string {
    let text = this.#texts.get(outcome);
    if (text === undefined) {
      // JSON leaves some control characters bare, and reads the escapes that `printable` writes.
      text = `${printable(JSON.stringify(outcome.verdict)).slice(1)}\n`;
      this.#texts.set(outcome, text);
    }
    return text;
  }
}
