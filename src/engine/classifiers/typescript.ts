import type { PacketBatch } from '../batch.js';
import { RuleWord, Tunnel } from '../layout.js';
import type { TableMemory } from '../table/memory.js';
import { findTunnel } from '../table/teid-index.js';
import { VerdictCode } from '../verdicts.js';
import type { Classifier } from './classifier.js';
import { ORPHAN } from './compact.js';
import { countBatch } from './count.js';
import { matchFastPath } from './fast-path.js';
import { FragmentCache } from './fragment-cache.js';
import { Fragmentation, gPduHeaderLength, PacketKey } from './packet-key.js';
import { findUe, matchFilters, matchOrphan, ownsSource } from './walk.js';

/** Reads the shared table in TypeScript. Its methods stand in the order in which a packet meets them. */
export class TypeScriptClassifier implements Classifier {
  readonly #memory: TableMemory;
  readonly #heap: Int32Array;
  readonly #tunnels: Int32Array;
  readonly #rules: Int32Array;
  readonly #counters: Float64Array;
  readonly #key = new PacketKey();
  readonly #fragments: FragmentCache;

  constructor(memory: TableMemory, counters: Float64Array) {
    this.#memory = memory;
    this.#heap = memory.heap;
    this.#tunnels = memory.tunnels;
    this.#rules = memory.rules;
    this.#counters = counters;
    this.#fragments = new FragmentCache(memory.serials);
  }

  match(batch: PacketBatch): void {
    matchFastPath(this.#memory, batch);
    this.matchDeferred(batch);
  }

  /** Classifies the packets that the fast path or the addon left with the verdict `deferred`. */
  matchDeferred(batch: PacketBatch): void {
    const { verdicts, count } = batch;
    const isUplink = batch.direction === 'uplink';
    for (let index = 0; index < count; index++) {
      if (verdicts[index] !== VerdictCode.deferred) continue;
      if (isUplink) this.#matchUplink(batch, index);
      else this.#matchDownlink(batch, index);
    }
  }

  count(batch: PacketBatch): void {
    countBatch(this.#counters, batch);
  }

  recall(batch: PacketBatch, index: number): number | undefined {
    const { view, offsets, lengths, times } = batch;
    const isUplink = batch.direction === 'uplink';
    const header = isUplink ? gPduHeaderLength(view, offsets[index], lengths[index]) : 0;
    if (header < 0 || !this.#key.read(view, offsets[index] + header, lengths[index] - header))
      return undefined;
    const tunnel = isUplink ? findTunnel(this.#heap, view.getInt32(offsets[index] + 4)) : 0;
    return this.#fragments.recall(this.#key, tunnel, times[index]);
  }

  #matchDownlink(batch: PacketBatch, index: number): void {
    const key = this.#key;
    const isValid = key.read(batch.view, batch.offsets[index], batch.lengths[index]);
    batch.ipOffsets[index] = batch.offsets[index];
    batch.ipLengths[index] = isValid ? key.length : batch.lengths[index];
    const filters = isValid ? findUe(this.#heap, key.words, key.isIpv6) : 0;
    if (filters === 0) this.#applyRule(batch, index, isValid ? VerdictCode.unknownUe : VerdictCode.malformed);
    else if (key.fragmentation === Fragmentation.whole)
      this.#applyRule(batch, index, matchFilters(this.#heap, filters, key.words, false));
    else this.#matchFragment(batch, index, filters, 0, VerdictCode.orphanFragment);
  }

  #matchUplink(batch: PacketBatch, index: number): void {
    const offset = batch.offsets[index];
    const header = gPduHeaderLength(batch.view, offset, batch.lengths[index]);
    const tunnel = header < 0 ? 0 : findTunnel(this.#heap, batch.view.getInt32(offset + 4));
    const key = this.#key;
    const isValid = tunnel !== 0 && key.read(batch.view, offset + header, batch.lengths[index] - header);
    batch.ipOffsets[index] = isValid ? offset + header : offset;
    batch.ipLengths[index] = isValid ? key.length : batch.lengths[index];
    if (tunnel === 0) {
      this.#applyRule(batch, index, header < 0 ? -header : VerdictCode.unknownTeid);
      return;
    }
    const at = tunnel * Tunnel.words;
    const contextRule = this.#tunnels[at + Tunnel.rule];
    const filters = this.#tunnels[at + (key.isIpv6 ? Tunnel.ipv6Filters : Tunnel.ipv4Filters)];
    const isOwn = isValid && ownsSource(this.#heap, this.#tunnels, at, key.words, key.isIpv6);
    if (!isValid) drop(batch, index, contextRule, VerdictCode.malformed);
    else if (key.isForRouter(batch.view) && (isOwn || key.hasLocalSource()))
      this.#applyRule(batch, index, VerdictCode.neighbourDiscovery);
    else if (!isOwn) drop(batch, index, contextRule, VerdictCode.spoofed);
    else if (key.hasLinkScopedDestination()) drop(batch, index, contextRule, VerdictCode.noMatch);
    else if (key.fragmentation === Fragmentation.whole)
      this.#applyRule(batch, index, matchFilters(this.#heap, filters, key.words, true));
    else this.#matchFragment(batch, index, filters, tunnel, contextRule);
  }

  #matchFragment(
    batch: PacketBatch,
    index: number,
    filters: number,
    tunnel: number,
    orphanRule: number,
  ): void {
    const key = this.#key;
    const time = batch.times[index];
    const isUplink = batch.direction === 'uplink';
    if (key.fragmentation === Fragmentation.firstFragment) {
      const rule = matchFilters(this.#heap, filters, key.words, isUplink);
      this.#fragments.remember(key, tunnel, rule, time);
      this.#applyRule(batch, index, rule);
      return;
    }
    const rule =
      this.#fragments.recall(key, tunnel, time) ?? matchOrphan(this.#heap, filters, key.words, isUplink);
    if (rule === ORPHAN) drop(batch, index, orphanRule, VerdictCode.orphanFragment);
    else this.#applyRule(batch, index, rule);
  }

  /** Enforces the gate: the rule's word holds the current verdict for the packets that match it. */
  #applyRule(batch: PacketBatch, index: number, rule: number): void {
    batch.rules[index] = rule;
    batch.verdicts[index] = this.#rules[rule] & RuleWord.verdictMask;
  }
}

function drop(batch: PacketBatch, index: number, rule: number, verdict: VerdictCode): void {
  batch.rules[index] = rule;
  batch.verdicts[index] = verdict;
}
