import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { type Direction, formatFilter } from '../../net/filter.js';
import type { GateStatus, Traffic } from '../api.js';
import { NO_TRAFFIC } from '../table/counters.js';
import type { FilterRule, GateModel } from './model.js';
import type { Registry } from './registry.js';

export class GateHandle implements GateModel {
  readonly #registry: Registry;
  rule: FilterRule;
  retiredTraffic = NO_TRAFFIC;
  setAt = Date.now();
  setBy: GateModel['setBy'];

  constructor(registry: Registry, rule: FilterRule) {
    this.#registry = registry;
    this.rule = rule;
  }

  get filter(): string {
    return formatFilter(this.rule.filter);
  }

  get direction(): Direction {
    return this.rule.direction;
  }

  get status(): GateStatus {
    return this.rule.forwards ? 'open' : 'closed';
  }

  open(): Promise<void> {
    return this.#set(true);
  }

  close(): Promise<void> {
    return this.#set(false);
  }

  override(status: GateStatus): Promise<void> {
    return this.#set(status === 'open', 'operator');
  }

  adopt(rule: FilterRule): void {
    this.#noteChange(rule.forwards);
    this.rule = rule;
  }

  counters(): Traffic {
    const retiring = this.rule.context.retiring.filter(({ gate }) => gate === this);
    return this.#registry.rules.traffic(
      this.rule.inForce ? [this.rule, ...retiring] : retiring,
      this.retiredTraffic,
    );
  }

  async #set(open: boolean, by?: GateModel['setBy']): Promise<void> {
    if (!this.rule.inForce) throw new InputError(`the gate ${quote(this.filter)} has been removed`);
    this.#noteChange(open, by);
    this.#registry.rules.setForwards(this.rule, open);
    await this.#registry.table.settled();
  }

  #noteChange(open: boolean, by?: GateModel['setBy']): void {
    if (open === this.rule.forwards) return;
    this.setAt = Date.now();
    this.setBy = by;
  }
}
