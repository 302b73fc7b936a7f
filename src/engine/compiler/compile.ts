// The compiler, which turns a UE's ordered filters into nodes of the shared table. entries.ts expands filters
// into entries, and this file chooses their form: one compact leaf (compact.ts), a chain of leaves
// (leaves.ts) or a decision tree (decision-tree.ts, planned by dimensions.ts and cuts.ts). All are built in
// staging-buffer.ts. sources.ts and forwarding-action.ts compile the rest of a context's record, and
// filter-list.ts an APN's filter list.

import type { Family } from '../../net/address.js';
import type { Direction } from '../../net/filter.js';
import type { Prefix } from '../../net/prefix.js';
import { ruleLink } from '../layout.js';
import type { Block } from '../table/heap.js';
import type { Change, Table } from '../table/table.js';
import { writeCompact } from './compact.js';
import { linkSharedTree, SHARED_PRIORITY, writeDecisionTree } from './decision-tree.js';
import { entriesOf, type NumberedFilter } from './entries.js';
import type { FilterList } from './filter-list.js';
import { LeafWriter } from './leaves.js';
import { relocate, StagingBuffer } from './staging-buffer.js';

/** Up to this many entries, a chain of leaves is faster than a tree. */
const CHAIN_ENTRIES = 12;

/** Shared by all compilations, because allocating typed arrays costs more than compiling a typical UE. */
const staging = new StagingBuffer();

/** A list of filters in the heap, not yet reachable by any reader. */
export interface CompiledFilters {
  readonly ipv4: number;
  readonly ipv6: number;
  readonly block: Block | undefined;
}

/**
 * Compiles a UE's first-match list for each family in which it has an address. `listed` continues it with an
 * APN's filter list, and gives the rule for what that matches.
 */
export function compileFilters(
  table: Table,
  change: Change,
  prefixes: readonly Prefix[],
  direction: Direction,
  filters: readonly NumberedFilter[],
  noMatchRule: number,
  listed?: { readonly list: FilterList; readonly rule: number },
): CompiledFilters {
  staging.clear();
  const write = (family: Family) => {
    const own = prefixes.filter((prefix) => prefix.family === family);
    if (own.length === 0) return ruleLink(noMatchRule);
    let entries = entriesOf(filters, family, own);
    if (listed !== undefined) {
      const tree = entries.length <= SHARED_PRIORITY ? listed.list.sharedTree(direction, family) : undefined;
      if (tree !== undefined) return linkSharedTree(staging, entries, tree, listed.rule, noMatchRule);
      entries = entries.concat(entriesOf(listed.list.selecting(direction, listed.rule), family, own));
    }
    if (entries.length > CHAIN_ENTRIES) return writeDecisionTree(staging, entries, noMatchRule);
    const compact = writeCompact(staging, entries, noMatchRule, { direction, family, prefixes: own });
    return compact ?? new LeafWriter(staging).write(entries, noMatchRule);
  };
  const [ipv4, ipv6] = [write(4), write(6)];
  if (staging.lines === 0) return { ipv4, ipv6, block: undefined };
  const block = table.allocate(change, staging.lines);
  staging.copyTo(table.memory.heap, block.position);
  return { ipv4: relocate(ipv4, block.position), ipv6: relocate(ipv6, block.position), block };
}
