import { randomInt } from 'node:crypto';
import { setImmediate, setTimeout } from 'node:timers/promises';
import type { ContextOptions } from '../../engine/api.js';
import type { GateEngine } from '../../engine/engine.js';
import type { ContextModel, UeModel } from '../../engine/model/model.js';
import { formatPrefix, type Prefix } from '../../net/prefix.js';
import type { UserPlane } from '../../userplane/user-plane.js';
import { carryOver, gatesOf, isOpenedByOperator, settingsFor } from './carry-over.js';
import { type PolicyEntry, policyOf, TIME_SLICE, type UpdateGroup } from './reload-plan.js';

/** One transaction of the engine. */
type Step = () => void;

/** A group's steps, in the order in which they run: each kind makes room for the next. */
type Plan = Record<'removals' | 'updates' | 'additions', Step[]>;

/** The static UEs in the engine, by `keyOf` their prefixes. */
export type StaticUes = Map<string, UeModel>;

export function keyOf(prefixes: readonly Prefix[]): string {
  return prefixes.map(formatPrefix).sort().join();
}

/**
 * Changes each group's UEs in the engine to its `after`. The workers are paused while a group takes more than
 * one step, and a group that fails half way is restored before they resume.
 */
export class TableUpdate {
  readonly #engine: GateEngine;
  readonly #userPlane: UserPlane;
  readonly #ues: StaticUes;
  /** The contexts that this update has removed, by name, from which their replacements carry state over. */
  readonly #removedContexts = new Map<string, ContextModel>();
  /** Groups with a context under a temporary name and TEID, which a second pass corrects. */
  readonly #unfinished = new Set<UpdateGroup>();
  readonly #realNames = new Map<string, string>();
  readonly #startedGroups = new Set<UpdateGroup>();
  #nextTeid = randomInt(2 ** 32);
  #mayUseTemporaryIds = true;

  constructor(engine: GateEngine, userPlane: UserPlane, ues: StaticUes) {
    this.#engine = engine;
    this.#userPlane = userPlane;
    this.#ues = ues;
  }

  async apply(groups: readonly UpdateGroup[]): Promise<void> {
    this.#mayUseTemporaryIds = true;
    this.#unfinished.clear();
    await this.#pass(groups);
    this.#mayUseTemporaryIds = false;
    await this.#pass([...this.#unfinished]);
  }

  /** Rolls back every group that was started, the latest first. */
  undo(): Promise<void> {
    return this.apply([...this.#startedGroups].reverse().map(reversed));
  }

  async #pass(groups: readonly UpdateGroup[]): Promise<void> {
    let next = 0;
    /** Applies groups for one time slice. Returns false on reaching a group that needs the workers paused. */
    const work = (isHeld: boolean) => {
      const deadline = performance.now() + TIME_SLICE;
      do {
        const steps = this.#stepsOf(groups[next]);
        if (steps.length > 1 && !isHeld) return false;
        this.#run(groups[next], steps);
      } while (++next < groups.length && performance.now() < deadline);
      return true;
    };
    while (next < groups.length) {
      if (work(false)) await setImmediate();
      else {
        await this.#userPlane.whileHeld(() => work(true));
        // Let the workers forward the packets that queued up during the pause.
        await setTimeout(TIME_SLICE);
      }
    }
  }

  #run(group: UpdateGroup, steps: readonly Step[]): void {
    this.#startedGroups.add(group);
    try {
      for (const step of steps) step();
    } catch (error) {
      if (steps.length > 1) for (const step of this.#stepsOf(reversed(group))) step();
      throw error;
    }
  }

  #stepsOf(group: UpdateGroup): Step[] {
    const plan: Plan = { removals: [], updates: [], additions: [] };
    const keysOf = (entries: readonly PolicyEntry[]) =>
      new Set(entries.map(({ prefixes }) => keyOf(prefixes)));
    const [oldKeys, newKeys] = [keysOf(group.before), keysOf(group.after)];
    const own = new Set([...oldKeys, ...newKeys].map((key) => this.#ues.get(key)));
    const oldTexts = new Set(group.before.flatMap((entry) => policyOf(entry).contexts.map(textOf)));
    for (const key of oldKeys) if (!newKeys.has(key)) this.#planRemoval(plan, key);
    for (const entry of group.after) {
      const key = keyOf(entry.prefixes);
      const { address, contexts } = policyOf(entry);
      const wanted = contexts.map((options) => this.#withAvailableIds(options, group, own));
      const ue = this.#ues.get(key);
      if (ue) this.#planUpdate(plan, ue, wanted, oldTexts);
      else {
        plan.additions.push(() => this.#ues.set(key, this.#engine.addUe(address, wanted)));
        for (const { name } of wanted) this.#planCarryOver(plan, name);
      }
    }
    return [...plan.removals, ...plan.updates, ...plan.additions];
  }

  #planRemoval({ removals }: Plan, key: string): void {
    const ue = this.#ues.get(key);
    if (ue === undefined) return;
    removals.push(() => {
      for (const context of ue.contexts) this.#removedContexts.set(this.#realName(context.name), context);
      this.#ues.delete(key);
      void ue.remove();
    });
  }

  #planUpdate(plan: Plan, ue: UeModel, wanted: readonly ContextOptions[], oldTexts: Set<string>): void {
    const kept = reusableContexts(ue, wanted);
    for (const context of ue.contexts.filter((context) => !kept.has(context))) {
      plan.removals.push(() => {
        context.drop();
        this.#removedContexts.set(this.#realName(context.name), context);
      });
    }
    const changed = [...kept].filter(
      ([context, options]) => !oldTexts.has(textOf(options)) || gatesOf(context).some(isOpenedByOperator),
    );
    for (const [context, options] of changed) {
      // Two contexts may swap a TFT precedence or the role of default context, and would conflict half way. A
      // context with gates has neither, so each is first given an empty list of gates.
      if (changed.length > 1 && context.rules.gates === undefined)
        plan.removals.push(() => context.apply({ gates: [] }));
      plan.updates.push(() => context.apply(settingsFor(context, options)));
    }
    const present = new Set(kept.values());
    for (const options of wanted.filter((options) => !present.has(options))) {
      plan.additions.push(() => ue.addContext(options));
      this.#planCarryOver(plan, options.name);
    }
  }

  #planCarryOver({ additions }: Plan, name: string): void {
    const realName = this.#realName(name);
    const former = this.#engine.contextNamed(realName) ?? this.#removedContexts.get(realName);
    if (former === undefined) return;
    additions.push(() => {
      const context = this.#engine.contextNamed(name);
      if (context) carryOver(context, this.#removedContexts.get(realName) ?? former);
    });
  }

  /**
   * If another group still holds a context's name or TEID, gives it temporary ones, so that its downlink
   * rules can be installed now.
   */
  #withAvailableIds(
    options: ContextOptions,
    group: UpdateGroup,
    own: ReadonlySet<UeModel | undefined>,
  ): ContextOptions {
    const holders = [this.#engine.contextNamed(options.name), this.#engine.contextWithTeid(options.teid)];
    if (!this.#mayUseTemporaryIds || holders.every((holder) => !holder || own.has(holder.ue))) return options;
    do this.#nextTeid = (this.#nextTeid + 1) >>> 0;
    while (this.#engine.contextWithTeid(this.#nextTeid));
    const name = `${options.name} (as TEID ${this.#nextTeid})`;
    this.#realNames.set(name, options.name);
    this.#unfinished.add(group);
    return { ...options, name, teid: this.#nextTeid };
  }

  #realName(name: string): string {
    return this.#realNames.get(name) ?? name;
  }
}

/**
 * The contexts that can be updated in place. Gates are matched from the oldest context on, so once a context
 * with gates is new or out of order, all later ones with gates must be created again.
 */
function reusableContexts(ue: UeModel, wanted: readonly ContextOptions[]): Map<ContextModel, ContextOptions> {
  const ages = new Map(ue.contexts.map(({ name, teid }, age) => [`${teid} ${name}`, age]));
  const kept = new Map<ContextModel, ContextOptions>();
  let reached = -1;
  for (const options of wanted) {
    const age = ages.get(`${options.teid} ${options.name}`);
    if (options.gates) reached = age !== undefined && age > reached ? age : Number.POSITIVE_INFINITY;
    if (age !== undefined && (!options.gates || reached === age)) kept.set(ue.contexts[age], options);
  }
  return kept;
}

function reversed({ before, after }: UpdateGroup): UpdateGroup {
  return { before: after, after: before };
}

function textOf(options: ContextOptions): string {
  return JSON.stringify(options);
}
