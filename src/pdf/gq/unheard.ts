import type { BearerEvent } from '../api.js';
import { keyOf } from '../flows.js';

interface Entry {
  event: BearerEvent;
  isOnItsWay: boolean;
}

const isUsage = ({ kind }: BearerEvent) => kind === 'loss' || kind === 'recovery';

/** The events of one session that its AF has not answered and that still hold: at most two for each flow. */
export class Unheard {
  #entries: Entry[] = [];

  /** What was to be said of these flows is out of date, except that a loss leaves their establishment. */
  supersede(later: BearerEvent): void {
    const keys = new Set(later.flows.map(keyOf));
    for (const entry of this.#entries) {
      const { event } = entry;
      if (isUsage(event) || !isUsage(later))
        entry.event = { ...event, flows: event.flows.filter((id) => !keys.has(keyOf(id))) };
    }
    this.#entries = this.#entries.filter(({ event }) => event.flows.length > 0);
  }

  add(event: BearerEvent): void {
    this.#entries.push({ event, isOnItsWay: false });
  }

  /** Sends those that wait, in order. `deliver` says whether an event is done with, and this whether all are. */
  async send(deliver: (event: BearerEvent) => Promise<boolean>): Promise<boolean> {
    const attempts = this.#entries
      .filter(({ isOnItsWay }) => !isOnItsWay)
      .map(async (entry) => {
        entry.isOnItsWay = true;
        const isDone = await deliver(entry.event);
        entry.isOnItsWay = false;
        if (isDone) this.#entries = this.#entries.filter((other) => other !== entry);
        return isDone;
      });
    return (await Promise.all(attempts)).every(Boolean);
  }
}
