#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <span>
#include <vector>

namespace sblp {

// The frames of one worker's UMEM, the memory that all its AF_XDP sockets share. A frame is free, lent to the
// kernel for receiving, held by the batch that is being forwarded, or being transmitted. An address counts
// octets from the start of the UMEM, and may point anywhere into its frame.
class XdpFrames {
 public:
  XdpFrames(std::span<uint8_t> memory, uint32_t frame_bytes)
      : memory_(memory), shift_(std::countr_zero(frame_bytes)), states_(memory.size() >> shift_) {
    for (size_t frame = states_.size(); frame > 0; frame--) free_.push_back((frame - 1) << shift_);
  }

  std::span<uint8_t> memory() const { return memory_; }
  uint32_t frame_bytes() const { return 1U << shift_; }
  size_t free_count() const { return free_.size(); }

  // Takes the frame that was freed last, which is the likeliest to be in the cache. There must be one.
  uint32_t Allocate() {
    const uint32_t address = free_.back();
    free_.pop_back();
    return address;
  }

  void Free(uint32_t address) {
    states_[address >> shift_] = State::kOther;
    free_.push_back(address >> shift_ << shift_);
  }

  void Hold(uint32_t address) {
    states_[address >> shift_] = State::kHeld;
    held_.push_back(address);
  }

  // Frees the frames of the last batch that were not transmitted.
  void FreeHeld() {
    for (const uint32_t address : held_) {
      if (states_[address >> shift_] == State::kHeld) Free(address);
    }
    held_.clear();
  }

  // Whether the octets lie within one frame of the present batch.
  bool IsHeld(uint64_t address, uint32_t length) const {
    return address < memory_.size() && states_[address >> shift_] == State::kHeld &&
           address >> shift_ == (address + length - 1) >> shift_;
  }

  void MarkTransmitting(uint32_t address) { states_[address >> shift_] = State::kTransmitting; }

  void EraseIfTransmitting(uint32_t address, uint32_t length) {
    if (states_[address >> shift_] == State::kTransmitting) std::fill_n(&memory_[address], length, 0);
  }

 private:
  enum class State : uint8_t { kOther, kHeld, kTransmitting };

  std::span<uint8_t> memory_;
  int shift_;
  std::vector<State> states_;
  std::vector<uint32_t> free_;
  std::vector<uint32_t> held_;
};

}  // namespace sblp
