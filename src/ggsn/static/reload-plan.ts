// What a reload works out before it changes the table: whether the new UEs conflict with signalled contexts,
// whether they fit, and which UEs must change together. All loops yield, so that signalling goes on.

import { setImmediate } from 'node:timers/promises';
import { createInterner } from '../../base/collections.js';
import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import type { GateEngine } from '../../engine/engine.js';
import { type Family, parseAddress } from '../../net/address.js';
import { formatPrefix, type Prefix, prefixOf } from '../../net/prefix.js';
import type { UePolicy } from '../../policy/policy.js';
import type { PdnConnections } from '../pdn-connections.js';
import type { TunnelEnd } from '../tunnels.js';
import type { DryRunUe } from './dry-run.js';

/** A UE of the policy in force, or of the one that is to replace it. */
export interface PolicyEntry {
  /** Its `UePolicy` as JSON, by which a reload knows that it is unchanged. */
  readonly text: string;
  /** The UE's prefixes. `Apn.unreserve` needs these same objects. */
  readonly prefixes: readonly Prefix[];
}

export interface NewPolicyEntry extends PolicyEntry, DryRunUe {}

export function policyOf({ text }: Pick<PolicyEntry, 'text'>): UePolicy {
  return JSON.parse(text);
}

// Most contexts have the same few peers.
const peerAddress = createInterner(parseAddress);

/** The downlink tunnels of a UE's contexts. */
export function peersOf({ contexts }: UePolicy): TunnelEnd[] {
  return contexts.flatMap(({ peer }) =>
    peer ? { address: peerAddress(peer.address), teid: peer.teid } : [],
  );
}

/** In milliseconds: how long a reload works before it yields to signalling. */
export const TIME_SLICE = 2;

export async function forEachInTimeSlices<Item>(
  items: Iterable<Item>,
  action: (item: Item) => void,
): Promise<void> {
  let deadline = performance.now() + TIME_SLICE;
  for (const item of items) {
    action(item);
    if (performance.now() < deadline) continue;
    await setImmediate();
    deadline = performance.now() + TIME_SLICE;
  }
}

/**
 * Throws if a new or changed UE conflicts with a signalled context, or if the table has no room for them all.
 */
export async function checkNewEntries(
  entries: readonly NewPolicyEntry[],
  engine: GateEngine,
  connections: PdnConnections,
): Promise<void> {
  if (entries.length === 0) return;
  await checkConflicts(entries, engine, connections);
  await checkCapacity(entries, engine);
}

async function checkConflicts(
  entries: readonly NewPolicyEntry[],
  engine: GateEngine,
  connections: PdnConnections,
) {
  const conflict = ({ index }: NewPolicyEntry, what: string, name: string) =>
    new InputError(`ues[${index}]: ${what} is in use by the signalled context ${quote(name)}`);
  const newPrefixes = new PrefixMap<NewPolicyEntry>();
  await forEachInTimeSlices(entries, (entry) => {
    const policy = policyOf(entry);
    for (const peer of peersOf(policy)) {
      const holder = connections.withDownlinkTunnel(peer);
      if (holder) throw conflict(entry, `the peer's TEID ${peer.teid}`, holder.enforced.name);
    }
    for (const { name, teid } of policy.contexts) {
      if (connections.named(name)) throw conflict(entry, 'the name', name);
      const holder = engine.contextWithTeid(teid)?.name;
      if (holder !== undefined && connections.named(holder))
        throw conflict(entry, `the TEID ${teid}`, holder);
    }
    for (const prefix of entry.prefixes) {
      newPrefixes.set(prefix, entry);
      const holder = engine.directory.ueAt(prefix)?.contexts[0]?.name;
      if (holder !== undefined && connections.named(holder))
        throw conflict(entry, formatPrefix(prefix), holder);
    }
  });
  await forEachInTimeSlices(connections, ({ leases, contexts }) => {
    for (const { prefix, pool } of leases) {
      // A static prefix that is wider than a whole pool is no conflict: the leases win by longest prefix
      // match.
      const [entry] = newPrefixes.covering(prefix, pool?.prefix.length);
      if (entry) throw conflict(entry, formatPrefix(prefix), contexts[0].enforced.name);
    }
  });
}

/** An update writes the new entries before it frees the old, so the table must have room for both. */
async function checkCapacity(entries: readonly NewPolicyEntry[], engine: GateEngine): Promise<void> {
  let { contexts, filters, tableBytes } = engine.usage();
  await forEachInTimeSlices(entries, (entry) => {
    tableBytes += entry.size;
    for (const { gates, tft } of policyOf(entry).contexts) {
      contexts++;
      filters += (gates?.length ?? 0) + (tft?.length ?? 0);
    }
  });
  if (!engine.hasRoomFor({ contexts, filters, tableBytes }))
    throw new InputError('the table is full: it has no room for the changed UEs beside the old');
}

/** Old and new UEs that are exchanged atomically, as the workers see it. */
export interface UpdateGroup {
  readonly before: PolicyEntry[];
  readonly after: PolicyEntry[];
}

/**
 * The largest group that shared names and TEIDs may form. Without a limit, renumbering a file's contexts
 * would put all its UEs in one group.
 */
const MAX_JOINED_BY_CONTEXT = 32;

/**
 * Groups the UEs that must change together. If two with overlapping addresses changed separately, a packet
 * for a closed gate could match the shorter prefix in between. UEs that pass a context's name or TEID from
 * one to the other are grouped too, so that the TEID is never unknown.
 */
export async function groupsOf(
  before: readonly PolicyEntry[],
  after: readonly PolicyEntry[],
): Promise<UpdateGroup[]> {
  const groups = new Set<UpdateGroup>();
  const groupOf = new Map<PolicyEntry, UpdateGroup>();
  const owners = new PrefixMap<PolicyEntry>();
  const holders = new Map<string | number, PolicyEntry>();
  const sizeOf = (group: UpdateGroup) => group.before.length + group.after.length;

  function join(one: PolicyEntry, other: PolicyEntry | undefined, limit = Number.POSITIVE_INFINITY): void {
    const [first, second] = [groupOf.get(one), other && groupOf.get(other)];
    if (!first || !second || first === second || sizeOf(first) + sizeOf(second) > limit) return;
    const [small, large] = sizeOf(first) < sizeOf(second) ? [first, second] : [second, first];
    for (const side of ['before', 'after'] as const) {
      for (const entry of small[side]) {
        large[side].push(entry);
        groupOf.set(entry, large);
      }
    }
    groups.delete(small);
  }

  function enter(entry: PolicyEntry, group: UpdateGroup): void {
    groups.add(group);
    groupOf.set(entry, group);
    for (const prefix of entry.prefixes) owners.set(prefix, entry);
    for (const key of policyOf(entry).contexts.flatMap(({ name, teid }) => [name, teid])) {
      join(entry, holders.get(key), MAX_JOINED_BY_CONTEXT);
      holders.set(key, entry);
    }
  }

  await forEachInTimeSlices(before, (entry) => enter(entry, { before: [entry], after: [] }));
  await forEachInTimeSlices(after, (entry) => enter(entry, { before: [], after: [entry] }));
  await forEachInTimeSlices(groupOf.keys(), (entry) => {
    for (const prefix of entry.prefixes) for (const owner of owners.covering(prefix)) join(entry, owner);
  });
  return [...groups];
}

/** Values by prefix, in a map for each length in use. */
class PrefixMap<Value> {
  readonly #maps: Record<Family, Map<number, Map<string, Value>>> = { 4: new Map(), 6: new Map() };

  set({ family, length, words }: Prefix, value: Value): void {
    const map = this.#maps[family].get(length) ?? new Map();
    this.#maps[family].set(length, map.set(words.join(), value));
  }

  /** The values of all prefixes that cover `prefix`, itself included, and have at least `least` bits. */
  *covering(prefix: Prefix, least = 0): Generator<Value> {
    for (const [length, map] of this.#maps[prefix.family]) {
      if (length < least || length > prefix.length) continue;
      const value = map.get(prefixOf(prefix, length).words.join());
      if (value !== undefined) yield value;
    }
  }
}
