// The memory that TypeScript and C++ both read. docs/table.md draws it, native/layout.h repeats these
// numbers, and a test compares the two. Positions count 32-bit words unless they say otherwise.
// The enums are `const` so that the packet path gets literals and not property loads.

import { PROTOCOLS_WITH_PORTS } from '../net/protocols.js';

export const enum Line {
  bytes = 64,
  words = 16,
}

/** A link is a tag in the low bits, under either a byte offset into the heap or a rule's number. */
export const enum Tag {
  rule = 0,
  exact = 1,
  shortLeaf = 2,
  longLeaf = 3,
  forest = 4,
  cut = 5,
  compactIpv4 = 6,
  compactIpv6 = 7,
  addressNode = 8,
  /** An address node that branches on the very next octet and has no cover, so its header need not be read. */
  plainNode = 9,
}

export const enum Link {
  tagBits = 4,
  tagMask = 15,
}

/** The heap's first line. */
export const enum Root {
  ipv4 = 0,
  ipv6 = 1,
  teids = 2,
}

/** The fields of a packet. An IPv4 address is in the last word of the four. */
export const enum Key {
  destinationHigh = 0,
  destination = 3,
  source = 4,
  /** The source port in the high half. */
  ports = 5,
  /** A protocol's rank, not its number: see `PROTOCOL_RANKS`. */
  protocol = 6,
  marks = 7,
  sourceHigh = 8,
  spi = 11,
  words = 12,
}

/** `Key.marks`: the flow label in the low 20 bits, then the TOS, then these flags. */
export const enum Mark {
  tosShift = 20,
  hasSpi = 1 << 28,
  hasPorts = 1 << 29,
}

/** A node of the address trie. It branches on one octet, or only guards a single prefix. */
export const enum AddressNode {
  value = 0,
  mask = 4,
  cover = 8,
  /** The octet of the sixteen on which it branches. */
  depth = 9,
  slotMask = 10,
  slots = 12,
}

/**
 * The usual UE's whole list: four entries, field by field, in one line for IPv4 and two for IPv6.
 * It has no room for what the way to it has already shown, the network of the UE's own (near) address.
 */
export const enum Compact {
  /** The last word of the far end's address. */
  far = 0,
  portsLow = 4,
  /** A signed octet for each port range, and below for each protocol. -1 takes all. */
  spans = 8,
  ranks = 10,
  /** Each a rule over the number of bits that the far prefix leaves open; then the last resort. */
  outcomes = 11,
  /** The other three words of the far address. */
  farHigh = 16,
  /** The last two words of the near address, which all entries ask for alike. */
  nearHost = 28,
  nearHostMask = 30,
}

export const enum CompactForm {
  entries = 4,
  /** An outcome's rule stands above this many bits. */
  ruleShift = 8,
}

/** One line of a leaf: two entries, field by field. */
export const enum Leaf {
  destination = 0,
  source = 2,
  portsLow = 4,
  destinationMask = 6,
  sourceMask = 8,
  portsSpan = 10,
  /** Four octets: the lowest rank and the span of the first entry, then of the second. */
  protocols = 12,
  outcomes = 13,
  next = 15,
}

/** The fields for which a leaf has no room. One line. */
export const enum Exact {
  destinationHigh = 0,
  sourceHigh = 3,
  /** The masks of those six words lie this much further on. */
  masks = 6,
  marks = 12,
  marksMask = 13,
  spi = 14,
  outcome = 15,
}

/** A large filter set. Its leaves give ranks, and `rules` turns the lowest rank into a rule. */
export const enum Forest {
  tree = 0,
  list = 1,
  lastRank = 2,
  rules = 3,
  /** The most cuts on any path, which bounds the readers' stacks. */
  maxDepth = 32,
}

/** Branches on how many of its limits a key word exceeds. Filters too wide to share out are under `rest`. */
export const enum Cut {
  /** The key word's place, and above its low octet how far left to shift it. */
  field = 0,
  rest = 1,
  /** Unsigned and rising. They fill two lines, so those not in use are all ones. */
  limits = 2,
  maxSplits = 30,
  slots = 32,
}

/** An open-addressed hash table of pairs: TEID, then context. */
export const enum TeidIndex {
  shift = 0,
  slots = 2,
  multiplier = 0x61c88647,
  removed = -1,
}

/** A context, as the uplink needs it. */
export const enum Tunnel {
  ipv4Filters = 0,
  ipv6Filters = 1,
  ipv4Source = 2,
  ipv6Source = 3,
  /** The byte offset of a `SourceList`, or none, over `SourceFlag`s. */
  sources = 5,
  rule = 6,
  delivery = 7,
  words = 8,
}

export const enum SourceFlag {
  hasIpv4 = 1,
  hasIpv6 = 2,
}

/** The UE's prefixes that do not fit into a `Tunnel`. */
export const enum SourceList {
  count = 0,
  items = 1,
}

export const enum Source {
  family = 0,
  value = 1,
  mask = 5,
  words = 9,
}

/** A rule's word: its verdict in the low bits, under its context. Rules below `reserved` are bare verdicts. */
export const enum RuleWord {
  verdictBits = 4,
  verdictMask = 15,
  reserved = 16,
}

/** Doubles. Packets and bytes for each direction and verdict, then forwarded and dropped for each rule. */
export const enum Counters {
  uplinkTotals = 32,
  rules = 64,
  perRule = 4,
}

export const BATCH_CAPACITY = 256;

export const enum Column {
  offsets = 0,
  lengths = 1,
  verdicts = 2,
  rules = 3,
  ipOffsets = 4,
  ipLengths = 5,
  count = 6,
}

/** Where a datagram comes from or goes to. A batch has one for each packet. */
export const enum Remote {
  /** An IPv4 address is the first of the four words. */
  address = 0,
  family = 4,
  port = 5,
  /** Negative for the socket's own. */
  dscp = 6,
  words = 8,
}

/** What happens to a context's packets after the verdict. One line, which only TypeScript reads. */
export const enum Delivery {
  /** Zero if the context has no peer. */
  peerFamily = 0,
  peerAddress = 1,
  peerTeid = 5,
  /** Negative if packets keep their own. */
  dscp = 6,
  downlinkBucket = 8,
  uplinkBucket = 12,
}

export const enum Bucket {
  /** A double. */
  lastPassed = 0,
  /** A float. Negative if there is no limit. */
  octetsPerMillisecond = 2,
  spent = 3,
}

export function linkTo(tag: Tag, position: number): number {
  return (position << 2) | tag;
}

export function ruleLink(rule: number): number {
  return rule << Link.tagBits;
}

/** Whatever a link points to starts on a line. */
export function positionOf(link: number): number {
  return (link >> 6) << 4;
}

const rankedProtocols = [...new Set([...PROTOCOLS_WITH_PORTS, ...Array(256).keys()])];

/** Renumbers the protocols so that those with ports come first, and "any that has ports" is one range. */
export const PROTOCOL_RANKS = Uint8Array.from({ length: 256 }, (_, number) =>
  rankedProtocols.indexOf(number),
);
export const RANKS_WITH_PORTS = PROTOCOLS_WITH_PORTS.length;
