#pragma once

#include <span>
#include <utility>

#include "walk.h"

namespace sblp {

// Walks the forests of a batch's packets side by side. A walk branches at every cut, so what is left to do
// is kept as a stack of visits, and taken a layer at a time with no branch that depends on a packet.
class ForestWalk {
 public:
  // Adds the packets at `first` plus the place of each bit in `lanes`.
  void Add(const Table& table, const uint32_t* links, uint32_t first, uint32_t lanes) {
    // Counts in memory would make each packet wait for the one before.
    size_t packets = packet_count_;
    size_t cuts = cut_count_;
    for (; lanes != 0; lanes &= lanes - 1) {
      const uint32_t packet = first + __builtin_ctz(lanes);
      const uint32_t* forest = table.At(links[packet]);
      const uint32_t tree = forest[Forest::tree];
      packets_[packets++] = packet;
      best_[packet] = forest[Forest::lastRank];
      if (TagOf(tree) == Tag::cut) [[likely]] {
        cuts_[cuts++] = {packet, tree};
      } else {
        leaves_[leaf_count_++] = {packet, tree};
      }
    }
    packet_count_ = packets;
    cut_count_ = cuts;
  }

  // Calls `found` with each packet and its rule. `links` are those that were added.
  template <typename Kernel, typename Found>
  void Run(const Table& table, const PacketKey* keys, const uint32_t* links, Found found) {
    do {
      VisitCuts<Kernel>(table, keys);
      VisitLeaves<Kernel>(table, keys);
    } while (cut_count_ > 0);
    for (const uint32_t packet : std::span(packets_.data(), std::exchange(packet_count_, 0)))
      found(packet, (table.At(links[packet]) + Forest::rules)[best_[packet]]);
  }

 private:
  static constexpr size_t kLayer = Batch::capacity;

  // Of the tags in a tree, only a cut's has the first of these bits, and only a leaf's the second.
  static constexpr uint32_t kCutBit = 4;
  static constexpr uint32_t kLeafBit = 2;
  static_assert(Tag::cut == 5 && Tag::shortLeaf == 2 && Tag::longLeaf == 3 && Tag::exact == 1 &&
                Tag::rule == 0);

  // The loops that wait for memory store only to places known beforehand. Where speculative store bypass is
  // off, as in many virtual machines, a load cannot pass a store whose address is still unknown.
  template <typename Kernel>
  void VisitCuts(const Table& table, const PacketKey* keys) {
    const size_t count = std::min(cut_count_, kLayer);
    cut_count_ -= count;
    const Visit* visits = &cuts_[cut_count_];
    for (size_t index = 0; index < count; index++) {
      const auto [packet, link] = visits[index];
      const uint32_t* cut = table.At(link);
      const uint32_t value = keys[packet][cut[Cut::field] & 0xff] << (cut[Cut::field] >> 8);
      layer_[index] = {packet, cut[Cut::rest]};
      layer_[count + index] = {packet, (cut + Cut::slots)[Kernel::SlotOf(cut, value)]};
    }
    cut_count_ += Kernel::Select(layer_.data(), count * 2, kCutBit, &cuts_[cut_count_]);
    leaf_count_ += Kernel::Select(layer_.data(), count * 2, kLeafBit, &leaves_[leaf_count_]);
  }

  template <typename Kernel>
  void VisitLeaves(const Table& table, const PacketKey* keys) {
    for (size_t count = std::exchange(leaf_count_, 0); count > 0;) {
      for (size_t index = 0; index < count; index++) {
        const auto [packet, link] = leaves_[index];
        const LeafLines leaf(table, link);
        uint32_t outcome = leaf.Outcome(Kernel::Hits(leaf.first, leaf.second, keys[packet]));
        if (TagOf(outcome) == Tag::exact) [[unlikely]]
          outcome = RuleLink(MatchLeaves<Kernel>(table, link, keys[packet]));
        layer_[index] = {packet, outcome};
      }
      // The next leaf of a chain waits for the next pass, and meanwhile counts as the worst of ranks.
      for (size_t index = 0; index < count; index++) {
        const auto [packet, outcome] = layer_[index];
        best_[packet] = std::min(best_[packet], NumberOf(outcome) | -((outcome & kLeafBit) / kLeafBit));
      }
      count = Kernel::Select(layer_.data(), count, kLeafBit, leaves_.data());
    }
  }

  std::array<uint32_t, Batch::capacity> packets_{};
  std::array<uint32_t, Batch::capacity> best_{};
  // Each layer leaves at most one layer behind it for later. `Select` needs some room beyond what it keeps.
  std::array<Visit, kLayer*(Forest::maxDepth + 3)> cuts_{};
  std::array<Visit, 4 * kLayer> leaves_{};
  std::array<Visit, 4 * kLayer> layer_{};
  size_t packet_count_ = 0;
  size_t cut_count_ = 0;
  size_t leaf_count_ = 0;
};

}  // namespace sblp
