import { Cut, Forest, linkTo, ruleLink, Tag } from '../layout.js';
import { Cutter } from './cuts.js';
import type { Entry } from './entries.js';
import type { Image } from './image.js';
import { LeafWriter } from './leaves.js';

/** A set this small is two vector comparisons, which no further cut beats. */
const LEAF_ENTRIES = 8;

/** The leaves of a forest hold at most this many times its entries. */
const MAX_REPLICATION = 6;

/** Compiles a large set of entries into a tree of cuts, and returns the link to it. */
export function writeForest(image: Image, entries: readonly Entry[], otherwise: number): number {
  const lastRank = entries.length;
  const at = image.reserve(Forest.rules + lastRank + 1);
  for (const [rank, { number }] of entries.entries()) image.words[at + Forest.rules + rank] = number;
  image.words[at + Forest.rules + lastRank] = otherwise;
  image.words[at + Forest.lastRank] = lastRank;

  const ranked = entries.map((entry, rank) => ({ ...entry, number: rank }));
  const leaves = new LeafWriter(image);
  const cutter = new Cutter(ranked);
  // Neighbouring slots often hold the same entries, and then share one subtree.
  const written = new Map<string, number>();

  function write(ranks: readonly number[], room: number, depth: number): number {
    if (ranks.length === 0) return ruleLink(lastRank);
    const key = ranks.length > LEAF_ENTRIES ? `${ranks} at ${depth}` : ranks.join();
    const link = written.get(key) ?? writeCut(ranks, room, depth) ?? writeLeaves(ranks);
    written.set(key, link);
    return link;
  }

  function writeLeaves(ranks: readonly number[]): number {
    const members = ranks.map((rank) => ranked[rank]);
    return leaves.write(members, lastRank);
  }

  function writeCut(ranks: readonly number[], room: number, depth: number): number | undefined {
    const plan =
      ranks.length > LEAF_ENTRIES && depth < Forest.maxDepth ? cutter.plan(ranks, room) : undefined;
    if (plan === undefined) return undefined;
    const writePart = (part: readonly number[]) => write(part, (room * part.length) / plan.size, depth + 1);
    const node = image.reserve(Cut.slots + plan.slots.length);
    image.words[node + Cut.word] = plan.word;
    image.words[node + Cut.shift] = plan.shift;
    image.words[node + Cut.slotMask] = plan.slots.length - 1;
    image.words[node + Cut.firstRank] = ranks[0];
    for (const [slot, part] of plan.slots.entries()) image.setLink(node + Cut.slots + slot, writePart(part));
    image.setLink(node + Cut.rest, writePart(plan.rest));
    return linkTo(Tag.cut, node);
  }

  image.setLink(at + Forest.tree, write(distinctRanks(entries), lastRank * MAX_REPLICATION, 0));
  image.setLink(at + Forest.list, leaves.write(ranked, lastRank));
  return linkTo(Tag.forest, at);
}

/** A repeated entry never matches first, and no cut could part it from its twin. */
function distinctRanks(entries: readonly Entry[]): number[] {
  const firsts = new Map<string, number>();
  for (const [rank, { value, mask, sourcePorts, destinationPorts, ranks }] of entries.entries()) {
    const ranges = [sourcePorts, destinationPorts, ranks].map(({ low, high }) => low * 0x10000 + high);
    const key = `${value}/${mask}/${ranges}`;
    if (!firsts.has(key)) firsts.set(key, rank);
  }
  return [...firsts.values()];
}
