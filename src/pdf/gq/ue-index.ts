import type { FlowIdentifier } from '../../media/binding.js';
import type { Address } from '../../net/address.js';
import { formatPrefix, type Prefix, uePrefixOf } from '../../net/prefix.js';

/** What a UE must put into a TFT to have a bearer for one session. */
export interface UeBinding {
  readonly token: Uint8Array;
  readonly flows: readonly FlowIdentifier[];
}

interface RxSession extends UeBinding {
  readonly ue: readonly Prefix[];
}

function ueKey(address: Address): string {
  return formatPrefix(uePrefixOf(address));
}

/** Rx sessions by UE address. Rx delivers no token, so a UE's token has to be looked up here. */
export class UeIndex {
  readonly #sessions = new Map<string, Set<RxSession>>();

  add(session: RxSession): void {
    for (const key of session.ue.map(ueKey))
      this.#sessions.set(key, (this.#sessions.get(key) ?? new Set<RxSession>()).add(session));
  }

  remove(session: RxSession): void {
    for (const key of session.ue.map(ueKey)) {
      const sessions = this.#sessions.get(key);
      if (sessions?.delete(session) && sessions.size === 0) this.#sessions.delete(key);
    }
  }

  /** The UE's sessions that have flows, newest first. */
  find(address: Address): UeBinding[] {
    return [...(this.#sessions.get(ueKey(address)) ?? [])]
      .map(({ token, flows }) => ({ token, flows }))
      .filter(({ flows }) => flows.length > 0)
      .reverse();
  }
}
