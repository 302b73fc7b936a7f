#pragma once

#include <span>
#include <utility>

#include "walk.h"

namespace sblp {

// Walks the decision trees of all of a batch's packets together. At a cut node a packet follows both its slot
// and the residual link, so the nodes still to visit are kept on a stack. They are taken up to `kLayer` at a
// time, in loops that have no branch which depends on a packet.
class DecisionTreeWalk {
 public:
  // Adds the packet `first + n` for each bit n that is set in `lanes`.
  void Add(const Table& table, const uint32_t* links, uint32_t first, uint32_t lanes) {
    // Local copies stay in registers. Updating the members would make each iteration wait for the one before.
    size_t packets = packet_count_;
    size_t cuts = cut_count_;
    for (; lanes != 0; lanes &= lanes - 1) {
      const uint32_t packet = first + __builtin_ctz(lanes);
      const uint32_t* header = table.At(links[packet]);
      const uint32_t tree = header[DecisionTree::root];
      packets_[packets++] = packet;
      best_[packet] = header[DecisionTree::noMatchPriority];
      if (TagOf(tree) == Tag::cut) [[likely]] {
        cuts_[cuts++] = {packet, tree};
      } else {
        leaves_[leaf_count_++] = {packet, tree};
      }
    }
    packet_count_ = packets;
    cut_count_ = cuts;
  }

  // Calls `found` with each packet and its rule. `links` is the array that `Add` was given.
  template <typename LeafComparison, typename Found>
  void Run(const Table& table, const PacketKey* keys, const uint32_t* links, Found found) {
    do {
      VisitCuts<LeafComparison>(table, keys);
      VisitLeaves<LeafComparison>(table, keys);
    } while (cut_count_ > 0);
    for (const uint32_t packet : std::span(packets_.data(), std::exchange(packet_count_, 0)))
      found(packet, (table.At(links[packet]) + DecisionTree::rules)[best_[packet]]);
  }

 private:
  static constexpr size_t kLayer = Batch::capacity;

  // Of the tags in a tree, only a cut's has the first of these bits, and only a leaf's the second.
  static constexpr uint32_t kCutBit = 4;
  static constexpr uint32_t kLeafBit = 2;
  static_assert(Tag::cut == 5 && Tag::shortLeaf == 2 && Tag::longLeaf == 3 && Tag::leafExtension == 1 &&
                Tag::rule == 0);

  // The loops that wait for memory store only to places known beforehand. Where speculative store bypass is
  // off, as in many virtual machines, a load cannot pass a store whose address is still unknown.
  template <typename LeafComparison>
  void VisitCuts(const Table& table, const PacketKey* keys) {
    const size_t count = std::min(cut_count_, kLayer);
    cut_count_ -= count;
    const Visit* visits = &cuts_[cut_count_];
    for (size_t index = 0; index < count; index++) {
      const auto [packet, link] = visits[index];
      const uint32_t* cut = table.At(link);
      const uint32_t value = keys[packet][cut[CutNode::field] & 0xff] << (cut[CutNode::field] >> 8);
      layer_[index] = {packet, cut[CutNode::residual]};
      layer_[count + index] = {packet, (cut + CutNode::slots)[LeafComparison::SlotOf(cut, value)]};
    }
    cut_count_ += LeafComparison::Select(layer_.data(), count * 2, kCutBit, &cuts_[cut_count_]);
    leaf_count_ += LeafComparison::Select(layer_.data(), count * 2, kLeafBit, &leaves_[leaf_count_]);
  }

  template <typename LeafComparison>
  void VisitLeaves(const Table& table, const PacketKey* keys) {
    for (size_t count = std::exchange(leaf_count_, 0); count > 0;) {
      for (size_t index = 0; index < count; index++) {
        const auto [packet, link] = leaves_[index];
        const LeafLines leaf(table, link);
        uint32_t outcome = leaf.Outcome(LeafComparison::Hits(leaf.first, leaf.second, keys[packet]));
        if (TagOf(outcome) == Tag::leafExtension) [[unlikely]]
          outcome = RuleLink(MatchLeaves<LeafComparison>(table, link, keys[packet]));
        layer_[index] = {packet, outcome};
      }
      // A link to the next leaf of a chain is followed in the next pass. Here it becomes the worst priority.
      for (size_t index = 0; index < count; index++) {
        const auto [packet, outcome] = layer_[index];
        best_[packet] = std::min(best_[packet], NumberOf(outcome) | -((outcome & kLeafBit) / kLeafBit));
      }
      count = LeafComparison::Select(layer_.data(), count, kLeafBit, leaves_.data());
    }
  }

  std::array<uint32_t, Batch::capacity> packets_{};
  std::array<uint32_t, Batch::capacity> best_{};
  // The stack grows by at most `kLayer` for each level of a tree, and `Select` writes a little past its
  // result.
  std::array<Visit, kLayer*(DecisionTree::maxDepth + 3)> cuts_{};
  std::array<Visit, 4 * kLayer> leaves_{};
  std::array<Visit, 4 * kLayer> layer_{};
  size_t packet_count_ = 0;
  size_t cut_count_ = 0;
  size_t leaf_count_ = 0;
};

}  // namespace sblp
