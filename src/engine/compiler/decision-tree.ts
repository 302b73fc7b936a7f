import { CacheLine, CutNode, DecisionTree, linkTo, ruleLink, Tag } from '../layout.js';
import { CutPlanner } from './cuts.js';
import { type Region, RuleSpace } from './dimensions.js';
import type { Entry } from './entries.js';
import { LeafWriter } from './leaves.js';
import type { StagingBuffer } from './staging-buffer.js';

/** A leaf of this many entries is matched with one vector comparison, so it is not cut further. */
const LEAF_ENTRIES = 4;

/** The most entries that a tree's leaves may hold, copies included. A small one can afford more copies. */
function maxLeafEntries(entries: number): number {
  return Math.min(entries * 32, entries * 10 + 40_000);
}

/** What a shared tree gives for a match: the highest priority with which a header still fits one cache line. */
export const SHARED_PRIORITY = CacheLine.words - DecisionTree.rules - 2;

/** The links of a `DecisionTree` header, which several headers may have in common. */
export interface SharedTree {
  readonly root: number;
  readonly chain: number;
}

/** Compiles a large set of entries into a tree of cuts, and returns the link to it. */
export function writeDecisionTree(
  staging: StagingBuffer,
  entries: readonly Entry[],
  noMatchRule: number,
): number {
  const numbers = [...entries.map(({ number }) => number), noMatchRule];
  const at = writeHeader(staging, numbers);
  const { root, chain } = writeNodes(staging, entries, (index) => index, entries.length);
  staging.setLink(at + DecisionTree.root, root);
  staging.setLink(at + DecisionTree.chain, chain);
  return linkTo(Tag.decisionTree, at);
}

/** Compiles entries into nodes that tell only whether any of them matches, and so name no rule. */
export function writeSharedTree(staging: StagingBuffer, entries: readonly Entry[]): SharedTree {
  // `linkSharedTree` may put a cut node above the root, so it counts as one level down.
  return writeNodes(staging, entries, () => SHARED_PRIORITY, SHARED_PRIORITY + 1, 1);
}

/**
 * Returns the link to a tree that tries a UE's own entries and then a shared tree, which is already in the heap
 * and gives `matchRule`. There may be at most `SHARED_PRIORITY` such entries.
 */
export function linkSharedTree(
  staging: StagingBuffer,
  own: readonly Entry[],
  shared: SharedTree,
  matchRule: number,
  noMatchRule: number,
): number {
  const rules = new Array<number>(SHARED_PRIORITY + 2).fill(noMatchRule);
  for (const [priority, { number }] of own.entries()) rules[priority] = number;
  rules[SHARED_PRIORITY] = matchRule;
  const at = writeHeader(staging, rules);
  if (own.length === 0) {
    staging.words[at + DecisionTree.root] = shared.root;
    staging.words[at + DecisionTree.chain] = shared.chain;
    return linkTo(Tag.decisionTree, at);
  }
  const numbered = own.map((entry, priority) => ({ ...entry, number: priority }));
  const leaves = new LeafWriter(staging);
  // A cut node without splits sends every packet to both its one slot and its residual.
  const cut = staging.reserve(CutNode.slots + 1);
  staging.words.fill(-1, cut + CutNode.limits, cut + CutNode.limits + CutNode.maxSplits);
  staging.words[cut + CutNode.residual] = shared.root;
  staging.setLink(cut + CutNode.slots, leaves.write(numbered, SHARED_PRIORITY + 1));
  staging.setLink(at + DecisionTree.root, linkTo(Tag.cut, cut));
  staging.setLink(at + DecisionTree.chain, leaves.write(numbered, SHARED_PRIORITY + 1, shared.chain));
  return linkTo(Tag.decisionTree, at);
}

/** `rules` has the rule of each priority, and last the no-match rule. */
function writeHeader(staging: StagingBuffer, rules: readonly number[]): number {
  const at = staging.reserve(DecisionTree.rules + rules.length);
  staging.words.set(rules, at + DecisionTree.rules);
  staging.words[at + DecisionTree.noMatchPriority] = rules.length - 1;
  return at;
}

function writeNodes(
  staging: StagingBuffer,
  entries: readonly Entry[],
  priorityOf: (index: number) => number,
  noMatchPriority: number,
  rootDepth = 0,
): SharedTree {
  const numberedByPriority = entries.map(
    ({ value, mask, sourcePorts, destinationPorts, protocols }, index) => ({
      value,
      mask,
      sourcePorts,
      destinationPorts,
      protocols,
      number: priorityOf(index),
    }),
  );
  const leaves = new LeafWriter(staging);
  const space = new RuleSpace(entries);
  const planner = new CutPlanner(space, entries.length);
  const writtenLeaves = new Map<string, number>();

  function write(candidates: readonly number[], region: Region, budget: number, depth: number): number {
    if (candidates.length === 0) return ruleLink(noMatchPriority);
    const priorities = space.reachable(candidates, region);
    if (priorities.length <= LEAF_ENTRIES) return writeLeaves(priorities);
    return (
      writeCut(priorities, region, budget, depth) ?? writeLeaves(space.reachable(priorities, region, true))
    );
  }

  function writeLeaves(priorities: readonly number[]): number {
    const key = priorities.join();
    const link =
      writtenLeaves.get(key) ??
      leaves.write(
        priorities.map((priority) => numberedByPriority[priority]),
        noMatchPriority,
      );
    writtenLeaves.set(key, link);
    return link;
  }

  function writeCut(
    priorities: readonly number[],
    region: Region,
    budget: number,
    depth: number,
  ): number | undefined {
    const plan = depth < DecisionTree.maxDepth ? planner.plan(priorities, region, budget) : undefined;
    if (plan === undefined) return undefined;
    const { word, shift } = space.dimensions[plan.dimension];
    const node = staging.reserve(CutNode.slots + plan.slots.length);
    staging.words[node + CutNode.field] = word | (shift << 8);
    for (let split = 0; split < CutNode.maxSplits; split++)
      staging.words[node + CutNode.limits + split] = (plan.splits.at(split) ?? 0) - 1;
    const writePart = (part: readonly number[], within: Region) =>
      write(part, within, (budget * part.length) / plan.size, depth + 1);
    for (const [slot, part] of plan.slots.entries())
      staging.setLink(node + CutNode.slots + slot, writePart(part.priorities, part.region));
    staging.setLink(node + CutNode.residual, writePart(plan.residual, region));
    return linkTo(Tag.cut, node);
  }

  return {
    root: write([...entries.keys()], space.wholeRegion, maxLeafEntries(entries.length), rootDepth),
    chain: leaves.write(numberedByPriority, noMatchPriority),
  };
}
