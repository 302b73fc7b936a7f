import { asBuffer } from '../base/bytes.js';
import type { Address } from '../net/address.js';
import type { Filter } from '../net/filter.js';
import { type MaskedAddress, prefixLengthOf, UE_PREFIX_LENGTH, uePrefixOf } from '../net/prefix.js';
import type { Session } from './session.js';

/** Search criteria. A session must match every one that is given. */
export interface SessionCriteria {
  readonly address?: Address;
  readonly icid?: Uint8Array;
  readonly gcid?: Uint8Array;
}

export const addressKey = (address: Address) => `a${address.family}${uePrefixOf(address).words}`;
const icidKey = (icid: Uint8Array) => `i${asBuffer(icid).toString('latin1')}`;
const gcidKey = (gcid: Uint8Array) => `g${asBuffer(gcid).toString('latin1')}`;

/** The sessions by the addresses of their UEs, and by their charging identifiers. */
export class SessionIndex {
  /** Most keys have a single session, which is stored without a Set to save memory. */
  readonly #sessions = new Map<string, Session | Set<Session>>();
  readonly #keys = new Map<Session, readonly string[]>();

  /** Indexes a session under its current keys, or removes it if it has been released. */
  update(session: Session): void {
    const before = this.#keys.get(session) ?? [];
    const now = session.isReleased ? new Set<string>() : keysOf(session);
    if (before.length === now.size && before.every((key) => now.has(key))) return;
    for (const key of before) if (!now.has(key)) this.#remove(key, session);
    for (const key of now) this.#add(key, session);
    if (now.size > 0) this.#keys.set(session, [...now]);
    else this.#keys.delete(session);
  }

  /** For each criterion given, the sessions that meet it. */
  matches({ address, icid, gcid }: SessionCriteria): ReadonlySet<Session>[] {
    const keys = [address && addressKey(address), icid && icidKey(icid), gcid && gcidKey(gcid)];
    return keys.flatMap((key) => (key === undefined ? [] : this.#at(key)));
  }

  #at(key: string): Set<Session> {
    const found = this.#sessions.get(key);
    return found instanceof Set ? found : new Set(found && [found]);
  }

  #add(key: string, session: Session): void {
    const found = this.#sessions.get(key) ?? session;
    this.#sessions.set(key, found === session ? session : this.#at(key).add(session));
  }

  #remove(key: string, session: Session): void {
    const sessions = this.#at(key);
    if (sessions.delete(session) && sessions.size === 0) this.#sessions.delete(key);
  }
}

/** Gq does not name the UE, so its addresses are taken from the filters. */
export function ueAddressesOf({ description }: Session): MaskedAddress[] {
  const addresses: MaskedAddress[] = [];
  for (const { classifiers } of description.flows.values()) {
    for (const { filter } of classifiers) {
      const address = ueAddressIn(filter);
      if (address !== undefined) addresses.push(address);
    }
  }
  return addresses;
}

export function ueAddressIn({ direction, source, destination }: Filter): MaskedAddress | undefined {
  const { address } = direction === 'downlink' ? destination : source;
  if (typeof address === 'string') return undefined;
  return (prefixLengthOf(address) ?? 0) >= UE_PREFIX_LENGTH[address.family] ? address : undefined;
}

function keysOf(session: Session): Set<string> {
  const { icid } = session.description;
  const keys = new Set(ueAddressesOf(session).map(addressKey));
  if (icid !== undefined) keys.add(icidKey(icid));
  for (const { charging } of session.bearers()) if (charging) keys.add(gcidKey(charging.gcid));
  return keys;
}
