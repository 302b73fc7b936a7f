import { Cut, Forest, linkTo, ruleLink, Tag } from '../layout.js';
import { Cutter } from './cuts.js';
import { type Region, Space } from './dimensions.js';
import type { Entry } from './entries.js';
import type { Image } from './image.js';
import { LeafWriter } from './leaves.js';

/** One vector comparison. */
const LEAF_ENTRIES = 4;

/** The most entries that a forest's leaves may hold, copies included. A small one can afford more copies. */
function roomFor(entries: number): number {
  return Math.min(entries * 32, entries * 10 + 40_000);
}

/** Compiles a large set of entries into a tree of cuts, and returns the link to it. */
export function writeForest(image: Image, entries: readonly Entry[], otherwise: number): number {
  const lastRank = entries.length;
  const at = image.reserve(Forest.rules + lastRank + 1);
  for (const [rank, { number }] of entries.entries()) image.words[at + Forest.rules + rank] = number;
  image.words[at + Forest.rules + lastRank] = otherwise;
  image.words[at + Forest.lastRank] = lastRank;

  const ranked = entries.map(({ value, mask, sourcePorts, destinationPorts, ranks }, number) => ({
    value,
    mask,
    sourcePorts,
    destinationPorts,
    ranks,
    number,
  }));
  const leaves = new LeafWriter(image);
  const space = new Space(entries);
  const cutter = new Cutter(space, lastRank);
  const writtenLeaves = new Map<string, number>();

  function write(candidates: readonly number[], region: Region, room: number, depth: number): number {
    if (candidates.length === 0) return ruleLink(lastRank);
    const ranks = space.visible(candidates, region);
    if (ranks.length <= LEAF_ENTRIES) return writeLeaves(ranks);
    return writeCut(ranks, region, room, depth) ?? writeLeaves(space.visible(ranks, region, true));
  }

  function writeLeaves(ranks: readonly number[]): number {
    const key = ranks.join();
    const link =
      writtenLeaves.get(key) ??
      leaves.write(
        ranks.map((rank) => ranked[rank]),
        lastRank,
      );
    writtenLeaves.set(key, link);
    return link;
  }

  function writeCut(
    ranks: readonly number[],
    region: Region,
    room: number,
    depth: number,
  ): number | undefined {
    const plan = depth < Forest.maxDepth ? cutter.plan(ranks, region, room) : undefined;
    if (plan === undefined) return undefined;
    const { word, lift } = space.dimensions[plan.dimension];
    const node = image.reserve(Cut.slots + plan.slots.length);
    image.words[node + Cut.field] = word | (lift << 8);
    for (let split = 0; split < Cut.maxSplits; split++)
      image.words[node + Cut.limits + split] = (plan.splits.at(split) ?? 0) - 1;
    const writePart = (part: readonly number[], within: Region) =>
      write(part, within, (room * part.length) / plan.size, depth + 1);
    for (const [slot, part] of plan.slots.entries())
      image.setLink(node + Cut.slots + slot, writePart(part.ranks, part.region));
    image.setLink(node + Cut.rest, writePart(plan.rest, region));
    return linkTo(Tag.cut, node);
  }

  image.setLink(at + Forest.tree, write([...entries.keys()], space.everything, roomFor(lastRank), 0));
  image.setLink(at + Forest.list, leaves.write(ranked, lastRank));
  return linkTo(Tag.forest, at);
}
