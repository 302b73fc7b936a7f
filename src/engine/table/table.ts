// The writer's side of the shared table, which the main thread changes while workers read it without locks.
// This file has the transactions. memory.ts lays out the regions, heap.ts and number-pool.ts allocate in
// them, and epochs.ts says when replaced parts may be freed. address-trie.ts finds a UE by address,
// teid-index.ts finds a context by TEID, and counters.ts sums the readers' counts.

import type { TableUsage } from '../api.js';
import { CacheLine, RuleWord, Tunnel } from '../layout.js';
import { VerdictCode } from '../verdicts.js';
import { AddressTrie } from './address-trie.js';
import { ReaderCounters } from './counters.js';
import { Epochs } from './epochs.js';
import { type Block, Heap } from './heap.js';
import { createTableMemory, type TableMemory } from './memory.js';
import { NumberPool } from './number-pool.js';
import { TeidIndexWriter } from './teid-index.js';

/** Each rule takes a word in `TableMemory.rules` and one in `TableMemory.serials`. */
const RULE_BYTES = 8;
const TUNNEL_BYTES = Tunnel.words * 4;

/** One transaction. Every step that can fail runs first, and readers see nothing until all have succeeded. */
export interface Change {
  /** Runs if the change fails, in reverse order. */
  onFailure(undo: () => void): void;
  /** Runs if it succeeds, in order, and must not fail. */
  onSuccess(publish: () => void): void;
}

/** Owns the shared memory, with its allocators and its two indices. */
export class Table {
  readonly memory: TableMemory;
  readonly heap: Heap;
  readonly epochs = new Epochs();
  readonly counters: ReaderCounters;
  readonly addresses: AddressTrie;
  readonly teids: TeidIndexWriter;
  readonly ruleNumbers: NumberPool;
  readonly tunnelNumbers: NumberPool;
  /** How many milliseconds of its rate a token bucket holds. */
  readonly burstTime: number;
  #retired: (() => void)[] = [];

  constructor(bytes: number, burstTime: number) {
    this.burstTime = burstTime;
    this.memory = createTableMemory(bytes);
    const { heap, rules, serials, tunnels } = this.memory;
    this.heap = new Heap(heap);
    this.counters = new ReaderCounters(rules.length);
    this.addresses = new AddressTrie(this.heap, (block) => this.retireBlock(block));
    this.teids = new TeidIndexWriter(this.heap, (block) => this.retireBlock(block));
    this.ruleNumbers = new NumberPool('filters', RuleWord.reserved, rules.length);
    this.tunnelNumbers = new NumberPool('contexts', 1, tunnels.length / Tunnel.words);
    // An empty link leads to rule 0, which must not forward.
    rules[0] = VerdictCode.unknownUe;
    for (let code = 1; code < RuleWord.reserved; code++) rules[code] = code;
    serials.fill(1, 0, RuleWord.reserved);
  }

  get usedBytes(): number {
    const { heap, ruleNumbers, tunnelNumbers } = this;
    return (
      heap.usedLines * CacheLine.bytes + ruleNumbers.used * RULE_BYTES + tunnelNumbers.used * TUNNEL_BYTES
    );
  }

  /**
   * Whether the table could hold this much in total, ignoring fragmentation. `tableBytes` is as in
   * `usedBytes`.
   */
  couldHold({ contexts, filters, tableBytes }: Omit<TableUsage, 'ues'>): boolean {
    const { memory, heap } = this;
    // A context has one or two rules of its own.
    const [fewestRules, mostRules] = [filters + contexts, filters + 2 * contexts];
    const heapBytes = tableBytes - contexts * TUNNEL_BYTES - fewestRules * RULE_BYTES;
    return (
      contexts < memory.tunnels.length / Tunnel.words &&
      mostRules < memory.rules.length &&
      heapBytes < heap.ordinaryLines * CacheLine.bytes
    );
  }

  transact<T>(prepare: (change: Change) => T, { isRemoval = false } = {}): T {
    const undos: (() => void)[] = [];
    const publications: (() => void)[] = [];
    this.epochs.runDue();
    this.heap.useReserve = isRemoval;
    try {
      const result = prepare({
        onFailure: (undo) => undos.push(undo),
        onSuccess: (publish) => publications.push(publish),
      });
      undos.length = 0;
      for (const publish of publications) publish();
      return result;
    } finally {
      for (const undo of undos.reverse()) undo();
      this.#reclaimLater();
    }
  }

  /** Allocates a block that is freed again if the change fails. */
  allocate(change: Change, lines: number): Block {
    const block = this.heap.allocate(lines);
    change.onFailure(() => this.heap.free(block));
    return block;
  }

  /** Runs `reclaim` once the transaction is over and no reader can hold what it replaced. */
  retire(reclaim: () => void): void {
    this.#retired.push(reclaim);
  }

  retireBlock(block: Block | undefined): void {
    if (block !== undefined) this.retire(() => this.heap.free(block));
  }

  settled(): Promise<void> {
    return new Promise((resolve) => this.epochs.afterReaders(resolve));
  }

  #reclaimLater(): void {
    const retired = this.#retired;
    if (retired.length === 0) return;
    this.#retired = [];
    this.epochs.afterReaders(() => {
      for (const reclaim of retired) reclaim();
    });
  }
}
