import { sameAddress } from '../../net/address.js';
import type { Charging as BearerCharging } from '../../protocols/go/message-model.js';
import { sameCharging } from '../../protocols/go/message-model.js';
import type { Charging } from '../../protocols/gq/bearer-events.js';
import type { BearerStatus } from '../api.js';
import { chargingOf } from './event-mapping.js';

/** The charging identifiers of one session that its AF has yet to hear, which the next AAA brings. */
export class Correlation {
  #untold: BearerCharging[] = [];

  owe(charging: BearerCharging): void {
    if (!this.#untold.some((owed) => sameCharging(owed, charging))) this.#untold.push(charging);
  }

  /** Forgets those of bearers that are gone. */
  prune(bearers: readonly BearerStatus[]): void {
    this.#untold = this.#untold.filter((owed) =>
      bearers.some(({ charging }) => sameCharging(owed, charging)),
    );
  }

  /** A message names one GGSN, so those of any other wait for the next. */
  take(bearers: readonly BearerStatus[]): Charging | undefined {
    this.prune(bearers);
    const address = this.#untold.at(0)?.ggsn;
    if (address === undefined) return undefined;
    const due = this.#untold.filter(({ ggsn }) => sameAddress(ggsn, address));
    this.#untold = this.#untold.filter((owed) => !due.includes(owed));
    const identifiers = bearers.flatMap(({ charging, flows }) =>
      charging && due.some((owed) => sameCharging(owed, charging))
        ? chargingOf(charging, flows).identifiers
        : [],
    );
    return { identifiers, address };
  }

  get isOwed(): boolean {
    return this.#untold.length > 0;
  }
}
