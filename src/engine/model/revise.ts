import { type Filter, formatFilter } from '../../net/filter.js';
import type { Change } from '../table/table.js';
import { GateHandle } from './gate.js';
import type { ContextModel, ContextRules, FilterRule, SessionRules, TftRule } from './model.js';
import type { Registry } from './registry.js';
import { SessionHandle } from './session.js';
import type { GateSetting, SessionSetting, Settings, TftSetting } from './settings.js';

const NO_SESSIONS: readonly SessionRules<SessionHandle>[] = [];

/**
 * Returns a context's rules after a change. An unchanged rule is kept, so that fragments in flight still
 * follow it. A rule whose verdict changes is replaced, so that it takes effect atomically with the rest of
 * the change.
 */
export function reviseRules(
  registry: Registry,
  change: Change,
  context: ContextModel,
  before: ContextRules<SessionHandle> | undefined,
  settings: Settings,
): ContextRules<SessionHandle> {
  const create = <Kind extends Filter | undefined>(
    direction: Filter['direction'],
    filter: Kind,
    open: boolean,
    session?: SessionHandle,
  ) => registry.rules.create(change, context, direction, filter, open, session);

  function reviseGates(
    gates: readonly GateSetting[],
    oldRules: readonly FilterRule[] | undefined,
    session?: SessionHandle,
  ): FilterRule[] {
    const reuse = reusableRules(oldRules);
    const rules = gates.map(({ filter, open }) => {
      const old = reuse(filter);
      if (old?.forwards === open && !(session && suspendsSessions)) return old;
      const rule = create(filter.direction, filter, open, session);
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

  function reviseSession({ id, gates, rate }: SessionSetting): SessionRules<SessionHandle> {
    const old = before?.sessions.find(({ session }) => session.id === id);
    const session = old?.session ?? new SessionHandle(id);
    return { session, rate, gates: reviseGates(gates, old?.gates, session) };
  }

  const gates = revised(before?.gates, settings.gates && reviseGates(settings.gates, before?.gates));
  const isUngated = gates === undefined;
  // When policy overrides a TFT, its rules are replaced too. Otherwise cached fragments would bypass the
  // gates.
  const overridesTft = !isUngated && before?.gates === undefined;
  const newTft = overridesTft && settings.tft === undefined ? before?.tft?.map(settingOf) : settings.tft;
  const tft = revised(before?.tft, newTft && reviseTft(newTft));
  const isDefault = isUngated && !tft;
  // For the same reason, session gates get new rules when their context stops being the default one.
  const suspendsSessions = !isDefault && before?.downlink !== undefined;
  const sessions = suspendsSessions ? before.sessions.map(sessionSettingOf) : settings.sessions;
  const hasList = context.ue.filterList !== undefined;
  const forwardsAll = isUngated && !hasList;
  return {
    gates,
    tft,
    sessions: sessions?.map(reviseSession) ?? before?.sessions ?? NO_SESSIONS,
    uplink:
      before?.uplink.forwards === forwardsAll ? before.uplink : create('uplink', undefined, forwardsAll),
    listedUplink:
      isUngated && hasList ? (before?.listedUplink ?? create('uplink', undefined, true)) : undefined,
    downlink: isDefault ? (before?.downlink ?? create('downlink', undefined, true)) : undefined,
  };
}

/** `undefined` keeps a setting and `null` removes it. */
export function revised<T>(before: T | undefined, update: T | null | undefined): T | undefined {
  return update === undefined ? before : (update ?? undefined);
}

function settingOf({ precedence, rule }: TftRule): TftSetting {
  return { precedence, filter: rule.filter };
}

function sessionSettingOf({ session, gates, rate }: SessionRules): SessionSetting {
  return { id: session.id, rate, gates: gates.map(({ filter, forwards }) => ({ filter, open: forwards })) };
}

/** The open gates of `sessions` that `wanted` closes or leaves out. */
export function gatesToClose(
  sessions: readonly SessionRules[],
  wanted: readonly SessionSetting[],
): FilterRule[] {
  return sessions.flatMap(({ session, gates }) => {
    const reuse = reusableRules(gates);
    const settings = wanted.find(({ id }) => id === session.id)?.gates ?? [];
    const staysOpen = new Map(settings.map(({ filter, open }) => [reuse(filter), open]));
    return gates.filter((rule) => rule.forwards && !staysOpen.get(rule));
  });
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
