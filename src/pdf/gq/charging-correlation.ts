import { sameAddress } from '../../net/address.js';
import { type Charging as BearerCharging, sameCharging } from '../../protocols/go/message-model.js';
import type { Charging } from '../../protocols/gq/bearer-events.js';
import type { BearerStatus } from '../api.js';
import { chargingOf } from './event-mapping.js';

/** The charging identifiers of one session that have not been reported to its AF. The next AAA carries them. */
export class ChargingCorrelation {
  #unreported: BearerCharging[] = [];

  add(charging: BearerCharging): void {
    if (!this.#unreported.some((pending) => sameCharging(pending, charging))) this.#unreported.push(charging);
  }

  /** Drops the identifiers of bearers that no longer exist. */
  prune(bearers: readonly BearerStatus[]): void {
    this.#unreported = this.#unreported.filter((pending) =>
      bearers.some(({ charging }) => sameCharging(pending, charging)),
    );
  }

  /**
   * Removes and returns the identifiers of one GGSN. An AAA has one charging address, so the others wait for
   * the next AAA.
   */
  take(bearers: readonly BearerStatus[]): Charging | undefined {
    this.prune(bearers);
    const address = this.#unreported.at(0)?.ggsn;
    if (address === undefined) return undefined;
    const due = this.#unreported.filter(({ ggsn }) => sameAddress(ggsn, address));
    this.#unreported = this.#unreported.filter((pending) => !due.includes(pending));
    const identifiers = bearers.flatMap(({ charging, flows }) =>
      charging && due.some((pending) => sameCharging(pending, charging))
        ? chargingOf(charging, flows).identifiers
        : [],
    );
    return { identifiers, address };
  }

  get hasUnreported(): boolean {
    return this.#unreported.length > 0;
  }
}
