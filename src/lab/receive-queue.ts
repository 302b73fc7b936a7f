import { MAX_TIMER_DELAY, systemClock } from '../base/clock.js';
import { checkInteger } from '../base/validation.js';
import { NoResponseError } from '../protocols/gtp/retransmission.js';
import type { WaitOptions } from './sgsn/api.js';

const CAPACITY = 1024;
const DEFAULT_TIMEOUT = 10_000;

/** A bounded queue whose reader can wait with a timeout. A full queue drops new items and counts them. */
export class ReceiveQueue<Item extends object> {
  overflow = 0;
  readonly #what: string;
  readonly #owner: string;
  readonly #items: Item[] = [];
  readonly #readers = new Set<(outcome: Item | NoResponseError) => void>();
  #isClosed = false;

  /** Both words are for error messages: `what` names an item, and `owner` the object that has the queue. */
  constructor(what: string, owner = 'context') {
    this.#what = what;
    this.#owner = owner;
  }

  put(item: Item): void {
    const [reader] = this.#readers;
    if (reader !== undefined) reader(item);
    else if (this.#items.length < CAPACITY) this.#items.push(item);
    else this.overflow++;
  }

  take({ timeout = DEFAULT_TIMEOUT }: WaitOptions = {}): Promise<Item> {
    return new Promise((resolve, reject) => {
      checkInteger(timeout, 'a timeout', 0, MAX_TIMER_DELAY);
      const item = this.#items.shift();
      if (item !== undefined) return resolve(item);
      const reader = (outcome: Item | NoResponseError) => {
        cancel();
        this.#readers.delete(reader);
        if (outcome instanceof NoResponseError) reject(outcome);
        else resolve(outcome);
      };
      const cancel = systemClock.after(timeout, () =>
        reader(new NoResponseError(`no ${this.#what} came in ${timeout} ms`)),
      );
      this.#readers.add(reader);
      if (this.#isClosed) this.close();
    });
  }

  drain(): Item[] {
    return this.#items.splice(0);
  }

  /** Rejects the waiting readers. Items that are already queued can still be taken. */
  close(): void {
    this.#isClosed = true;
    for (const reader of this.#readers)
      reader(new NoResponseError(`no ${this.#what} came before the ${this.#owner} ended`));
  }
}
