import type { Message } from '../record/entries.js';
import type { Recording } from '../record/recording.js';
import { until } from '../until.js';
import type { MessagePattern } from './value-schemas.js';

/** Runs the `expect` and `never` steps, on the messages recorded since the last signalling step began. */
export class MessageExpectations {
  /** How many patterns were skipped because they are for Go and the lab has no tap on Go. */
  uncheckedGoMessages = 0;
  readonly #recording: Recording;
  readonly #tapsGo: boolean;
  readonly #signal: AbortSignal | undefined;
  #start = 0;

  constructor(recording: Recording, tapsGo: boolean, signal?: AbortSignal) {
    this.#recording = recording;
    this.#tapsGo = tapsGo;
    this.#signal = signal;
  }

  resetWindow(): void {
    this.#start = this.#recording.entries.length;
  }

  /** Waits up to `within` milliseconds for matching messages in this order. Others may come between. */
  async expect(written: readonly MessagePattern[], within: number): Promise<void> {
    const patterns = this.#visible(written);
    const countFound = () =>
      this.#seen().reduce(
        (found, message) => found + Number(found < patterns.length && matches(message, patterns[found])),
        0,
      );
    if (await until(() => countFound() === patterns.length, within, this.#signal)) return;
    const found = countFound();
    const after = found === 0 ? '' : ` after ${format(patterns[found - 1])}`;
    const seen = this.#seen().map(format).join(', ') || 'nothing';
    throw new Error(`expected ${format(patterns[found])}${after}, but saw ${seen}`);
  }

  async forbid(written: readonly MessagePattern[], within: number): Promise<void> {
    const patterns = this.#visible(written);
    const find = () => patterns.find((pattern) => this.#seen().some((message) => matches(message, pattern)));
    await until(() => find() !== undefined, within, this.#signal);
    const found = find();
    if (found !== undefined) throw new Error(`expected no ${format(found)}, but one came`);
  }

  #visible(patterns: readonly MessagePattern[]): MessagePattern[] {
    const visible = patterns.filter((pattern) => this.#tapsGo || pattern.interface !== 'Go');
    this.uncheckedGoMessages += patterns.length - visible.length;
    return visible;
  }

  #seen(): Message[] {
    const recent = this.#recording.entries.slice(this.#start);
    return recent.flatMap((entry) => (entry.kind === 'message' && entry.interface !== 'SIP' ? entry : []));
  }
}

function matches({ name, qualifiers }: Message, pattern: MessagePattern): boolean {
  return name === pattern.name && pattern.qualifiers.every((word) => qualifiers.includes(word));
}

function format({ name, qualifiers }: Pick<Message, 'name' | 'qualifiers'>): string {
  return [name, ...qualifiers].join(' ');
}
