#pragma once

#include <numeric>
#include <span>

#include "decision_tree.h"
#include "frames.h"

namespace sblp {

// Some of a batch's packets, by their indices.
class PacketList {
 public:
  void Clear() { count_ = 0; }
  void Add(uint32_t index) { indices_[count_++] = index; }

  void Add(std::span<const uint32_t> indices) {
    std::ranges::copy(indices, indices_.begin() + count_);
    count_ += indices.size();
  }

  void Fill(uint32_t count) {
    std::iota(indices_.begin(), indices_.begin() + count, 0);
    count_ = count;
  }

  // Adds the index `first + n` for each bit n that is set in `lanes`.
  void AddLanes(uint32_t first, uint32_t lanes) {
    uint32_t count = count_;
    for (; lanes != 0; lanes &= lanes - 1) indices_[count++] = first + __builtin_ctz(lanes);
    count_ = count;
  }

  std::span<const uint32_t> Indices() const { return {indices_.data(), count_}; }

 private:
  std::array<uint32_t, Batch::capacity> indices_{};
  uint32_t count_ = 0;
};

// One word for each packet.
struct alignas(CacheLine::bytes) BatchWords : std::array<uint32_t, Batch::capacity> {};

// What one stage of classification leaves for the next.
class Workspace {
 public:
  void Clear() {
    for (PacketList* list : {&unparsed, &unmatched, &unfinished}) list->Clear();
  }

  // Three arrays hold all these columns, so that they take little of the L1 cache. A stage is done with one
  // meaning of an array before the next meaning is stored.
  BatchWords& teids() { return scratch_[0]; }
  BatchWords& tunnel_numbers() { return scratch_[0]; }
  BatchWords& filter_links() { return scratch_[0]; }
  // In bytes: into the batch's memory, the TEID index, the tunnels and the heap.
  BatchWords& payload_offsets() { return scratch_[1]; }
  BatchWords& slot_offsets() { return scratch_[1]; }
  BatchWords& tunnel_offsets() { return scratch_[1]; }
  BatchWords& leaf_offsets() { return scratch_[1]; }
  BatchWords& payload_lengths() { return scratch_[2]; }
  // Where the match of an unfinished packet goes on.
  BatchWords& next_links() { return scratch_[2]; }
  // In doubles, from the first rule's counters.
  BatchWords& counter_positions() { return scratch_[2]; }
  // In words, into the heap.
  BatchWords& action_positions() { return scratch_[2]; }

  alignas(CacheLine::bytes) std::array<PacketKey, Batch::capacity> keys{};
  // The keys again with one array for each word, for the stages that take many packets at a time.
  std::array<BatchWords, Key::words> key_words{};
  // Packets that have yet to be parsed.
  PacketList unparsed;
  // Packets that have a key and a link to their filters, but no rule yet.
  PacketList unmatched;
  // Packets that need more than one leaf comparison.
  PacketList unfinished;
  // Set if the batch is policed next, so that the forwarding actions arrive while other packets are matched.
  bool prefetches_actions = false;
  DecisionTreeWalk trees;
  FrameStripper frames;

 private:
  std::array<BatchWords, 3> scratch_{};
};

}  // namespace sblp
