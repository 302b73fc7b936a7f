import { type Filter, formatFilter } from '../../net/filter.js';
import type { Change } from '../table/table.js';
import { GateHandle } from './gate.js';
import type { ContextModel, ContextRules, FilterRule, TftRule } from './model.js';
import type { Registry } from './registry.js';
import type { GateSetting, Settings, TftSetting } from './settings.js';

/**
 * Returns a context's rules after a change. An unchanged rule is kept, so that fragments in flight still
 * follow it. A rule whose verdict changes is replaced, so that it takes effect atomically with the rest of
 * the change.
 */
export function reviseRules(
  registry: Registry,
  change: Change,
  context: ContextModel,
  before: ContextRules | undefined,
  settings: Settings,
): ContextRules {
  const create = <Kind extends Filter | undefined>(
    direction: Filter['direction'],
    filter: Kind,
    open: boolean,
  ) => registry.rules.create(change, context, direction, filter, open);

  function reviseGates(gates: readonly GateSetting[]): FilterRule[] {
    const reuse = reusableRules(before?.gates);
    const rules = gates.map(({ filter, open }) => {
      const old = reuse(filter);
      if (old?.forwards === open) return old;
      const rule = create(filter.direction, filter, open);
      registry.rules.attachGate(rule, old?.gate ?? new GateHandle(registry, rule));
      return rule;
    });
    change.onSuccess(() => adopt(rules));
    return rules;
  }

  function reviseTft(tft: readonly TftSetting[]): TftRule[] {
    const reuse = reusableRules(overridesTft ? [] : before?.tft?.map(({ rule }) => rule));
    const rules = tft.map(({ filter }) => reuse(filter) ?? create(filter.direction, filter, true));
    change.onSuccess(() => adopt(rules));
    return tft.map(({ precedence }, index) => ({ precedence, rule: rules[index] }));
  }

  const gates = revised(before?.gates, settings.gates && reviseGates(settings.gates));
  const isUngated = gates === undefined;
  // When policy overrides a TFT, its rules are replaced too. Otherwise cached fragments would bypass the
  // gates.
  const overridesTft = !isUngated && before?.gates === undefined;
  const newTft = overridesTft && settings.tft === undefined ? before?.tft?.map(settingOf) : settings.tft;
  const tft = revised(before?.tft, newTft && reviseTft(newTft));
  return {
    gates,
    tft,
    uplink: before?.uplink.forwards === isUngated ? before.uplink : create('uplink', undefined, isUngated),
    downlink: isUngated && !tft ? (before?.downlink ?? create('downlink', undefined, true)) : undefined,
  };
}

/** `undefined` keeps a setting and `null` removes it. */
export function revised<T>(before: T | undefined, update: T | null | undefined): T | undefined {
  return update === undefined ? before : (update ?? undefined);
}

function settingOf({ precedence, rule }: TftRule): TftSetting {
  return { precedence, filter: rule.filter };
}

/** Returns a function that finds an old rule with an equal filter. Each rule is handed out at most once. */
function reusableRules(rules: readonly FilterRule[] = []): (filter: Filter) => FilterRule | undefined {
  const byText = new Map<string, FilterRule[]>();
  for (const rule of rules.toReversed()) {
    const text = formatFilter(rule.filter);
    if (!byText.get(text)?.push(rule)) byText.set(text, [rule]);
  }
  return (filter) => (byText.size === 0 ? undefined : byText.get(formatFilter(filter))?.pop());
}

function adopt(rules: readonly FilterRule[]): void {
  for (const [index, rule] of rules.entries()) {
    rule.index = index;
    rule.gate?.adopt(rule);
  }
}
