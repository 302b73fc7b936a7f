import type { Family } from '../../net/address.js';
import { type Prefix, prefixOf } from '../../net/prefix.js';
import { AddressNode, CacheLine, linkTo, Root, Tag } from '../layout.js';
import type { Block, Heap } from './heap.js';

const GUARD_LINES = 1;
const BRANCH_LINES = Math.ceil((AddressNode.slots + 256) / CacheLine.words);

/** A prefix in the trie's terms. An IPv4 address takes the last four of the sixteen octets. */
interface TriePosition {
  readonly family: Family;
  readonly words: readonly number[];
  /** The octet in which the prefix ends. */
  readonly depth: number;
  /** How many of that octet's bits it has. */
  readonly bits: number;
}

/** The writer's record of a node in shared memory. */
interface Node {
  /** The prefix for which the node was created. All prefixes below it share its octets up to `depth`. */
  readonly target: TriePosition;
  readonly depth: number;
  /** The links of the prefixes that end in this octet, by `routeKey`. Zero while only reserved. */
  readonly routes: Map<number, number>;
  readonly children: Map<number, Node>;
  block: Block;
}

/**
 * Longest-prefix match on a UE's address: a path-compressed trie that takes an octet at a time.
 * Readers walk it while it changes, so every store leaves it valid.
 */
export class AddressTrie {
  readonly #heap: Heap;
  readonly #retire: (block: Block) => void;
  readonly #roots: Record<Family, Node | undefined> = { 4: undefined, 6: undefined };

  constructor(heap: Heap, retire: (block: Block) => void) {
    this.#heap = heap;
    this.#retire = retire;
  }

  /** Makes room for a prefix, unseen by readers, so that `set` cannot fail. False if it is taken. */
  reserve(prefix: Prefix): boolean {
    const target = triePositionOf(prefix);
    let parent: Node | undefined;
    let node = this.#roots[target.family];
    while (node !== undefined) {
      const shared = sharedOctets(target, node);
      if (shared === node.depth && shared === target.depth && node.routes.has(keyOf(target))) return false;
      if (shared < node.depth) node = this.#branchAbove(parent, node, shared);
      else if (node.block.lines === GUARD_LINES) this.#expandToBranch(parent, node);
      if (node.depth === target.depth) {
        node.routes.set(keyOf(target), 0);
        return true;
      }
      parent = node;
      node = node.children.get(octetOf(target, node.depth));
    }
    const guard = createNode(target, target.depth, this.#heap.allocate(GUARD_LINES));
    guard.routes.set(keyOf(target), 0);
    this.#attach(parent, guard);
    return true;
  }

  set(prefix: Prefix, link: number): void {
    const target = triePositionOf(prefix);
    const [node] = this.#pathFrom(target);
    node.routes.set(keyOf(target), link);
    this.#writeRoute(node, keyOf(target));
  }

  /** Allocates nothing, and so cannot fail. */
  remove(prefix: Prefix): void {
    const target = triePositionOf(prefix);
    const path = this.#pathFrom(target);
    path[0].routes.delete(keyOf(target));
    this.#writeRoute(path[0], keyOf(target));
    for (const [index, node] of path.entries()) {
      if (node.routes.size + node.children.size > 0) return;
      this.#replace(path.at(index + 1), target, undefined);
      this.#retire(node.block);
    }
  }

  /** From the node that holds a reserved prefix up to the root. */
  #pathFrom(target: TriePosition): Node[] {
    const path: Node[] = [];
    for (let node = this.#roots[target.family]; node !== undefined && node.depth <= target.depth; ) {
      path.unshift(node);
      node = node.children.get(octetOf(target, node.depth));
    }
    return path;
  }

  #expandToBranch(parent: Node | undefined, node: Node): void {
    this.#move(node, this.#heap.allocate(BRANCH_LINES));
    this.#attach(parent, node);
  }

  /**
   * Inserts a branch node above `node`. `node` is copied to a new block, because a reader that has already
   * followed the old link still needs the old `cover`.
   */
  #branchAbove(parent: Node | undefined, node: Node, depth: number): Node {
    const { position } = this.#heap.allocate(BRANCH_LINES + node.block.lines);
    const branch = createNode(node.target, depth, { position, lines: BRANCH_LINES });
    this.#move(node, { position: position + BRANCH_LINES * CacheLine.words, lines: node.block.lines });
    this.#attach(branch, node);
    this.#attach(parent, branch);
    return branch;
  }

  #move(node: Node, block: Block): void {
    this.#retire(node.block);
    node.block = block;
  }

  /** Writes a node into its fresh block, then shows it to readers. */
  #attach(parent: Node | undefined, node: Node): void {
    const { words } = this.#heap;
    const { target, depth, block } = node;
    const isGuard = block.lines === GUARD_LINES;
    const guarded = prefixOf({ family: 6, words: target.words }, depth * 8 + (isGuard ? target.bits : 0));
    words.set(guarded.words, block.position + AddressNode.value);
    words.set(guarded.mask, block.position + AddressNode.mask);
    words[block.position + AddressNode.depth] = depth;
    words[block.position + AddressNode.slotMask] = isGuard ? 0 : 0xff;
    for (const key of node.routes.keys()) this.#writeRoute(node, key);
    for (const octet of node.children.keys()) this.#writeSlot(node, octet);
    this.#replace(parent, target, node);
  }

  #replace(parent: Node | undefined, target: TriePosition, node: Node | undefined): void {
    if (parent === undefined) {
      this.#roots[target.family] = node;
      Atomics.store(
        this.#heap.words,
        target.family === 4 ? Root.ipv4 : Root.ipv6,
        node ? linkTo(Tag.addressNode, node.block.position) : 0,
      );
      return;
    }
    const octet = octetOf(target, parent.depth);
    if (node === undefined) parent.children.delete(octet);
    else parent.children.set(octet, node);
    this.#writeSlot(parent, octet);
  }

  #writeRoute(node: Node, key: number): void {
    if (node.block.lines === GUARD_LINES) {
      Atomics.store(this.#heap.words, node.block.position + AddressNode.slots, node.routes.get(key) ?? 0);
      return;
    }
    const freeBits = Math.clz32(key) - 23;
    const first = (key << freeBits) & 0xff;
    for (let octet = first; octet < first + (1 << freeBits); octet++) this.#writeSlot(node, octet);
  }

  /** The longest route for an octet goes into its slot or, if a child has the slot, into the child's cover. */
  #writeSlot(node: Node, octet: number): void {
    let route = 0;
    for (let bits = 8; bits >= 0 && route === 0; bits--) route = node.routes.get(routeKey(octet, bits)) ?? 0;
    const child = node.children.get(octet);
    const { words } = this.#heap;
    const slot = node.block.position + AddressNode.slots + octet;
    if (child === undefined) {
      Atomics.store(words, slot, route);
      return;
    }
    const isPlain = route === 0 && child.depth === node.depth + 1 && child.block.lines !== GUARD_LINES;
    Atomics.store(words, child.block.position + AddressNode.cover, route);
    Atomics.store(words, slot, linkTo(isPlain ? Tag.plainNode : Tag.addressNode, child.block.position));
  }
}

function createNode(target: TriePosition, depth: number, block: Block): Node {
  return { target, depth, routes: new Map(), children: new Map(), block };
}

function triePositionOf({ family, words, length }: Prefix): TriePosition {
  const octet = Math.max(Math.ceil(length / 8) - 1, 0);
  const bits = length - octet * 8;
  if (family === 6) return { family, words, depth: octet, bits };
  return { family, words: [0, 0, 0, words[0]], depth: 12 + octet, bits };
}

function octetOf({ words }: TriePosition, depth: number): number {
  return (words[depth >> 2] >>> (24 - (depth & 3) * 8)) & 0xff;
}

/** The leading bits of an octet under a marker bit, so that prefixes of different lengths differ. */
function routeKey(octet: number, bits: number): number {
  return (0x100 | octet) >> (8 - bits);
}

function keyOf(target: TriePosition): number {
  return routeKey(octetOf(target, target.depth), target.bits);
}

function sharedOctets(target: TriePosition, node: Node): number {
  const most = Math.min(target.depth, node.depth);
  let shared = 0;
  while (shared < most && octetOf(target, shared) === octetOf(node.target, shared)) shared++;
  return shared;
}
