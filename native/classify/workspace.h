#pragma once

#include <numeric>
#include <span>

#include "decision_tree.h"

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

  // Adds `first` plus the place of each bit in `lanes`.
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
struct alignas(Line::bytes) BatchWords : std::array<uint32_t, Batch::capacity> {};

// What one stage leaves for the next.
struct Workspace {
  void Clear() {
    for (PacketList* list : {&unread, &unmatched, &unfinished}) list->Clear();
  }

  alignas(Line::bytes) std::array<PacketKey, Batch::capacity> keys{};
  // The same word by word, for stages that take many packets at a time.
  std::array<BatchWords, Key::words> key_words{};
  BatchWords starts{};
  BatchWords links{};
  BatchWords outcomes{};
  // Nothing is known of these yet.
  PacketList unread;
  // These have a key, and a link to their filters.
  PacketList unmatched;
  // One comparison did not settle these.
  PacketList unfinished;
  ForestWalk forests;
};

}  // namespace sblp
