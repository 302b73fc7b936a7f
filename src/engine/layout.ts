// The layout of the shared memory that the TypeScript and the C++ classifier both read. `npm run generate`
// writes native/layout_constants.h from the enums here, and docs/dev/table.md shows how the parts connect.
//
// A word has 32 bits in the machine's byte order, and a member is an offset in words unless its comment says
// otherwise. Bit drawings have bit 31 on the left. The enums are `const` so that the packet path gets literals
// instead of property loads.

import { PROTOCOLS_WITH_PORTS } from '../net/protocols.js';

export const enum CacheLine {
  bytes = 64,
  words = 16,
}

/**
 * A link is a word that leads either to a node in the heap or straight to a rule. Its tag says which.
 *
 *      31                                  6   4 3   0
 *     +-------------------------------------+---+-----+
 *     | cache line of the node in the heap  | 0 | tag |
 *     +-------------------------------------+---+-----+
 *     | rule number                             |  0  |
 *     +-----------------------------------------+-----+
 */
export const enum Link {
  tagBits = 4,
  tagMask = 15,
}

/** What a link leads to. The readers test single bits of these values, so they cannot be renumbered freely. */
export const enum Tag {
  rule = 0,
  leafExtension = 1,
  /** One `Leaf` line. */
  shortLeaf = 2,
  /** Two consecutive `Leaf` lines, which one vector comparison covers. */
  longLeaf = 3,
  decisionTree = 4,
  cut = 5,
  compactIpv4 = 6,
  compactIpv6 = 7,
  addressNode = 8,
  /** An `AddressNode` that branches on the very next octet and has no covering prefix. Readers skip its header. */
  plainNode = 9,
}

/** The heap's first cache line: the links to the two address tries, and the word offset of the `TeidIndex`. */
export const enum Root {
  ipv4 = 0,
  ipv6 = 1,
  teids = 2,
}

/**
 * The header fields of a packet, in host byte order. `destination` and `source` hold an IPv4 address or the last
 * word of an IPv6 address, and the two `High` fields the first three words of an IPv6 address.
 */
export const enum Key {
  destinationHigh = 0,
  destination = 3,
  source = 4,
  /** `sourcePort:16 | destinationPort:16`, or zero for a protocol without ports. */
  ports = 5,
  /** The protocol's index in `PROTOCOL_INDICES`, not its IANA number. */
  protocol = 6,
  marks = 7,
  sourceHigh = 8,
  spi = 11,
  words = 12,
}

/**
 * The bits of `Key.marks`.
 *
 *      31 30     29        28    27    20 19          0
 *     +-----+----------+--------+--------+-------------+
 *     |  0  | hasPorts | hasSpi |  TOS   | flow label  |
 *     +-----+----------+--------+--------+-------------+
 */
export const enum Mark {
  tosShift = 20,
  hasSpi = 1 << 28,
  hasPorts = 1 << 29,
}

/** A node of the path-compressed trie over UE addresses. It branches on one octet, or guards a single prefix. */
export const enum AddressNode {
  /** Four words each: the prefix that all addresses below the node share, and its mask. */
  value = 0,
  mask = 4,
  /** The link to the filters of a shorter prefix that covers the node, taken if nothing longer matches. Or zero. */
  cover = 8,
  /** Which of an address's 16 octets selects the slot. An IPv4 address is octets 12 to 15. */
  depth = 9,
  /** 0xff for a node of 256 slots, and 0 for a node of one. */
  slotMask = 10,
  slots = 12,
}

/**
 * A compact leaf: a whole filter list of up to four entries, in one cache line for IPv4 and two for IPv6. Each
 * field is an array over the entries. The UE's own (local) network is left out, because the lookup that led here
 * has already checked it.
 *
 *     word   0     3 4      7 8   9      10     11      15 16        27 28     29 30    31
 *           +-------+--------+-----+-----------+----------+------------+---------+--------+
 *           |remote |portsLow|spans| protocols | outcomes | remoteHigh |localHost|its mask|
 *           +-------+--------+-----+-----------+----------+------------+---------+--------+
 *                                                         |<--------- IPv6 only --------->|
 */
export const enum Compact {
  /** Four words: the remote IPv4 address, or the last word of the remote IPv6 address. */
  remote = 0,
  /** Four words of `lowestSourcePort:16 | lowestDestinationPort:16`. */
  portsLow = 4,
  /** Four half words of `sourceSpan:8 | destinationSpan:8`. A span is highest minus lowest port, or -1 for any. */
  spans = 8,
  /** Four octets: a protocol index, or -1 for any protocol. */
  protocols = 10,
  /** Four words of `rule:24 | remoteHostBits:8`, then the no-match rule in the same form. */
  outcomes = 11,
  /** Three times four words: the first three words of the remote IPv6 address. */
  remoteHigh = 16,
  /** Two words each: the interface identifier that all entries demand of the UE's address, and its mask. */
  localHost = 28,
  localHostMask = 30,
}

export const enum CompactForm {
  entries = 4,
  /** The position in bits of the rule number in an outcome. */
  ruleShift = 8,
}

/**
 * One cache line of a general leaf: two entries, each field being a pair of words with one for each entry.
 *
 *     word  0    2    4        6        8        10        12        13         15
 *          +----+----+--------+--------+--------+---------+---------+----------+----+
 *          |dst |src |portsLow|dst mask|src mask|portsSpan|protocols| outcomes |next|
 *          +----+----+--------+--------+--------+---------+---------+----------+----+
 */
export const enum Leaf {
  destination = 0,
  source = 2,
  /** Both port fields are `source:16 | destination:16`. A span is the highest port minus the lowest. */
  portsLow = 4,
  destinationMask = 6,
  sourceMask = 8,
  portsSpan = 10,
  /** One word for both entries, with `span:8 | lowestProtocolIndex:8` of the first in the low half. */
  protocols = 12,
  /** Links to the entry's rule, or to a `LeafExtension` that must match too. */
  outcomes = 13,
  /** The link to follow if neither entry matches: the next leaf, or the no-match rule. */
  next = 15,
}

/** One cache line with the fields of an entry for which a `Leaf` has no room. */
export const enum LeafExtension {
  destinationHigh = 0,
  sourceHigh = 3,
  /** The distance in words from each of those six words to its mask. */
  masks = 6,
  marks = 12,
  marksMask = 13,
  spi = 14,
  outcome = 15,
}

/**
 * The header of a large filter list. The leaves of its tree give priorities instead of rule numbers. An entry's
 * priority is its position in the list, so the lowest that matches wins.
 */
export const enum DecisionTree {
  root = 0,
  /** A link to all entries as one chain of leaves, for fragments that have no ports to walk the tree with. */
  chain = 1,
  noMatchPriority = 2,
  /** The rule number of each priority. */
  rules = 3,
  /** Not an offset: the most cut nodes on any path, which bounds the readers' stacks. */
  maxDepth = 32,
}

/** An inner node of a decision tree. A packet takes the slot numbered by how many limits its field exceeds. */
export const enum CutNode {
  /** `leftShift:24 | keyWord:8`: which word of the `Key` is compared, and how many bits it is shifted first. */
  field = 0,
  /** The link to the entries that would be copied into too many slots. Every packet tries it as well as its slot. */
  residual = 1,
  /** Unsigned and ascending. Unused limits are all ones, so that readers can compare two whole cache lines. */
  limits = 2,
  maxSplits = 30,
  slots = 32,
}

/** A hash table with linear probing. A slot is two words: a TEID, and its tunnel's number or zero if empty. */
export const enum TeidIndex {
  /** A TEID's first slot is `(teid * multiplier) >>> shift`. */
  shift = 0,
  slots = 2,
  multiplier = 0x61c88647,
  /** The tunnel number in a slot whose TEID has been removed. */
  removed = -1,
}

/**
 * The record of one PDP context, found by its uplink TEID.
 *
 *     word   0       1       2        3     4      5       6      7
 *         +-------+-------+-------+-------------+-------+------+------+
 *         |IPv4   |IPv6   |UE's   |UE's IPv6 /64|sources| rule |unused|
 *         |filters|filters|IPv4   |             |       |      |      |
 *         +-------+-------+-------+-------------+-------+------+------+
 */
export const enum Tunnel {
  ipv4Filters = 0,
  ipv6Filters = 1,
  ipv4Source = 2,
  ipv6Source = 3,
  /** The byte offset in the heap of a `SourceList`, or zero, with `SourceFlag`s in the low bits. */
  sources = 5,
  /** The rule under which uplink packets that no filter decides are counted. */
  rule = 6,
  words = 8,
}

/** Which of `Tunnel.ipv4Source` and `Tunnel.ipv6Source` hold an address. */
export const enum SourceFlag {
  hasIpv4 = 1,
  hasIpv6 = 2,
}

/** The UE's further prefixes, which the check for spoofed sources scans. Each item is a `Source`. */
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

/**
 * Each rule has one word, which holds the status of its gate as the verdict for packets that match it. With
 * the verdict masked off, it is the word offset in the heap of its context's `ForwardingAction`.
 *
 *      31                                    4 3       0
 *     +---------------------------------------+---------+
 *     | cache line of its action, or zero     | verdict |
 *     +---------------------------------------+---------+
 */
export const enum RuleWord {
  verdictBits = 4,
  verdictMask = 15,
  /** The rules below this number belong to no context. Each gives the `VerdictCode` of the same number. */
  reserved = 16,
}

/**
 * Offsets in doubles into one reader's counters, which are pairs of packets and bytes: one for each verdict of
 * the downlink, the same for the uplink, and then a forwarded and a dropped pair for each rule.
 */
export const enum Counters {
  uplinkTotals = 32,
  rules = 64,
  perRule = 4,
}

export const BATCH_CAPACITY = 256;

/** The arrays of a `PacketBatch`, each of `BATCH_CAPACITY` words, in the order in which they lie in memory. */
export const enum Column {
  offsets = 0,
  lengths = 1,
  verdicts = 2,
  rules = 3,
  ipOffsets = 4,
  ipLengths = 5,
  /** The last two are lists of indices of packets, and only a worker's batches use them. */
  sendList = 6,
  signallingList = 7,
  count = 8,
}

/** The socket address that a datagram comes from or goes to. A port's batch has one for each packet. */
export const enum Remote {
  /** Four words, of which an IPv4 address takes the first. */
  address = 0,
  family = 4,
  port = 5,
  /** The DSCP of the outer header, or negative for the socket's default. */
  dscp = 6,
  words = 8,
}

/**
 * One cache line that says how a context's forwarded packets are policed, marked and tunnelled.
 *
 *     word  0         3   4      5      6       7     8         11 12       15
 *          +-----------+------+-----+--------+------+-------------+-----------+
 *          |peerAddress| TEID |flags|downlink|uplink|  downlink   |  uplink   |
 *          |           |      |     | burst  |burst |   Bucket    |  Bucket   |
 *          +-----------+------+-----+--------+------+-------------+-----------+
 */
export const enum ForwardingAction {
  peerAddress = 0,
  peerTeid = 4,
  /** `dscp:24 | peerFamily:8`. The DSCP is negative if packets keep their own, and the family zero for no peer. */
  flags = 5,
  /** The size of each bucket in octets: zero if nothing may pass, or else a `Burst`. */
  downlinkBurst = 6,
  uplinkBurst = 7,
  downlinkBucket = 8,
  uplinkBucket = 12,
}

/** What a `ForwardingAction` has instead of a bucket's size, if it has no bucket of its own. */
export const enum Burst {
  unlimited = -1,
  /** It is a `SessionAction`. */
  ofSession = -2,
}

/**
 * The `ForwardingAction` of a session's gates on a default context. In place of buckets it has the word offsets of
 * two other actions, and a packet must conform to the buckets of both.
 */
export const enum SessionAction {
  sessionBuckets = 8,
  /** Zero if the context has no action. */
  contextBuckets = 9,
}

export const enum ActionFlags {
  familyMask = 0xff,
  dscpShift = 8,
}

/** A token bucket, which all workers share. */
export const enum Bucket {
  /** A double: when the last packet conformed, in milliseconds. */
  lastPassed = 0,
  /** A float. */
  octetsPerMillisecond = 2,
  /** The octets used since time zero, modulo 2³². The tokens that overflowed while the bucket was full count too. */
  spent = 3,
  /** Not an offset: a bucket that has earned this many octets since `lastPassed` is full, whatever its size. */
  restedOctets = 0x60000000,
}

/** `position` is a word offset in the heap. */
export function linkTo(tag: Tag, position: number): number {
  return (position << 2) | tag;
}

export function ruleLink(rule: number): number {
  return rule << Link.tagBits;
}

/** The word offset in the heap of the node that a link leads to. */
export function positionOf(link: number): number {
  return (link >> 6) << 4;
}

const protocolsInIndexOrder = [...new Set([...PROTOCOLS_WITH_PORTS, ...Array(256).keys()])];

/** Renumbers the IP protocols so that those with ports come first, which makes "any with ports" one range. */
export const PROTOCOL_INDICES = Uint8Array.from({ length: 256 }, (_, number) =>
  protocolsInIndexOrder.indexOf(number),
);
export const INDICES_WITH_PORTS = PROTOCOLS_WITH_PORTS.length;
