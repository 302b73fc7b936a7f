import type { Direction, Filter } from '../../net/filter.js';
import type { GateStatus, Traffic } from '../api.js';
import { RuleWord } from '../layout.js';
import { addTraffic } from '../table/counters.js';
import type { Change, Table } from '../table/table.js';
import { VerdictCode } from '../verdicts.js';
import type { ContextModel, GateModel, Rule, SessionModel } from './model.js';

/**
 * Creates and retires rules: allocates their numbers, writes their words in the table and keeps their counts.
 */
export class RuleStore {
  readonly #table: Table;
  readonly #byNumber = new Array<Rule | undefined>(RuleWord.reserved).fill(undefined);
  /** How many rules in force have a filter. */
  filters = 0;
  /** How many of those are gates. */
  readonly gates: Record<GateStatus, number> = { open: 0, closed: 0 };

  constructor(table: Table) {
    this.#table = table;
  }

  find(number: number): Rule | undefined {
    return this.#byNumber[number];
  }

  create<Kind extends Filter | undefined>(
    change: Change,
    context: ContextModel,
    direction: Direction,
    filter: Kind,
    forwards: boolean,
    session?: SessionModel,
  ): Rule & { readonly filter: Kind } {
    const number = this.#table.ruleNumbers.take();
    const rule = {
      number,
      context,
      direction,
      filter,
      session,
      index: undefined,
      gate: undefined,
      forwards,
      inForce: true,
    };
    this.#byNumber[number] = rule;
    this.#table.memory.ruleTunnels[number] = context.tunnel;
    this.setForwards(rule, forwards);
    this.#setInForce(rule, +1);
    change.onFailure(() => {
      this.#setInForce(rule, -1);
      this.#release(rule);
    });
    return rule;
  }

  attachGate(rule: Rule, gate: GateModel): void {
    rule.gate = gate;
    this.#countGate(rule, +1);
  }

  /** Opens or closes a gate: one atomic store. */
  setForwards(rule: Rule, forwards: boolean): void {
    this.#countGate(rule, -1);
    rule.forwards = forwards;
    this.#countGate(rule, +1);
    const dropVerdict = rule.filter === undefined ? VerdictCode.noMatch : VerdictCode.gateClosed;
    const word =
      (rule.session ?? rule.context).actionPosition | (forwards ? VerdictCode.forward : dropVerdict);
    Atomics.store(this.#table.memory.rules, rule.number, word);
  }

  /**
   * Takes rules out of force. Returns the function that frees their numbers, to be called once no reader can
   * reach them.
   */
  end(context: ContextModel, rules: readonly Rule[]): () => void {
    for (const rule of rules) this.#setInForce(rule, -1);
    context.retiring = context.retiring.concat(rules);
    return () => {
      // Rules are freed in the order in which they were retired, so these are at the front.
      context.retiring = context.retiring.slice(rules.length);
      for (const rule of rules) {
        const traffic = this.#table.counters.drain(rule.number);
        context.retiredTraffic[rule.direction] = addTraffic(context.retiredTraffic[rule.direction], traffic);
        if (rule.gate !== undefined) rule.gate.retiredTraffic = addTraffic(rule.gate.retiredTraffic, traffic);
        this.#release(rule);
      }
    };
  }

  /** What these rules have counted, on top of `retiredTraffic`. */
  traffic(rules: readonly Rule[], retiredTraffic: Traffic): Traffic {
    return rules.reduce(
      (sum, { number }) => addTraffic(sum, this.#table.counters.ofRule(number)),
      retiredTraffic,
    );
  }

  /**
   * Brings a rule into force (+1) or out of it (-1). The new serial invalidates its entries in fragment
   * caches.
   */
  #setInForce(rule: Rule, step: 1 | -1): void {
    rule.inForce = step > 0;
    Atomics.add(this.#table.memory.serials, rule.number, 1);
    if (rule.filter !== undefined) this.filters += step;
    this.#countGate(rule, step);
  }

  #countGate({ gate, forwards }: Rule, step: 1 | -1): void {
    if (gate !== undefined) this.gates[forwards ? 'open' : 'closed'] += step;
  }

  #release({ number }: Rule): void {
    this.#byNumber[number] = undefined;
    this.#table.ruleNumbers.free(number);
  }
}
