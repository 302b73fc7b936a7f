import type { Rates } from '../api.js';
import {
  compileForwardingAction,
  compileSessionAction,
  type ForwardingPlan,
} from '../compiler/forwarding-action.js';
import type { Block } from '../table/heap.js';
import type { Change, Table } from '../table/table.js';
import type { SessionModel } from './model.js';

/** An AF session whose gates a default context enforces. It lasts as long as its identifier stays. */
export class SessionHandle implements SessionModel {
  readonly id: string;
  actionPosition = 0;
  /** An action that holds only the session's token buckets. */
  #bucketsBlock: Block | undefined;
  #actionBlock: Block | undefined;

  constructor(id: string) {
    this.id = id;
  }

  compileAction(
    table: Table,
    change: Change,
    rates: Rates,
    plan: ForwardingPlan,
    contextAction: Block | undefined,
  ): void {
    const limits = { peer: undefined, dscp: undefined, rates };
    const buckets = compileForwardingAction(table, change, limits, this.#bucketsBlock);
    const action = buckets && compileSessionAction(table, change, plan, buckets, contextAction);
    change.onSuccess(() => {
      if (buckets !== this.#bucketsBlock) table.retireBlock(this.#bucketsBlock);
      table.retireBlock(this.#actionBlock);
      this.#bucketsBlock = buckets;
      this.#actionBlock = action;
      this.actionPosition = (action ?? contextAction)?.position ?? 0;
    });
  }

  retire(table: Table): void {
    table.retireBlock(this.#bucketsBlock);
    table.retireBlock(this.#actionBlock);
  }
}
