import { at, InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { checkText } from '../../base/validation.js';
import { formatPrefix, type Prefix, parseUePrefix } from '../../net/prefix.js';
import type { ContextOptions } from '../api.js';
import { compileFilters } from '../compiler/compile.js';
import type { FilterList } from '../compiler/filter-list.js';
import { type CompiledSources, compileSources } from '../compiler/sources.js';
import { TableFullError } from '../table/errors.js';
import type { Block } from '../table/heap.js';
import type { Change } from '../table/table.js';
import { VerdictCode } from '../verdicts.js';
import { ContextHandle, type ContextOwner } from './context.js';
import { allRules, type ContextModel, type FilterRule, gatesOfSessions } from './model.js';
import type { Registry } from './registry.js';

export class UeHandle implements ContextOwner {
  readonly prefixes: readonly Prefix[];
  readonly filterList: FilterList | undefined;
  position = -1;
  contexts: readonly ContextHandle[] = [];
  readonly #registry: Registry;
  readonly #sources: CompiledSources;
  #downlinkBlock: Block | undefined;
  /**
   * Set while `#downlinkBlock` still leads to removed contexts, because the table was too full to recompile
   * it. Holds the contexts that it was compiled from, and the functions that free the removed ones.
   */
  #stale: { readonly contexts: readonly ContextHandle[]; readonly reclaims: (() => void)[] } | undefined;

  constructor(
    registry: Registry,
    change: Change,
    addresses: readonly string[],
    contexts: readonly ContextOptions[],
  ) {
    const { table } = registry;
    this.#registry = registry;
    this.prefixes = at('address', () => this.#reserve(change, addresses));
    this.filterList = registry.filterListOf?.(this.prefixes);
    this.#sources = compileSources(table, change, this.prefixes);
    table.teids.reserve(contexts.length);
    this.contexts = contexts.map((options, index) =>
      at(`contexts[${index}]`, () => new ContextHandle(registry, change, this, options)),
    );
    this.compileDownlink(change);
    change.onSuccess(() => {
      registry.ues.add(this);
      this.position = registry.directory.addUe(this);
    });
  }

  get addresses(): string[] {
    return this.prefixes.map(formatPrefix);
  }

  get downlinkContexts(): readonly ContextModel[] {
    return this.#stale?.contexts ?? this.contexts;
  }

  get sourceWords(): readonly number[] {
    return this.#sources.words;
  }

  addContext(options: ContextOptions): ContextModel {
    const { table, ues } = this.#registry;
    if (!ues.has(this)) throw new InputError(`the UE ${this.addresses[0]} has been removed`);
    return table.transact((change) => {
      table.teids.reserve(1);
      const context = new ContextHandle(this.#registry, change, this, options);
      this.#setContexts(change, this.contexts.concat(context));
      return context;
    });
  }

  /** Removes a context even if the table is full, since a revoked bearer's gates must not stay open. */
  dropContext(context: ContextHandle): void {
    const { table, rules } = this.#registry;
    const others = this.contexts.toSpliced(this.contexts.indexOf(context), 1);
    const rebuild = (change: Change) => {
      this.#setContexts(change, others);
      change.onSuccess(() => table.retire(context.withdraw()));
    };
    try {
      table.transact(rebuild, { isRemoval: true });
    } catch (error) {
      if (!(error instanceof TableFullError)) throw error;
      // The old downlink stays until the next change, and drops what the context would have taken.
      table.transact(() => {
        for (const rule of allRules(context.rules)) rules.setForwards(rule, false);
        this.#stale ??= { contexts: this.contexts, reclaims: [] };
        this.#stale.reclaims.push(context.withdraw());
        this.contexts = others;
      });
    }
  }

  async remove(): Promise<void> {
    const { table, ues, directory } = this.#registry;
    if (ues.delete(this)) {
      directory.removeUe(this);
      table.transact(() => {
        for (const prefix of this.prefixes) table.addresses.remove(prefix);
        for (const context of this.contexts) table.retire(context.withdraw());
        this.contexts = [];
        this.#retireDownlink();
        table.retireBlock(this.#sources.block);
      });
    }
    await table.settled();
  }

  /**
   * TS 29.207 §5.1.6: the gates of every context, then the TFTs of the others, then the default context. Session
   * gates come before the TFTs, and a filter list narrows all that follows the gates.
   */
  compileDownlink(change: Change): void {
    const { table } = this.#registry;
    const { contexts, prefixes, filterList: list } = this;
    const tft = tftRules(contexts).filter(isDownlink);
    const { sessions = [], downlink } = defaultContext(contexts)?.rules ?? {};
    const gates = contexts.flatMap(({ rules }) => rules.gates ?? []).concat(gatesOfSessions(sessions));
    const filters = [...gates.filter(isDownlink), ...(list?.narrow(tft, prefixes) ?? tft)];
    const defaultRule = downlink?.number ?? VerdictCode.noMatch;
    const { ipv4, ipv6, block } = compileFilters(
      table,
      change,
      prefixes,
      'downlink',
      filters,
      list ? VerdictCode.noMatch : defaultRule,
      list && { list, rule: defaultRule },
    );
    change.onSuccess(() => {
      for (const prefix of this.prefixes) table.addresses.set(prefix, prefix.family === 4 ? ipv4 : ipv6);
      this.#retireDownlink();
      this.#downlinkBlock = block;
    });
  }

  #retireDownlink(): void {
    const { table } = this.#registry;
    table.retireBlock(this.#downlinkBlock);
    for (const reclaim of this.#stale?.reclaims ?? []) table.retire(reclaim);
    this.#stale = undefined;
  }

  #setContexts(change: Change, contexts: readonly ContextHandle[]): void {
    const before = this.contexts;
    this.contexts = contexts;
    change.onFailure(() => {
      this.contexts = before;
    });
    this.compileDownlink(change);
  }

  #reserve(change: Change, addresses: readonly string[]): Prefix[] {
    const trie = this.#registry.table.addresses;
    if (addresses.length === 0) throw new InputError('a UE needs at least one address');
    return addresses.map((text) => {
      const prefix = parseUePrefix(checkText(text, 'an address'));
      if (!trie.reserve(prefix)) throw new InputError(`${formatPrefix(prefix)} already belongs to a UE`);
      change.onFailure(() => trie.remove(prefix));
      return prefix;
    });
  }
}

function isDownlink({ direction }: FilterRule): boolean {
  return direction === 'downlink';
}

/** The TFT filters that are in effect, by precedence. */
function tftRules(contexts: readonly ContextModel[]): FilterRule[] {
  if (contexts.every(({ rules }) => rules.tft === undefined)) return [];
  const all = contexts.flatMap(({ rules }) => (rules.gates ? [] : (rules.tft ?? [])));
  const holders = new Map<string, ContextModel>();
  for (const { precedence, rule } of all) {
    const holder = holders.get(rule.direction + precedence);
    if (holder !== undefined) {
      const names = `${quote(holder.name)} and again in ${quote(rule.context.name)}`;
      throw new InputError(`the ${rule.direction} precedence ${precedence} is used in ${names}`);
    }
    holders.set(rule.direction + precedence, rule.context);
  }
  return all.sort((one, other) => one.precedence - other.precedence).map(({ rule }) => rule);
}

function defaultContext(contexts: readonly ContextModel[]): ContextModel | undefined {
  const [first, second] = contexts.filter(({ rules }) => rules.downlink !== undefined);
  if (second === undefined) return first;
  const names = `${quote(first.name)} and ${quote(second.name)}`;
  throw new InputError(`${names} both have neither gates nor a TFT, but a UE has only one default context`);
}
