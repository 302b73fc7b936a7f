import type { SessionOptions } from '../engine/model/model.js';
import { formatPrefix, type Prefix } from '../net/prefix.js';

/** An AF session's gates at one address. */
export interface AddressSession {
  readonly address: Prefix;
  options: SessionOptions;
  /** Rises with each decision, over all sessions. */
  revision: number;
  /** The revision of its first decision. */
  readonly firstRevision: number;
}

/** The AF sessions that are bound by address, whether or not a UE has the address yet. */
export class AddressSessions {
  readonly #byAddress = new Map<string, readonly AddressSession[]>();

  add(session: AddressSession): void {
    this.#byAddress.set(formatPrefix(session.address), [...this.at([session.address]), session]);
  }

  remove(session: AddressSession): void {
    const others = this.at([session.address]).filter((other) => other !== session);
    if (others.length > 0) this.#byAddress.set(formatPrefix(session.address), others);
    else this.#byAddress.delete(formatPrefix(session.address));
  }

  at(addresses: readonly Prefix[]): AddressSession[] {
    if (this.#byAddress.size === 0) return [];
    return addresses.flatMap((address) => this.#byAddress.get(formatPrefix(address)) ?? []);
  }

  /**
   * What the engine enforces for a UE. The newest session comes first, so that a call whose end was never signalled
   * cannot decide for the next one on its port. A session at both of a UE's addresses counts once.
   */
  optionsFor(addresses: readonly Prefix[]): SessionOptions[] {
    const sessions = this.at(addresses).sort((one, other) => one.firstRevision - other.firstRevision);
    const latest = new Map<string, AddressSession>();
    for (const session of sessions) {
      const { id } = session.options;
      if (session.revision > (latest.get(id)?.revision ?? 0)) latest.set(id, session);
    }
    return [...latest.values()].flatMap(({ options }) => (options.gates.length > 0 ? options : [])).reverse();
  }
}
