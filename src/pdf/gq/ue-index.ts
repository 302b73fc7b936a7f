import type { FlowIdentifier } from '../../media/binding.js';
import type { Address } from '../../net/address.js';
import { formatPrefix, type Prefix, uePrefixOf } from '../../net/prefix.js';

/** What a UE must put into a TFT to have a bearer for one session. */
export interface UeBinding {
  readonly token: Uint8Array;
  readonly flows: readonly FlowIdentifier[];
}

interface Indexed extends UeBinding {
  readonly ue: readonly Prefix[];
}

function keyOf(address: Address): string {
  return formatPrefix(uePrefixOf(address));
}

/** The sessions of Rx by the addresses of their UEs, to which Rx itself brings no token. */
export class UeIndex {
  readonly #sessions = new Map<string, Set<Indexed>>();

  add(session: Indexed): void {
    for (const key of session.ue.map(keyOf))
      this.#sessions.set(key, (this.#sessions.get(key) ?? new Set<Indexed>()).add(session));
  }

  remove(session: Indexed): void {
    for (const key of session.ue.map(keyOf)) {
      const sessions = this.#sessions.get(key);
      if (sessions?.delete(session) && sessions.size === 0) this.#sessions.delete(key);
    }
  }

  /** Those that have media, the newest first. */
  find(address: Address): UeBinding[] {
    return [...(this.#sessions.get(keyOf(address)) ?? [])]
      .map(({ token, flows }) => ({ token, flows }))
      .filter(({ flows }) => flows.length > 0)
      .reverse();
  }
}
