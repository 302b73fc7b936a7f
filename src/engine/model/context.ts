import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { checkKeys, checkList } from '../../base/validation.js';
import { formatAddress } from '../../net/address.js';
import type { Direction } from '../../net/filter.js';
import type { ContextOptions, ContextSettings, Gate, GateOptions, Peer, Rates, Traffic } from '../api.js';
import { compileFilters } from '../compiler/compile.js';
import { compileForwardingAction, type ForwardingPlan } from '../compiler/forwarding-action.js';
import { Tunnel } from '../layout.js';
import { NO_TRAFFIC } from '../table/counters.js';
import { TableFullError } from '../table/errors.js';
import type { Block } from '../table/heap.js';
import type { Change } from '../table/table.js';
import {
  allRules,
  type ContextModel,
  type ContextRules,
  gatesOfSessions,
  type Rule,
  type SessionOptions,
  sessionsInForce,
  type UeModel,
} from './model.js';
import type { Registry } from './registry.js';
import { gatesToClose, revised, reviseRules } from './revise.js';
import type { SessionHandle } from './session.js';
import {
  checkTeid,
  lesserRates,
  parseSessions,
  parseSettings,
  SETTING_KEYS,
  type Settings,
} from './settings.js';

/** What a context needs of its UE. */
export interface ContextOwner extends UeModel {
  /** See `CompiledSources`. */
  readonly sourceWords: readonly number[];
  compileDownlink(change: Change): void;
  dropContext(context: ContextHandle): void;
}

interface State {
  readonly rules: ContextRules<SessionHandle>;
  readonly peer: ForwardingPlan['peer'];
  readonly rate: Rates | undefined;
  readonly authorisedRate: Rates | undefined;
  readonly dscp: number | undefined;
  readonly uplinkBlock: Block | undefined;
  readonly actionBlock: Block | undefined;
}

const OPTION_KEYS = ['name', 'teid', ...SETTING_KEYS] as const;

const NO_RULES: readonly Rule[] = [];

export class ContextHandle implements ContextModel {
  readonly name: string;
  readonly teid: number;
  readonly ue: ContextOwner;
  readonly tunnel: number;
  position = -1;
  actionPosition = 0;
  retiring = NO_RULES;
  readonly retiredTraffic = { downlink: NO_TRAFFIC, uplink: NO_TRAFFIC };
  readonly #registry: Registry;
  #state: State;

  /** The caller must reserve room in the TEID index first, and compile the UE's downlink afterwards. */
  constructor(registry: Registry, change: Change, ue: ContextOwner, options: ContextOptions) {
    const { table } = registry;
    checkKeys(options, OPTION_KEYS);
    this.#registry = registry;
    this.name = options.name;
    this.teid = checkTeid(options.teid);
    this.ue = ue;
    this.#register(change);
    this.tunnel = table.tunnelNumbers.take();
    change.onFailure(() => table.tunnelNumbers.free(this.tunnel));
    table.memory.tunnels.set(ue.sourceWords, this.tunnel * Tunnel.words + Tunnel.ipv4Source);
    this.#state = this.#prepare(change, undefined, parseSettings(options));
    change.onSuccess(() => {
      table.teids.set(this.teid, this.tunnel);
      this.position = registry.directory.contexts.add(this);
    });
  }

  get rules(): ContextRules {
    return this.#state.rules;
  }

  get gates(): Gate[] {
    return this.rules.gates?.flatMap(({ gate }) => gate ?? []) ?? [];
  }

  get peer(): Peer | undefined {
    const { peer } = this.#state;
    return peer && { address: formatAddress(peer.address), teid: peer.teid };
  }

  get policedRate(): Rates {
    const { rate, rules, authorisedRate } = this.#state;
    return lesserRates(rate, rules.gates && authorisedRate);
  }

  async replaceGates(gates: readonly GateOptions[]): Promise<void> {
    await this.update({ gates: checkList(gates, 'gates') });
  }

  async update(settings: ContextSettings): Promise<void> {
    this.apply(settings);
    await this.#registry.table.settled();
  }

  apply(options: ContextSettings): void {
    this.#checkActive();
    this.#revise(parseSettings(checkKeys(options, SETTING_KEYS)));
  }

  setSessionGates(options: readonly SessionOptions[]): void {
    this.#checkActive();
    const sessions = parseSessions(options);
    const isRemoval =
      sessions.flatMap(({ gates }) => gates).length < gatesOfSessions(this.rules.sessions).length;
    try {
      this.#revise({ sessions }, isRemoval);
    } catch (error) {
      // Closing a gate takes no room, and a call that has ended must not go on for lack of it.
      if (error instanceof TableFullError)
        for (const { gate } of gatesToClose(this.rules.sessions, sessions)) void gate?.close();
      throw error;
    }
  }

  async remove(): Promise<void> {
    this.drop();
    await this.#registry.table.settled();
  }

  drop(): void {
    if (this.#isActive) this.ue.dropContext(this);
  }

  counters(): Record<Direction, Traffic> {
    const rules = [...(this.#isActive ? allRules(this.rules) : []), ...this.retiring];
    const sum = (direction: Direction) =>
      this.#registry.rules.traffic(
        rules.filter((rule) => rule.direction === direction),
        this.retiredTraffic[direction],
      );
    return { downlink: sum('downlink'), uplink: sum('uplink') };
  }

  droppedAfterPassing(): number {
    const forwarding = allRules(this.rules).filter(({ forwards }) => forwards);
    return this.#registry.rules.traffic(forwarding, NO_TRAFFIC).dropped.packets;
  }

  /** Takes the context out of the table. Returns what to retire once the downlink no longer leads to it. */
  withdraw(): () => void {
    const { table, rules, directory } = this.#registry;
    this.#unregister();
    directory.contexts.remove(this.position);
    table.teids.remove(this.teid);
    const freeRules = rules.end(this, allRules(this.rules));
    table.retireBlock(this.#state.uplinkBlock);
    table.retireBlock(this.#state.actionBlock);
    for (const { session } of this.#state.rules.sessions) session.retire(table);
    return () => {
      freeRules();
      table.tunnelNumbers.free(this.tunnel);
    };
  }

  get #isActive(): boolean {
    return this.#registry.contextsByName.get(this.name) === this;
  }

  #checkActive(): void {
    if (!this.#isActive) throw new InputError(`the context ${quote(this.name)} has been removed`);
  }

  #revise(settings: Settings, isRemoval = false): void {
    const { table, rules } = this.#registry;
    const before = this.#state;
    const revise = (change: Change) => {
      this.#state = this.#prepare(change, before, settings);
      change.onFailure(() => {
        this.#state = before;
      });
      if (settings.gates !== undefined || settings.tft !== undefined || settings.sessions !== undefined)
        this.ue.compileDownlink(change);
      change.onSuccess(() => {
        const kept = new Set(allRules(this.rules));
        const replaced = allRules(before.rules).filter((rule) => !kept.has(rule));
        if (replaced.length > 0) table.retire(rules.end(this, replaced));
        for (const { session } of before.rules.sessions)
          if (!this.rules.sessions.some((each) => each.session === session)) session.retire(table);
      });
    };
    table.transact(revise, { isRemoval });
  }

  #register(change: Change): void {
    const { contextsByName, contextsByTeid } = this.#registry;
    if (typeof this.name !== 'string' || this.name === '') throw new InputError('a context needs a name');
    if (contextsByName.has(this.name))
      throw new InputError(`there is already a context named ${quote(this.name)}`);
    const owner = contextsByTeid.get(this.teid);
    if (owner !== undefined)
      throw new InputError(`TEID ${this.teid} already belongs to ${quote(owner.name)}`);
    contextsByName.set(this.name, this);
    contextsByTeid.set(this.teid, this);
    change.onFailure(() => this.#unregister());
  }

  #unregister(): void {
    this.#registry.contextsByName.delete(this.name);
    this.#registry.contextsByTeid.delete(this.teid);
  }

  /**
   * Compiles the context's uplink filters and forwarding action. The action is published first, so that
   * packets which pass a new gate are already policed and marked.
   */
  #prepare(change: Change, before: State | undefined, settings: Settings): State {
    const { table } = this.#registry;
    const rules = reviseRules(this.#registry, change, this, before?.rules, settings);
    const peer = revised(before?.peer, settings.peer);
    const rate = revised(before?.rate, settings.rate);
    const authorisedRate = revised(before?.authorisedRate, settings.authorisedRate);
    const dscp = revised(before?.dscp, settings.dscp);
    const rates = lesserRates(rate, rules.gates && authorisedRate);
    const plan = { peer, dscp, rates };
    const actionBlock = compileForwardingAction(table, change, plan, before?.actionBlock);
    for (const { session, rate } of rules.sessions)
      session.compileAction(table, change, rate, plan, actionBlock);
    const { prefixes, filterList } = this.ue;
    const gates = (rules.gates ?? gatesOfSessions(sessionsInForce(rules))).filter(
      ({ direction }) => direction === 'uplink',
    );
    const listed = filterList && rules.listedUplink && { list: filterList, rule: rules.listedUplink.number };
    const uplink = compileFilters(table, change, prefixes, 'uplink', gates, rules.uplink.number, listed);
    change.onSuccess(() => {
      const { tunnels } = table.memory;
      const at = this.tunnel * Tunnel.words;
      if (actionBlock !== before?.actionBlock || rules.sessions.length > 0) {
        this.actionPosition = actionBlock?.position ?? 0;
        for (const rule of allRules(rules)) this.#registry.rules.setForwards(rule, rule.forwards);
      }
      if (actionBlock !== before?.actionBlock) table.retireBlock(before?.actionBlock);
      Atomics.store(tunnels, at + Tunnel.rule, rules.uplink.number);
      Atomics.store(tunnels, at + Tunnel.ipv4Filters, uplink.ipv4);
      Atomics.store(tunnels, at + Tunnel.ipv6Filters, uplink.ipv6);
      table.retireBlock(before?.uplinkBlock);
    });
    return { rules, peer, rate, authorisedRate, dscp, uplinkBlock: uplink.block, actionBlock };
  }
}
