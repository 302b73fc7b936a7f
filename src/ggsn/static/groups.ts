import { type Entry, policyOf } from './entry.js';
import { PrefixMap } from './prefix-map.js';
import { inSlices } from './slices.js';

/** UEs that change at one moment. */
export interface Group {
  readonly before: Entry[];
  readonly after: Entry[];
}

/** Names and TEIDs join no more entries than this, or renumbering a file would make one group of it. */
const MAX_JOINED_BY_CONTEXT = 32;

/**
 * UEs whose addresses overlap must change together, or in between a packet could fall from a closed gate to
 * a shorter prefix. Those that hand over a context do too, so that its TEID is never unknown.
 */
export async function groupsOf(before: readonly Entry[], after: readonly Entry[]): Promise<Group[]> {
  const groups = new Set<Group>();
  const groupOf = new Map<Entry, Group>();
  const owners = new PrefixMap<Entry>();
  const holders = new Map<string | number, Entry>();
  const sizeOf = (group: Group) => group.before.length + group.after.length;

  function join(one: Entry, other: Entry | undefined, limit = Number.POSITIVE_INFINITY): void {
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

  function enter(entry: Entry, group: Group): void {
    groups.add(group);
    groupOf.set(entry, group);
    for (const prefix of entry.prefixes) owners.set(prefix, entry);
    for (const key of policyOf(entry).contexts.flatMap(({ name, teid }) => [name, teid])) {
      join(entry, holders.get(key), MAX_JOINED_BY_CONTEXT);
      holders.set(key, entry);
    }
  }

  await inSlices(before, (entry) => enter(entry, { before: [entry], after: [] }));
  await inSlices(after, (entry) => enter(entry, { before: [], after: [entry] }));
  await inSlices(groupOf.keys(), (entry) => {
    for (const prefix of entry.prefixes) for (const owner of owners.holding(prefix)) join(entry, owner);
  });
  return [...groups];
}
