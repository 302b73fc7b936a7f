import type { Table } from '../table/table.js';
import { Directory } from './directory.js';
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

  constructor(table: Table) {
    this.table = table;
    this.rules = new RuleStore(table);
  }
}
