// Static contexts come from a policy file instead of from signalling. This file owns them and runs a reload,
// whose stages are in reading order:
//
//   dry-run.ts       validates the new file on another thread
//   reload-plan.ts   checks for conflicts and capacity, and groups the UEs that must change together
//   table-update.ts  applies each group to the engine, or rolls all of them back
//   carry-over.ts    keeps counters, and gates that the operator closed

import { InputError, messageOf } from '../../base/errors.js';
import type { GateEngine } from '../../engine/engine.js';
import type { UeModel } from '../../engine/model/model.js';
import type { Address } from '../../net/address.js';
import { parseUePrefix } from '../../net/prefix.js';
import type { Policy } from '../../policy/policy.js';
import type { UserPlane } from '../../userplane/user-plane.js';
import type { Apn } from '../apn.js';
import type { PdnConnections } from '../pdn-connections.js';
import { type TunnelEnd, TunnelMap } from '../tunnels.js';
import { gatesOf, isOpenedByOperator } from './carry-over.js';
import { type DryRunUe, dryRun, installPolicy } from './dry-run.js';
import {
  checkNewEntries,
  forEachInTimeSlices,
  groupsOf,
  type NewPolicyEntry,
  type PolicyEntry,
  peersOf,
  policyOf,
  type UpdateGroup,
} from './reload-plan.js';
import { keyOf, type StaticUes, TableUpdate } from './table-update.js';

/** Counts of UEs, each known by its addresses. */
export type PolicyChanges = Record<'added' | 'changed' | 'removed' | 'unchanged', number>;

interface ReloadDependencies {
  readonly connections: PdnConnections;
  readonly userPlane: UserPlane;
}

/** The contexts of the policy file. Signalled contexts get neither their addresses nor their tunnels. */
export class StaticContexts {
  file: string | undefined;
  readonly #engine: GateEngine;
  readonly #gn: Address;
  readonly #apns: readonly Apn[];
  /** The UEs of the policy in force, keyed by their JSON text. */
  readonly #entries = new Map<string, PolicyEntry>();
  readonly #ues: StaticUes = new Map();
  /** The number of static contexts that send to each downlink tunnel. */
  readonly #peers = new TunnelMap<number>();

  constructor(engine: GateEngine, gn: Address, apns: readonly Apn[], policy: Policy = { ues: [] }) {
    this.file = policy.source?.file;
    this.#engine = engine;
    this.#gn = gn;
    this.#apns = apns;
    installPolicy(engine, policy, gn);
    for (const [index, ue] of [...engine.ues()].entries()) {
      const entry = { text: JSON.stringify(policy.ues[index]), prefixes: ue.prefixes };
      this.#entries.set(entry.text, entry);
      this.#ues.set(keyOf(ue.prefixes), ue);
      this.#reserve(entry, policy.ues[index]);
    }
  }

  sendsTo(peer: TunnelEnd): boolean {
    return this.#peers.get(peer) !== undefined;
  }

  /**
   * Replaces the whole policy with the file's, or throws and keeps the old one. Calls must not overlap.
   * `signal` aborts the dry run.
   */
  async replace(
    file: string | undefined,
    dependencies: ReloadDependencies,
    signal: AbortSignal,
  ): Promise<PolicyChanges> {
    const { maxTableBytes } = this.#engine;
    const ues = file === undefined ? [] : await dryRun({ file, gn: this.#gn, maxTableBytes }, signal);
    const { oldEntries, newEntries, changes } = await this.#compare(ues);
    // Reserve before checking, so that signalling cannot take one of these addresses or tunnels afterwards.
    await forEachInTimeSlices(newEntries, (entry) => this.#reserve(entry));
    try {
      await checkNewEntries(newEntries, this.#engine, dependencies.connections);
      await this.#updateTable(await groupsOf(oldEntries, newEntries), dependencies.userPlane);
    } catch (error) {
      await forEachInTimeSlices(newEntries, (entry) => this.#unreserve(entry));
      throw error instanceof InputError ? new InputError(`${file}: ${error.message}`) : error;
    }
    await forEachInTimeSlices(oldEntries, (entry) => {
      this.#entries.delete(entry.text);
      this.#unreserve(entry);
    });
    await forEachInTimeSlices(newEntries, (entry) => this.#entries.set(entry.text, entry));
    this.file = file;
    await this.#engine.settled();
    return changes;
  }

  async #compare(ues: Iterable<DryRunUe>) {
    const unchanged = new Set<PolicyEntry>();
    const oldEntries: PolicyEntry[] = [];
    const newEntries: NewPolicyEntry[] = [];
    let changed = 0;
    await forEachInTimeSlices(ues, (checked) => {
      const entry = this.#entries.get(checked.text);
      if (entry && !hasGateOpenedByOperator(this.#ues.get(keyOf(entry.prefixes)), entry))
        unchanged.add(entry);
      else {
        const fresh = policyOf(checked).address.map(parseUePrefix);
        newEntries.push({ ...checked, prefixes: fresh });
        if (this.#ues.has(keyOf(fresh))) changed++;
      }
    });
    await forEachInTimeSlices(
      this.#entries.values(),
      (entry) => unchanged.has(entry) || oldEntries.push(entry),
    );
    const [added, removed] = [newEntries.length - changed, oldEntries.length - changed];
    return { oldEntries, newEntries, changes: { added, changed, removed, unchanged: unchanged.size } };
  }

  /**
   * Rolls back on failure, which after the checks means a fragmented table or room that signalling has since
   * taken.
   */
  async #updateTable(groups: readonly UpdateGroup[], userPlane: UserPlane): Promise<void> {
    const update = new TableUpdate(this.#engine, userPlane, this.#ues);
    try {
      await update.apply(groups);
    } catch (error) {
      await update.undo().catch((second) => {
        throw new BrokenPolicyError(
          `${messageOf(error)}; nor could the old policy be put back: ${messageOf(second)}`,
        );
      });
      throw error;
    }
  }

  #reserve(entry: PolicyEntry, policy = policyOf(entry)): void {
    for (const prefix of entry.prefixes) for (const apn of this.#apns) apn.reserve(prefix);
    for (const peer of peersOf(policy)) this.#peers.set(peer, (this.#peers.get(peer) ?? 0) + 1);
  }

  #unreserve(entry: PolicyEntry): void {
    for (const prefix of entry.prefixes) for (const apn of this.#apns) apn.unreserve(prefix);
    for (const peer of peersOf(policyOf(entry))) {
      const count = this.#peers.get(peer) ?? 0;
      if (count > 1) this.#peers.set(peer, count - 1);
      else this.#peers.delete(peer, count);
    }
  }
}

/** The table holds neither the old policy nor the new, so the GGSN must not go on. */
export class BrokenPolicyError extends Error {}

/** Whether the operator has opened a gate that the file closes. */
function hasGateOpenedByOperator(ue: UeModel | undefined, entry: PolicyEntry): boolean {
  return (ue?.contexts ?? []).some((context) =>
    gatesOf(context).some((gate, index) => {
      if (!isOpenedByOperator(gate)) return false;
      const options = policyOf(entry).contexts.find(({ name }) => name === context.name);
      return options?.gates?.[index].status !== 'open';
    }),
  );
}
