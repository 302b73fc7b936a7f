// The walks over the shared table. src/engine/classifiers/walk.ts is their twin.
#pragma once

#include <algorithm>

#include "packet.h"

namespace sblp {

// Brings an address's octet to the low end of its word.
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

  // The context that owns a TEID, or zero.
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
  if (sources < Line::bytes) return false;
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

inline bool ExactFits(const uint32_t* exact, const PacketKey& key) {
  uint32_t difference = (key[Key::marks] ^ exact[Exact::marks]) & exact[Exact::marksMask];
  if ((exact[Exact::marksMask] & Mark::hasSpi) != 0) difference |= key[Key::spi] ^ exact[Exact::spi];
  for (int word = 0; word < 3; word++) {
    const uint32_t* destination = exact + Exact::destinationHigh + word;
    const uint32_t* source = exact + Exact::sourceHigh + word;
    difference |= (key[Key::destinationHigh + word] & destination[Exact::masks]) ^ *destination;
    difference |= (key[Key::sourceHigh + word] & source[Exact::masks]) ^ *source;
  }
  return difference == 0;
}

inline bool IsLeaf(uint32_t link) { return (TagOf(link) | 1) == Tag::longLeaf; }

// For a short leaf and then a long one, the word to read for each set of hits. A branch here would be
// mispredicted for every other packet.
constexpr std::array<uint8_t, 32> kOutcomePlaces = [] {
  static_assert(Leaf::next == Leaf::outcomes + 2 && Line::words == 16);
  std::array<uint8_t, 32> places{};
  for (int index = 0; index < 32; index++) {
    const int entry = __builtin_ctz(index | 16);
    places[index] = Leaf::outcomes + (entry < 2 ? entry : entry - 2 + (index & 16));
  }
  return places;
}();

// The one or two lines that one comparison takes.
struct LeafLines {
  LeafLines(const Table& table, uint32_t link)
      : first(table.At(link)), second(first + size_t{link & 1} * Line::words) {}

  // The outcome of the first entry in `hits`, or the link onwards if there is none.
  const uint32_t& Outcome(uint32_t hits) const { return first[kOutcomePlaces[(second - first) + hits]]; }

  const uint32_t* first;
  const uint32_t* second;
};

template <typename Kernel>
uint32_t MatchLeaves(const Table& table, uint32_t link, const PacketKey& key) {
  while (TagOf(link) != Tag::rule) {
    const LeafLines leaf(table, link);
    uint32_t hits = Kernel::Hits(leaf.first, leaf.second, key);
    for (link = leaf.Outcome(hits); TagOf(link) == Tag::exact; link = leaf.Outcome(hits)) {
      const uint32_t* exact = table.At(link);
      if (ExactFits(exact, key)) return NumberOf(exact[Exact::outcome]);
      hits &= hits - 1;
    }
  }
  return NumberOf(link);
}

}  // namespace sblp
