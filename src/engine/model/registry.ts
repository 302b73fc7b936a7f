import type { Table } from '../table/table.js';
import { Directory } from './directory.js';
import type { ContextModel, UeModel } from './model.js';
import { RuleBook } from './rule-book.js';

/** What the UEs, contexts and gates of one engine share. */
export class Registry {
  readonly table: Table;
  readonly rules: RuleBook;
  readonly directory = new Directory();
  readonly ues = new Set<UeModel>();
  readonly contextsByName = new Map<string, ContextModel>();
  readonly contextsByTeid = new Map<number, ContextModel>();

  constructor(table: Table) {
    this.table = table;
    this.rules = new RuleBook(table);
  }
}
