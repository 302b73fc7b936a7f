import type { ContextOptions, ContextSettings } from '../../engine/api.js';
import type { ContextModel, GateModel } from '../../engine/model/model.js';
import { formatFilter } from '../../net/filter.js';
import { parseFilter } from '../../net/filter-parser.js';

// What a static context keeps through a reload: its counters, and the gates that the operator has closed.

/** The settings for an update in place. Whatever the file leaves out is set to null, which removes it. */
export function settingsFor(context: ContextModel, options: ContextOptions): ContextSettings {
  const { gates, tft = null, peer = null, rate = null, authorisedRate = null, dscp = null } = options;
  const closed = closedByOperator(context);
  const staysClosed = (filter: string) => closed.size > 0 && closed.has(formatFilter(parseFilter(filter)));
  const kept = gates?.map((gate) => (staysClosed(gate.filter) ? { filter: gate.filter } : gate));
  return { gates: kept ?? null, tft, peer, rate, authorisedRate, dscp };
}

/** Copies counters and closed gates to a context that was created again. The workers must be paused. */
export function carryOver(context: ContextModel, former: ContextModel): void {
  const closed = closedByOperator(former);
  const formerGates = new Map(
    gatesOf(former)
      .toReversed()
      .map((gate) => [gate.filter, gate]),
  );
  Object.assign(context.retiredTraffic, former.counters());
  for (const gate of gatesOf(context)) {
    gate.retiredTraffic = formerGates.get(gate.filter)?.counters() ?? gate.retiredTraffic;
    formerGates.delete(gate.filter);
    if (closed.has(gate.filter)) void gate.override('closed');
  }
}

export function isOpenedByOperator({ setBy, status }: GateModel): boolean {
  return setBy === 'operator' && status === 'open';
}

export function gatesOf({ rules }: ContextModel): GateModel[] {
  return rules.gates?.flatMap(({ gate }) => gate ?? []) ?? [];
}

function closedByOperator(context: ContextModel): Set<string> {
  const gates = gatesOf(context).filter(({ setBy, status }) => setBy === 'operator' && status === 'closed');
  return new Set(gates.map(({ filter }) => filter));
}
