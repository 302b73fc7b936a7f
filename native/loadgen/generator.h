#pragma once

#include <algorithm>
#include <cstring>
#include <span>

#include "../wire.h"
#include "test_frame.h"

namespace sblp {

// Writes a trial's numbered frames, cycling through `frames`.
class Generator {
 public:
  Generator(std::span<const TestFrame> frames, uint64_t trial) : frames_(frames), trial_(trial) {}

  // Writes the next frame's headers and stamp, and gives its length.
  uint32_t Write(uint8_t* buffer, int64_t now) {
    const TestFrame& frame = frames_[next_frame_];
    uint8_t* stamp = buffer + frame.packet_offset + kUdpPacketHeaders;
    std::memcpy(buffer, frame.headers.data(), frame.headers.size());
    WriteUnaligned(stamp, Stamp{trial_, written_++, now});
    if (++next_frame_ == frames_.size()) next_frame_ = 0;
    return frame.length;
  }

  // Takes back the last frames, which are then written again.
  void Rewind(uint32_t count) {
    written_ -= count;
    next_frame_ = written_ % frames_.size();
  }

  // For frames that the tester's own interface dropped, and that the GGSN therefore never saw.
  void NoteUnsent(uint32_t count) { unsent_ += count; }

  uint64_t written() const { return written_; }
  uint64_t sent() const { return written_ - std::min(unsent_, written_); }

 private:
  std::span<const TestFrame> frames_;
  uint64_t trial_;
  size_t next_frame_ = 0;
  uint64_t written_ = 0;
  uint64_t unsent_ = 0;
};

}  // namespace sblp
