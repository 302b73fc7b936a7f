// The memory that TypeScript and C++ both read. docs/table.md draws it, native/layout.h repeats these
// numbers, and a test compares the two. Positions count 32-bit words unless they say otherwise.

export const LINE_BYTES = 64;
export const LINE_WORDS = 16;

/** A link is a tag in the low bits, under either a byte offset into the heap or a rule's number. */
export const Tag = {
  rule: 0,
  exact: 1,
  shortLeaf: 2,
  longLeaf: 3,
  forest: 4,
  cut: 5,
  addressNode: 6,
} as const;
export const TAG_BITS = 3;
export const TAG_MASK = 7;

/** The heap's first line. */
export const Root = { ipv4: 0, ipv6: 1, teids: 2 } as const;

/** The fields of a packet. An IPv4 address is in the last word of the four. */
export const Key = {
  destinationHigh: 0,
  destination: 3,
  source: 4,
  /** The source port in the high half. */
  ports: 5,
  /** A protocol's rank, not its number: see `PROTOCOL_RANKS`. */
  protocol: 6,
  marks: 7,
  sourceHigh: 8,
  spi: 11,
  words: 12,
} as const;

/** `Key.marks`: the flow label in the low 20 bits, then the TOS, then these flags. */
export const Mark = { tosShift: 20, hasSpi: 1 << 28, hasPorts: 1 << 29, ipv6: 1 << 30 } as const;

/** A node of the address trie. It branches on one octet, or only guards a single prefix. */
export const AddressNode = {
  value: 0,
  mask: 4,
  cover: 8,
  word: 9,
  shift: 10,
  slotMask: 11,
  slots: 12,
} as const;

/** One line of a leaf: two entries, field by field. */
export const Leaf = {
  destination: 0,
  source: 2,
  portsLow: 4,
  destinationMask: 6,
  sourceMask: 8,
  portsSpan: 10,
  /** Four octets: the lowest rank and the span of the first entry, then of the second. */
  protocols: 12,
  outcomes: 13,
  next: 15,
} as const;

/** The fields for which a leaf has no room. One line. */
export const Exact = {
  destinationHigh: 0,
  sourceHigh: 3,
  /** The masks of those six words lie this much further on. */
  masks: 6,
  marks: 12,
  marksMask: 13,
  spi: 14,
  outcome: 15,
} as const;

/** A large filter set. Its leaves give ranks, and `rules` turns the lowest rank into a rule. */
export const Forest = { tree: 0, list: 1, lastRank: 2, rules: 3 } as const;

/** Branches on some bits of one key word. Filters too wide to share out are under `rest`. */
export const Cut = { word: 0, shift: 1, slotMask: 2, firstRank: 3, rest: 4, slots: 5 } as const;

/** An open-addressed hash table of pairs: TEID, then context. */
export const TeidIndex = { shift: 0, slots: 2, multiplier: 0x61c88647, removed: -1 } as const;

/** A context, as the uplink needs it. */
export const Tunnel = {
  ipv4Filters: 0,
  ipv6Filters: 1,
  ipv4Source: 2,
  ipv6Source: 3,
  /** The byte offset of a `SourceList`, or none, with the two flags below. */
  sources: 5,
  rule: 6,
  delivery: 7,
  words: 8,
  hasIpv4Source: 1,
  hasIpv6Source: 2,
} as const;

/** The UE's prefixes that do not fit into a `Tunnel`. Each is a family, four words and four of mask. */
export const SourceList = { count: 0, items: 1, family: 0, value: 1, mask: 5, itemWords: 9 } as const;

/** A rule's word: its verdict in the low bits, under its context. Rules below `reserved` are bare verdicts. */
export const RuleWord = { verdictBits: 4, verdictMask: 15, reserved: 16 } as const;

/** Doubles. Packets and bytes for each direction and verdict, then forwarded and dropped for each rule. */
export const Counters = { uplinkTotals: 32, rules: 64, perRule: 4 } as const;

export const BATCH_CAPACITY = 256;

export const Column = {
  offsets: 0,
  lengths: 1,
  verdicts: 2,
  rules: 3,
  ipOffsets: 4,
  ipLengths: 5,
  count: 6,
} as const;
