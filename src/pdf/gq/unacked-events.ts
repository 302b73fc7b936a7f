import type { Retransmission } from '../../protocols/diameter/options.js';
import type { BearerEvent } from '../api.js';
import { flowKey } from '../flows.js';

interface Entry {
  event: BearerEvent;
  isInFlight: boolean;
  retransmission: Retransmission;
}

const isUsage = ({ kind }: BearerEvent) => kind === 'loss' || kind === 'recovery';

/**
 * The events of one session that are still current and that its AF has not acknowledged: at most two for each
 * flow.
 */
export class UnackedEvents {
  #entries: Entry[] = [];

  /** Drops queued events for these flows. A loss or recovery replaces only an earlier loss or recovery. */
  supersede(later: BearerEvent): void {
    const keys = new Set(later.flows.map(flowKey));
    for (const entry of this.#entries) {
      const { event } = entry;
      const flows = event.flows.filter((id) => !keys.has(flowKey(id)));
      if (flows.length === event.flows.length || (isUsage(later) && !isUsage(event))) continue;
      entry.event = { ...event, flows };
      entry.retransmission = {};
    }
    this.#entries = this.#entries.filter(({ event }) => event.flows.length > 0);
  }

  add(event: BearerEvent): void {
    this.#entries.push({ event, isInFlight: false, retransmission: {} });
  }

  /**
   * Sends the events that are not in flight, in order. `deliver` resolves to true if its event needs no retry,
   * and this method resolves to true if none does.
   */
  async send(
    deliver: (event: BearerEvent, retransmission: Retransmission) => Promise<boolean>,
  ): Promise<boolean> {
    const attempts = this.#entries
      .filter(({ isInFlight }) => !isInFlight)
      .map(async (entry) => {
        entry.isInFlight = true;
        const isDone = await deliver(entry.event, entry.retransmission);
        entry.isInFlight = false;
        if (isDone) this.#entries = this.#entries.filter((other) => other !== entry);
        return isDone;
      });
    return (await Promise.all(attempts)).every(Boolean);
  }
}
