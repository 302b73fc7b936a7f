import { IndexedPool } from '../../base/collections.js';
import type { Address, Family } from '../../net/address.js';
import { type Prefix, prefixOf } from '../../net/prefix.js';
import type { FilterList } from '../compiler/filter-list.js';
import type { Table } from '../table/table.js';
import type { ContextModel, UeModel } from './model.js';
import { RuleStore } from './rule-store.js';

/** What the UEs, contexts and gates of one engine share. */
export class Registry {
  readonly table: Table;
  readonly rules: RuleStore;
  readonly directory = new Directory();
  readonly ues = new Set<UeModel>();
  readonly contextsByName = new Map<string, ContextModel>();
  readonly contextsByTeid = new Map<number, ContextModel>();
  filterListOf: ((prefixes: readonly Prefix[]) => FilterList | undefined) | undefined;

  constructor(table: Table) {
    this.table = table;
    this.rules = new RuleStore(table);
  }
}

/** Finds and lists UEs and contexts for an operator, at a cost that does not grow with their number. */
export class Directory {
  readonly ues = new IndexedPool<UeModel>();
  readonly contexts = new IndexedPool<ContextModel>();
  /** For each prefix length in use. */
  readonly #owners: Record<Family, (Map<number | string, UeModel> | undefined)[]> = { 4: [], 6: [] };

  /** Gives the UE's position. */
  addUe(ue: UeModel): number {
    for (const prefix of ue.prefixes) {
      const owners = this.#owners[prefix.family][prefix.length] ?? new Map();
      this.#owners[prefix.family][prefix.length] = owners.set(keyOf(prefix), ue);
    }
    return this.ues.add(ue);
  }

  removeUe({ prefixes, position }: UeModel): void {
    for (const prefix of prefixes) this.#owners[prefix.family][prefix.length]?.delete(keyOf(prefix));
    this.ues.remove(position);
  }

  /** By the longest prefix. */
  ueAt(address: Address): UeModel | undefined {
    const byLength = this.#owners[address.family];
    for (let length = byLength.length - 1; length >= 0; length--) {
      const ue = byLength[length]?.get(keyOf(prefixOf(address, length)));
      if (ue !== undefined) return ue;
    }
    return undefined;
  }
}

/** An IPv4 address takes no memory as a number. */
function keyOf({ family, words }: Prefix): number | string {
  return family === 4 ? words[0] : words.join();
}
