// The gate engine, which holds the policy of UEs, contexts and gates and classifies packets by it. Read
// api.ts for the public interface, then this file. model/ holds the policy as objects, compiler/ turns it
// into the shared table that layout.ts describes, and table/ manages that memory. On the packet path,
// enforcer.ts runs one of classifiers/ and then policer.ts over a batch.ts.

import { systemClock } from '../base/clock.js';
import { InputError } from '../base/errors.js';
import { quote } from '../base/text.js';
import { checkInteger, checkList } from '../base/validation.js';
import { DIRECTIONS, type Direction, type Filter } from '../net/filter.js';
import { parseIpPacket } from '../net/ip-packet.js';
import type { Prefix } from '../net/prefix.js';
import { loadAddon } from './addon.js';
import type {
  Context,
  ContextOptions,
  Engine,
  EngineName,
  EngineOptions,
  Explanation,
  GateStatus,
  JudgeOptions,
  KernelName,
  Packet,
  TableUsage,
  Totals,
  Verdict,
} from './api.js';
import { PacketBatch } from './batch.js';
import { chooseIsa } from './classifiers/native.js';
import { ReferenceClassifier } from './classifiers/reference.js';
import { type Decision, decide, type Step } from './classifiers/scan.js';
import { FilterList } from './compiler/filter-list.js';
import { Enforcer, type ReaderShare } from './enforcer.js';
import { describeDecision, describeStep } from './explain.js';
import { BATCH_CAPACITY } from './layout.js';
import type { ContextModel, Rule, UeModel } from './model/model.js';
import type { Directory } from './model/registry.js';
import { Registry } from './model/registry.js';
import { checkBurst } from './model/settings.js';
import { UeHandle } from './model/ue.js';
import { Table } from './table/table.js';
import { outcomeOf, VerdictCode } from './verdicts.js';

const ENGINE_NAMES: readonly EngineName[] = ['native', 'ts', 'reference'];

export interface Inquiry {
  readonly verdict: Verdict;
  readonly steps: readonly Step[];
  readonly decision: Decision;
}

/** The engine as the rest of the product sees it: the public interface, and readers for worker threads. */
export class GateEngine implements Engine {
  readonly classifier: EngineName;
  readonly kernel: KernelName | undefined;
  readonly maxTableBytes: number;
  /** The reader of the thread that made the engine. */
  readonly enforcer: Enforcer;
  readonly #registry: Registry;
  readonly #batches: Partial<Record<Direction, PacketBatch>> = {};

  constructor({ classifier, kernel, maxTableBytes = 2 ** 29, burst = 100 }: EngineOptions = {}) {
    this.classifier = classifier ?? (kernel !== undefined || loadAddon() ? 'native' : 'ts');
    if (!ENGINE_NAMES.includes(this.classifier)) {
      throw new InputError(
        `the classifier ${quote(this.classifier)} is not one of ${ENGINE_NAMES.join(', ')}`,
      );
    }
    if (kernel !== undefined && this.classifier !== 'native')
      throw new InputError('only the native classifier has kernels');
    this.kernel = this.classifier === 'native' ? chooseIsa(kernel) : undefined;
    this.maxTableBytes = checkInteger(maxTableBytes, 'maxTableBytes', 2 ** 16, 2 ** 31);
    this.#registry = new Registry(new Table(maxTableBytes, checkBurst(burst)));
    const share = this.#share();
    this.enforcer =
      this.classifier === 'reference'
        ? new Enforcer(share, new ReferenceClassifier(this.#registry, share.counters))
        : Enforcer.attach(share);
  }

  get directory(): Directory {
    return this.#registry.directory;
  }

  /** Compiles an APN's filter list, for `chooseFilterLists`. */
  compileFilterList(filters: readonly Filter[]): FilterList {
    const { table } = this.#registry;
    return table.transact((change) => new FilterList(table, change, filters));
  }

  /** Each UE that is added from now on keeps the list that `choose` gives for its addresses. */
  chooseFilterLists(choose: (prefixes: readonly Prefix[]) => FilterList | undefined): void {
    this.#registry.filterListOf = choose;
  }

  addUe(addresses: string | readonly string[], contexts: readonly ContextOptions[] = []): UeModel {
    const list = typeof addresses === 'string' ? [addresses] : checkList(addresses, 'addresses');
    checkList(contexts, 'contexts');
    return this.#registry.table.transact((change) => new UeHandle(this.#registry, change, list, contexts));
  }

  ues(): IterableIterator<UeModel> {
    return this.#registry.ues.values();
  }

  context(name: string): Context {
    const context = this.contextNamed(name);
    if (context === undefined) throw new InputError(`there is no context named ${quote(name)}`);
    return context;
  }

  judge(packet: Packet, options?: JudgeOptions): Verdict {
    return this.judgeBatch([packet], options)[0];
  }

  judgeBatch(
    packets: readonly Packet[],
    { time = systemClock.now(), police = false }: JudgeOptions = {},
  ): Verdict[] {
    checkList(packets, 'packets').forEach(checkPacket);
    checkTime(time);
    const verdicts: Verdict[] = [];
    while (verdicts.length < packets.length) {
      const start = verdicts.length;
      const batch = this.#fillBatch(packets, start, time);
      this.enforcer.match(batch);
      if (police) this.enforcer.police(batch);
      this.enforcer.count(batch);
      for (let index = 0; index < batch.count; index++) {
        if (police) packets[start + index].bytes.set(batch.packet(index));
        verdicts.push(this.verdictOf(batch.direction, batch.verdicts[index], batch.rules[index]));
      }
    }
    return verdicts;
  }

  explain(packet: Packet, options?: JudgeOptions): Explanation {
    const { verdict, steps, decision } = this.inquire(packet, options);
    return { ...verdict, steps: [...steps.map(describeStep), describeDecision(decision)] };
  }

  /** The result of `explain` as data instead of sentences. */
  inquire(packet: Packet, { time = systemClock.now() }: JudgeOptions = {}): Inquiry {
    checkPacket(packet);
    checkTime(time);
    const steps: Step[] = [];
    // Gives the scan only the destination's UE. Searching all UEs would block signalling on this thread.
    const ues = new Set(this.#destinationUe(packet));
    const decision = decide({ ...this.#registry, ues }, packet, {
      recall: () => {
        const number = this.enforcer.classifier.recall(this.#fillBatch([packet], 0, time), 0);
        return number === undefined ? undefined : { rule: this.ownerOf(number) };
      },
      saw: (step) => steps.push(step),
    });
    const verdict = this.verdictOf(
      packet.direction,
      decision.code,
      decision.rule?.number ?? VerdictCode.noMatch,
    );
    return { verdict, steps, decision };
  }

  counters(): Record<Direction, Totals> {
    const { counters } = this.#registry.table;
    return { downlink: counters.totals('downlink'), uplink: counters.totals('uplink') };
  }

  hasRoomFor(usage: Omit<TableUsage, 'ues'>): boolean {
    return this.#registry.table.couldHold(usage);
  }

  usage(): TableUsage {
    const { ues, contextsByName, rules, table } = this.#registry;
    return {
      ues: ues.size,
      contexts: contextsByName.size,
      filters: rules.filters,
      tableBytes: table.usedBytes,
    };
  }

  gateCounts(): Record<GateStatus, number> {
    return { ...this.#registry.rules.gates };
  }

  settled(): Promise<void> {
    return this.#registry.table.settled();
  }

  /** Registers a worker thread as a reader. The worker passes the result to `Enforcer.attach`. */
  addReader(): ReaderShare {
    if (this.classifier === 'reference')
      throw new InputError('the reference classifier cannot run in a worker');
    return this.#share();
  }

  /** For a worker that has stopped or died. Its counts are kept, and no change waits for it any more. */
  removeReader({ epochs, counters }: ReaderShare): void {
    const { table } = this.#registry;
    if (table.epochs.removeReader(epochs)) table.counters.release(counters);
  }

  contextNamed(name: string): ContextModel | undefined {
    return this.#registry.contextsByName.get(name);
  }

  contextWithTeid(teid: number): ContextModel | undefined {
    return this.#registry.contextsByTeid.get(teid);
  }

  /**
   * The rule with a number from `PacketBatch.rules`. The reserved numbers, which are plain verdicts, have
   * none.
   */
  ownerOf(rule: number): Rule | undefined {
    return this.#registry.rules.find(rule);
  }

  verdictOf(direction: Direction, code: number, rule: number): Verdict {
    const owner = this.ownerOf(rule);
    const verdict = { direction, ...outcomeOf(code) };
    if (owner === undefined) return verdict;
    const context = owner.context.name;
    return owner.index === undefined ? { ...verdict, context } : { ...verdict, context, rule: owner.index };
  }

  #destinationUe({ direction, bytes }: Packet): UeModel[] {
    const packet = direction === 'downlink' ? parseIpPacket(bytes) : undefined;
    const ue = packet && 'destination' in packet ? this.directory.ueAt(packet.destination) : undefined;
    return ue ? [ue] : [];
  }

  #share(): ReaderShare {
    const { memory, counters, epochs } = this.#registry.table;
    return { memory, counters: counters.acquire(), epochs: epochs.addReader(), isa: this.kernel };
  }

  /** Copies consecutive packets of one direction into a batch, beginning at `start`. */
  #fillBatch(packets: readonly Packet[], start: number, time: number): PacketBatch {
    const { direction } = packets[start];
    let end = start;
    let size = 0;
    while (end < start + BATCH_CAPACITY && packets[end]?.direction === direction)
      size += packets[end++].bytes.length;
    let batch = this.#batches[direction];
    if (batch === undefined || batch.data.length < size)
      batch = new PacketBatch(direction, new Uint8Array(size * 2));
    this.#batches[direction] = batch;
    batch.count = 0;
    for (let index = start, offset = 0; index < end; offset += packets[index++].bytes.length) {
      batch.data.set(packets[index].bytes, offset);
      batch.add(offset, packets[index].bytes.length, time);
    }
    return batch;
  }
}

function checkPacket(packet: Packet): void {
  if (DIRECTIONS.includes(packet?.direction) && packet.bytes instanceof Uint8Array) return;
  throw new InputError(
    'a packet is { direction: "downlink" or "uplink", bytes }; parsePacket makes one from text',
  );
}

/** A token bucket's clock never goes backwards, so an infinite or NaN time would corrupt it for good. */
function checkTime(time: number): void {
  if (!Number.isFinite(time)) throw new InputError('a time must be a finite number of milliseconds');
}
