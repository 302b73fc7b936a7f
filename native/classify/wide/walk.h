// The lookups of UEs and tunnels, for a group of packets at a time.
#pragma once

#include "packet.h"

namespace sblp::SBLP_LANES {

SBLP_WIDE Lanes HasTag(Words links, uint32_t tag) { return Equal(links & Link::tagMask, tag); }

// Only the links to the two kinds of address node have this bit.
static_assert(Tag::addressNode == 8 && Tag::plainNode == 9);

// Finds the UE with the longest prefix of each destination.
template <bool kIsIpv6>
class UeFinder {
 public:
  UeFinder(const Table& table, Keys keys) : table_(table), keys_(keys) {}

  // The links to their filters, or zero.
  SBLP_WIDE Words Find(Lanes lanes) {
    const uint32_t root = Load(table_.heap[kIsIpv6 ? Root::ipv6 : Root::ipv4]);
    Walk walk{.links = All(root)};
    if (TagOf(root) == Tag::addressNode) {
      const uint32_t* node = table_.At(root);
      Header header;
#pragma GCC unroll 16
      for (int word = 0; word < AddressNode::slots; word++) header[word] = All(Load(node[word]));
      Descend(walk, lanes, Enter(walk, lanes, header));
    }
    for (;;) {
      const Lanes walking = lanes & HasAny(walk.links, Tag::addressNode);
      if (!Any(walking)) break;
      const Lanes headed = walking & HasTag(walk.links, Tag::addressNode);
      Descend(walk, walking,
              Any(headed) ? Enter(walk, headed, HeadersOf(Only(headed, walk.links))) : All(0xff));
    }
    return Choose(Equal(walk.links, 0), walk.best, walk.links);
  }

 private:
  using Header = std::array<Words, AddressNode::slots>;

  struct Walk {
    Words links;
    Words best{};
    Words depths{};
  };

  SBLP_WIDE Header HeadersOf(Words links) const {
    std::array<uint32_t, kLanes> offsets{};
    StoreWords(offsets[0], links & -CacheLine::bytes);
    const Columns low = ReadColumns(table_.heap, offsets.data());
    const auto high = ReadFourColumns(table_.heap + low.size(), offsets.data());
    return {low[0], low[1], low[2],  low[3],  low[4],  low[5],
            low[6], low[7], high[0], high[1], high[2], high[3]};
  }

  // Ends the walk of lanes outside their node's prefix. Returns the mask of each lane's slots.
  SBLP_WIDE Words Enter(Walk& walk, Lanes headed, const Header& header) const {
    const Words covers = header[AddressNode::cover];
    walk.best = Choose(headed & ~Equal(covers, 0), covers, walk.best);
    Words difference{};
#pragma GCC unroll 4
    for (int word = kIsIpv6 ? 0 : Key::destination; word <= Key::destination; word++)
      difference |= (keys_[word] & header[AddressNode::mask + word]) ^ header[AddressNode::value + word];
    walk.links = Only(~headed | Equal(difference, 0), walk.links);
    walk.depths = Choose(headed, header[AddressNode::depth], walk.depths);
    return Choose(headed, header[AddressNode::slotMask], All(0xff));
  }

  SBLP_WIDE void Descend(Walk& walk, Lanes walking, Words slot_masks) const {
    Words words = keys_[Key::destination];
#pragma GCC unroll 3
    for (int word = 0; kIsIpv6 && word < Key::destination; word++)
      words = Choose(Equal(walk.depths / 4, word), keys_[word], words);
    const Words slots = (words >> (24 - walk.depths % 4 * 8)) & slot_masks;
    const Words offsets = (walk.links & -CacheLine::bytes) + (slots + AddressNode::slots) * 4;
    walk.links = Gather(walking & ~Equal(walk.links, 0), table_.heap, offsets, walk.links);
    walk.depths += 1;
  }

  const Table& table_;
  const Keys keys_;
};

// Probes four slots for each TEID, from its byte offset in `offsets`, and gives its tunnel number or zero.
// The index is followed by empty words, so probing past its last slot is harmless.
SBLP_WIDE Words ProbeTeidSlots(const TeidFinder& finder, const uint32_t* offsets, Words teids) {
  const Columns slots = ReadColumns(finder.slots(), offsets);
  Words tunnels{};
#pragma GCC unroll 4
  for (size_t word = 0; word < slots.size(); word += 2)
    tunnels = Choose(Equal(slots[word], teids), slots[word + 1], tunnels);
  return Only(~Equal(tunnels, TeidIndex::removed), tunnels);
}

// Keeps the lanes whose source address is the one in their tunnel's record, and returns their filter links.
SBLP_WIDE Words CheckTunnelSources(const Columns& tunnel, Group& group, Keys keys) {
  const Words flags = tunnel[Tunnel::sources];
  group.ipv4 &= HasAny(flags, SourceFlag::hasIpv4) & Equal(keys[Key::source], tunnel[Tunnel::ipv4Source]);
  if (Any(group.ipv6)) {
    group.ipv6 &= HasAny(flags, SourceFlag::hasIpv6) &
                  Equal(keys[Key::sourceHigh], tunnel[Tunnel::ipv6Source]) &
                  Equal(keys[Key::sourceHigh + 1], tunnel[Tunnel::ipv6Source + 1]);
  }
  return Choose(group.ipv6, tunnel[Tunnel::ipv6Filters], tunnel[Tunnel::ipv4Filters]);
}

}  // namespace sblp::SBLP_LANES
