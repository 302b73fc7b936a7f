import type { Family } from '../../net/address.js';
import {
  DIRECTIONS,
  type Direction,
  type Filter,
  type FilterSide,
  type PortRange,
} from '../../net/filter.js';
import type { MaskedAddress, Prefix } from '../../net/prefix.js';
import { CompactForm } from '../layout.js';
import type { Change, Table } from '../table/table.js';
import { type SharedTree, writeSharedTree } from './decision-tree.js';
import { entriesOf, type NumberedFilter } from './entries.js';
import { relocate, StagingBuffer } from './staging-buffer.js';

/**
 * An APN's filter list, which whatever no gate decides must match. A list too long for a compact leaf is
 * compiled once, into trees that all of the APN's UEs share and that last as long as the engine.
 */
export class FilterList {
  readonly filters: readonly Filter[];
  readonly #trees = new Map<`${Direction} ${Family}`, SharedTree>();

  constructor(table: Table, change: Change, filters: readonly Filter[]) {
    this.filters = filters;
    const staging = new StagingBuffer();
    for (const direction of DIRECTIONS) {
      const numbered = this.selecting(direction, 0);
      const remote = direction === 'uplink' ? 'destination' : 'source';
      // A remote side of `assigned` compiles differently for each UE.
      if (numbered.some(({ filter }) => filter[remote].address === 'assigned')) continue;
      for (const family of [4, 6] as const) {
        const entries = entriesOf(numbered, family, []);
        if (entries.length <= CompactForm.entries) continue;
        staging.clear();
        const { root, chain } = writeSharedTree(staging, entries);
        const { position } = table.allocate(change, staging.lines);
        staging.copyTo(table.memory.heap, position);
        const tree = { root: relocate(root, position), chain: relocate(chain, position) };
        this.#trees.set(`${direction} ${family}`, tree);
      }
    }
  }

  sharedTree(direction: Direction, family: Family): SharedTree | undefined {
    return this.#trees.get(`${direction} ${family}`);
  }

  /** The filters of one direction, all leading to the same rule. */
  selecting(direction: Direction, number: number): NumberedFilter[] {
    return this.filters
      .filter((filter) => filter.direction === direction)
      .map((filter) => ({ filter, number }));
  }

  /** A first-match list that takes what both a UE's downlink TFT filters and this list match. */
  narrow(tft: readonly NumberedFilter[], own: readonly Prefix[]): NumberedFilter[] {
    return tft.flatMap(({ filter, number }) =>
      this.selecting('downlink', number)
        .flatMap((listed) => intersectFilters(filter, listed.filter, own))
        .map((both) => ({ filter: both, number })),
    );
  }
}

/** Filters that together match exactly the packets that match both. `own` is what `assigned` stands for. */
function intersectFilters(one: Filter, other: Filter, own: readonly Prefix[]): Filter[] {
  const conflicts = (field: 'protocol' | 'spi' | 'flowLabel') =>
    one[field] !== undefined && other[field] !== undefined && one[field] !== other[field];
  if (conflicts('protocol') || conflicts('spi') || conflicts('flowLabel')) return [];
  let tos = one.tos ?? other.tos;
  if (one.tos && other.tos) {
    if ((one.tos.value ^ other.tos.value) & one.tos.mask & other.tos.mask) return [];
    tos = { value: one.tos.value | other.tos.value, mask: one.tos.mask | other.tos.mask };
  }
  const common = {
    direction: one.direction,
    protocol: one.protocol ?? other.protocol,
    spi: one.spi ?? other.spi,
    flowLabel: one.flowLabel ?? other.flowLabel,
    tos,
  };
  return intersectSides(one.source, other.source, own).flatMap((source) =>
    intersectSides(one.destination, other.destination, own).map((destination) => ({
      ...common,
      source,
      destination,
    })),
  );
}

function intersectSides(one: FilterSide, other: FilterSide, own: readonly Prefix[]): FilterSide[] {
  const ports =
    one.ports && other.ports ? intersectPorts(one.ports, other.ports) : (one.ports ?? other.ports);
  if (ports?.length === 0) return [];
  if (one.address === 'any' || one.address === other.address) return [{ address: other.address, ports }];
  if (other.address === 'any') return [{ address: one.address, ports }];
  const [ones, others] = [one.address, other.address].map((address) =>
    address === 'assigned' ? own : [address],
  );
  return ones
    .flatMap((first) => others.flatMap((second) => intersectAddresses(first, second) ?? []))
    .map((address) => ({ address, ports }));
}

function intersectPorts(ones: readonly PortRange[], others: readonly PortRange[]): PortRange[] {
  return ones
    .flatMap((one) =>
      others.map(({ low, high }) => ({ low: Math.max(one.low, low), high: Math.min(one.high, high) })),
    )
    .filter(({ low, high }) => low <= high);
}

function intersectAddresses(one: MaskedAddress, other: MaskedAddress): MaskedAddress | undefined {
  const { family, words, mask } = one;
  const differs = (word: number, index: number) =>
    (word ^ other.words[index]) & mask[index] & other.mask[index];
  if (family !== other.family || words.some(differs)) return undefined;
  return {
    family,
    words: words.map((word, index) => word | other.words[index]),
    mask: mask.map((word, index) => word | other.mask[index]),
  };
}
