// The shared memory, as src/engine/layout.ts defines it and docs/table.md draws it.
#pragma once

#include <cstddef>
#include <cstdint>

// One list makes both the constants and what the addon reports, which a test compares with TypeScript's.
// clang-format off
#define SBLP_LAYOUT(X) \
  X(Line, bytes, 64) X(Line, words, 16) \
  X(Link, tagBits, 4) X(Link, tagMask, 15) \
  X(Tag, rule, 0) X(Tag, exact, 1) X(Tag, shortLeaf, 2) X(Tag, longLeaf, 3) X(Tag, forest, 4) X(Tag, cut, 5) \
  X(Tag, compactIpv4, 6) X(Tag, compactIpv6, 7) X(Tag, addressNode, 8) X(Tag, plainNode, 9) \
  X(Root, ipv4, 0) X(Root, ipv6, 1) X(Root, teids, 2) \
  X(Key, destinationHigh, 0) X(Key, destination, 3) X(Key, source, 4) X(Key, ports, 5) X(Key, protocol, 6) \
  X(Key, marks, 7) X(Key, sourceHigh, 8) X(Key, spi, 11) X(Key, words, 12) \
  X(Mark, tosShift, 20) X(Mark, hasSpi, 1 << 28) X(Mark, hasPorts, 1 << 29) \
  X(AddressNode, value, 0) X(AddressNode, mask, 4) X(AddressNode, cover, 8) X(AddressNode, depth, 9) \
  X(AddressNode, slotMask, 10) X(AddressNode, slots, 12) \
  X(CompactForm, entries, 4) X(Compact, far, 0) X(Compact, portsLow, 4) X(Compact, spans, 8) X(Compact, ranks, 10) \
  X(Compact, outcomes, 11) X(CompactForm, ruleShift, 8) X(Compact, farHigh, 16) X(Compact, nearHost, 28) \
  X(Compact, nearHostMask, 30) \
  X(Leaf, destination, 0) X(Leaf, source, 2) X(Leaf, portsLow, 4) X(Leaf, destinationMask, 6) \
  X(Leaf, sourceMask, 8) X(Leaf, portsSpan, 10) X(Leaf, protocols, 12) X(Leaf, outcomes, 13) X(Leaf, next, 15) \
  X(Exact, destinationHigh, 0) X(Exact, sourceHigh, 3) X(Exact, masks, 6) X(Exact, marks, 12) \
  X(Exact, marksMask, 13) X(Exact, spi, 14) X(Exact, outcome, 15) \
  X(Forest, tree, 0) X(Forest, list, 1) X(Forest, lastRank, 2) X(Forest, rules, 3) X(Forest, maxDepth, 32) \
  X(Cut, field, 0) X(Cut, rest, 1) X(Cut, limits, 2) X(Cut, maxSplits, 30) X(Cut, slots, 32) \
  X(TeidIndex, shift, 0) X(TeidIndex, slots, 2) X(TeidIndex, multiplier, 0x61c88647) X(TeidIndex, removed, -1) \
  X(Tunnel, ipv4Filters, 0) X(Tunnel, ipv6Filters, 1) X(Tunnel, ipv4Source, 2) X(Tunnel, ipv6Source, 3) \
  X(Tunnel, sources, 5) X(Tunnel, rule, 6) X(Tunnel, delivery, 7) X(Tunnel, words, 8) \
  X(SourceFlag, hasIpv4, 1) X(SourceFlag, hasIpv6, 2) \
  X(SourceList, count, 0) X(SourceList, items, 1) \
  X(Source, family, 0) X(Source, value, 1) X(Source, mask, 5) X(Source, words, 9) \
  X(RuleWord, verdictBits, 4) X(RuleWord, verdictMask, 15) X(RuleWord, reserved, 16) \
  X(Counters, uplinkTotals, 32) X(Counters, rules, 64) X(Counters, perRule, 4) \
  X(Column, offsets, 0) X(Column, lengths, 1) X(Column, verdicts, 2) X(Column, rules, 3) \
  X(Column, ipOffsets, 4) X(Column, ipLengths, 5) X(Column, count, 6) X(Batch, capacity, 256) \
  X(Remote, address, 0) X(Remote, family, 4) X(Remote, port, 5) X(Remote, dscp, 6) X(Remote, words, 8) \
  X(Code, forward, 0) X(Code, malformed, 1) X(Code, unknownUe, 2) X(Code, unknownTeid, 3) X(Code, spoofed, 4) \
  X(Code, gateClosed, 5) X(Code, noMatch, 6) X(Code, orphanFragment, 7) X(Code, overRate, 8) \
  X(Code, sendFailed, 9) X(Code, gtpSignalling, 10) X(Code, neighbourDiscovery, 11) X(Code, deferred, 15)
// clang-format on

namespace sblp {

#define SBLP_CONSTANT(group, name, value) \
  namespace group {                       \
  constexpr int32_t name = value;         \
  }
SBLP_LAYOUT(SBLP_CONSTANT)
#undef SBLP_CONSTANT

// The regions of the table, and this reader's counters.
struct Table {
  const uint32_t* heap;
  const uint32_t* tunnels;
  const uint32_t* rules;
  double* counters;

  // Whatever a link points to starts on a line.
  const uint32_t* At(uint32_t link) const {
    return reinterpret_cast<const uint32_t*>(reinterpret_cast<const uint8_t*>(heap) + (link & -Line::bytes));
  }
};

// For the words that the writer changes under a reader's feet.
inline uint32_t Load(const uint32_t& word) { return __atomic_load_n(&word, __ATOMIC_ACQUIRE); }

// The compiler moves no load or store across this, and keeps no stored word in its register, from which
// picking one lane is slower than loading it.
inline void CompilerBarrier() { asm("" ::: "memory"); }

inline uint32_t TagOf(uint32_t link) { return link & Link::tagMask; }
inline uint32_t NumberOf(uint32_t link) { return link >> Link::tagBits; }
inline uint32_t RuleLink(uint32_t rule) { return rule << Link::tagBits; }

// A node of a forest that a packet has yet to try.
struct Visit {
  uint32_t packet;
  uint32_t link;
};

// A view of a PacketBatch.
struct Packets {
  uint8_t* data;
  uint64_t size;
  uint32_t* columns;
  uint32_t count;

  uint32_t& At(int32_t column, uint32_t index) const {
    return columns[column * size_t{Batch::capacity} + index];
  }
  uint32_t& offset(uint32_t index) const { return At(Column::offsets, index); }
  uint32_t& length(uint32_t index) const { return At(Column::lengths, index); }
  uint32_t& verdict(uint32_t index) const { return At(Column::verdicts, index); }
  uint32_t& rule(uint32_t index) const { return At(Column::rules, index); }
  uint32_t& ip_offset(uint32_t index) const { return At(Column::ipOffsets, index); }
  uint32_t& ip_length(uint32_t index) const { return At(Column::ipLengths, index); }

  bool Holds(uint64_t start, uint64_t bytes) const { return start <= size && bytes <= size - start; }
};

}  // namespace sblp
