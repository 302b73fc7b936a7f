// The lookups in the shared table, for one packet. src/engine/classifiers/walk.ts does the same in
// TypeScript.
#pragma once

#include <algorithm>

#include "packet.h"

namespace sblp {

// The right shift that brings octet number `depth` of an address to the low end of its word.
inline uint32_t ShiftOf(uint32_t depth) { return 24 - depth % 4 * 8; }

// The link to the filters of the UE with the longest prefix of the key's destination, or zero.
template <bool kIsIpv6>
uint32_t FindUe(const Table& table, const PacketKey& key) {
  uint32_t link = Load(table.heap[kIsIpv6 ? Root::ipv6 : Root::ipv4]);
  uint32_t best = 0;
  for (uint32_t depth = 0; TagOf(link) >= Tag::addressNode; depth++) {
    const uint32_t* node = table.At(link);
    uint32_t slot_mask = 0xff;
    if (TagOf(link) == Tag::addressNode) {
      const uint32_t cover = Load(node[AddressNode::cover]);
      best = cover != 0 ? cover : best;
      uint32_t difference = 0;
      for (int word = kIsIpv6 ? 0 : Key::destination; word <= Key::destination; word++) {
        difference |= (key[word] & node[AddressNode::mask + word]) ^ node[AddressNode::value + word];
      }
      if (difference != 0) return best;
      depth = node[AddressNode::depth];
      slot_mask = node[AddressNode::slotMask];
    }
    const uint32_t octet = key[kIsIpv6 ? depth / 4 : Key::destination] >> ShiftOf(depth);
    link = Load((node + AddressNode::slots)[octet & slot_mask]);
  }
  return link != 0 ? link : best;
}

class TeidFinder {
 public:
  explicit TeidFinder(const Table& table) {
    const uint32_t* index = table.heap + Load(table.heap[Root::teids]);
    slots_ = index + TeidIndex::slots;
    shift_ = index[TeidIndex::shift];
  }

  const uint32_t* slots() const { return slots_; }
  uint32_t shift() const { return shift_; }

  void Prefetch(uint32_t teid) const { __builtin_prefetch(slots_ + FirstSlot(teid) * 2); }

  // The tunnel number of a TEID, or zero.
  uint32_t Find(uint32_t teid) const {
    for (size_t slot = FirstSlot(teid);; slot = (slot + 1) & (UINT32_MAX >> shift_)) {
      const uint32_t tunnel = Load(slots_[slot * 2 + 1]);
      if (tunnel == 0) return 0;
      if (slots_[slot * 2] == teid) return static_cast<int32_t>(tunnel) == TeidIndex::removed ? 0 : tunnel;
    }
  }

 private:
  size_t FirstSlot(uint32_t teid) const { return (teid * TeidIndex::multiplier) >> shift_; }

  const uint32_t* slots_;
  uint32_t shift_;
};

inline bool OwnsSource(const Table& table, const uint32_t* tunnel, const PacketKey& key, bool is_ipv6) {
  const uint32_t sources = tunnel[Tunnel::sources];
  if (is_ipv6) {
    const bool is_same = key[Key::sourceHigh] == tunnel[Tunnel::ipv6Source] &&
                         key[Key::sourceHigh + 1] == tunnel[Tunnel::ipv6Source + 1];
    if (is_same && (sources & SourceFlag::hasIpv6) != 0) return true;
  } else if (key[Key::source] == tunnel[Tunnel::ipv4Source] && (sources & SourceFlag::hasIpv4) != 0) {
    return true;
  }
  if (sources < CacheLine::bytes) return false;
  const uint32_t* list = table.At(sources);
  for (size_t index = 0; index < list[SourceList::count]; index++) {
    const uint32_t* item = list + SourceList::items + index * Source::words;
    uint32_t difference = item[Source::family] ^ (is_ipv6 ? 6 : 4);
    for (int word = 0; word < 4; word++) {
      const uint32_t source = key[word == 3 ? Key::source : Key::sourceHigh + word];
      difference |= (source & item[Source::mask + word]) ^ item[Source::value + word];
    }
    if (difference == 0) return true;
  }
  return false;
}

inline bool ExtensionMatches(const uint32_t* extension, const PacketKey& key) {
  uint32_t difference =
      (key[Key::marks] ^ extension[LeafExtension::marks]) & extension[LeafExtension::marksMask];
  if ((extension[LeafExtension::marksMask] & Mark::hasSpi) != 0)
    difference |= key[Key::spi] ^ extension[LeafExtension::spi];
  for (int word = 0; word < 3; word++) {
    const uint32_t* destination = extension + LeafExtension::destinationHigh + word;
    const uint32_t* source = extension + LeafExtension::sourceHigh + word;
    difference |= (key[Key::destinationHigh + word] & destination[LeafExtension::masks]) ^ *destination;
    difference |= (key[Key::sourceHigh + word] & source[LeafExtension::masks]) ^ *source;
  }
  return difference == 0;
}

inline bool IsLeaf(uint32_t link) { return (TagOf(link) | 1) == Tag::longLeaf; }

// The offset of the outcome to follow, indexed by the bit mask of matching entries, plus 16 for a long leaf.
// A branch on the entry that matched would be mispredicted for every other packet.
constexpr std::array<uint8_t, 32> kOutcomePlaces = [] {
  static_assert(Leaf::next == Leaf::outcomes + 2 && CacheLine::words == 16);
  std::array<uint8_t, 32> places{};
  for (int index = 0; index < 32; index++) {
    const int entry = __builtin_ctz(index | 16);
    places[index] = Leaf::outcomes + (entry < 2 ? entry : entry - 2 + (index & 16));
  }
  return places;
}();

// The two cache lines of a long leaf, or the one line of a short leaf twice.
struct LeafLines {
  LeafLines(const Table& table, uint32_t link)
      : first(table.At(link)), second(first + size_t{link & 1} * CacheLine::words) {}

  // The outcome of the first entry in `hits`, or the link onwards if there is none.
  const uint32_t& Outcome(uint32_t hits) const { return first[kOutcomePlaces[(second - first) + hits]]; }

  const uint32_t* first;
  const uint32_t* second;
};

template <typename LeafComparison>
uint32_t MatchLeaves(const Table& table, uint32_t link, const PacketKey& key) {
  while (TagOf(link) != Tag::rule) {
    const LeafLines leaf(table, link);
    uint32_t hits = LeafComparison::Hits(leaf.first, leaf.second, key);
    for (link = leaf.Outcome(hits); TagOf(link) == Tag::leafExtension; link = leaf.Outcome(hits)) {
      const uint32_t* extension = table.At(link);
      if (ExtensionMatches(extension, key)) return NumberOf(extension[LeafExtension::outcome]);
      hits &= hits - 1;
    }
  }
  return NumberOf(link);
}

}  // namespace sblp
