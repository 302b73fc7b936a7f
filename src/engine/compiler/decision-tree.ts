import { CutNode, DecisionTree, linkTo, ruleLink, Tag } from '../layout.js';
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

/** Compiles a large set of entries into a tree of cuts, and returns the link to it. */
export function writeDecisionTree(
  staging: StagingBuffer,
  entries: readonly Entry[],
  noMatchRule: number,
): number {
  const noMatchPriority = entries.length;
  const at = staging.reserve(DecisionTree.rules + noMatchPriority + 1);
  for (const [priority, { number }] of entries.entries())
    staging.words[at + DecisionTree.rules + priority] = number;
  staging.words[at + DecisionTree.rules + noMatchPriority] = noMatchRule;
  staging.words[at + DecisionTree.noMatchPriority] = noMatchPriority;

  const numberedByPriority = entries.map(
    ({ value, mask, sourcePorts, destinationPorts, protocols }, number) => ({
      value,
      mask,
      sourcePorts,
      destinationPorts,
      protocols,
      number,
    }),
  );
  const leaves = new LeafWriter(staging);
  const space = new RuleSpace(entries);
  const planner = new CutPlanner(space, noMatchPriority);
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

  staging.setLink(
    at + DecisionTree.root,
    write([...entries.keys()], space.wholeRegion, maxLeafEntries(noMatchPriority), 0),
  );
  staging.setLink(at + DecisionTree.chain, leaves.write(numberedByPriority, noMatchPriority));
  return linkTo(Tag.decisionTree, at);
}
