#pragma once

#include <sys/socket.h>

#include <span>

#include "../io/descriptor.h"
#include "test_frame.h"

namespace sblp {

// Sends numbered test frames on one interface, cycling through `frames`. Throws std::system_error.
class Generator {
 public:
  Generator(int interface, std::span<const TestFrame> frames, uint64_t trial);

  // Sends up to `count` frames in one system call, and gives how many the interface took.
  uint32_t Send(uint64_t count);

  uint64_t sent() const { return sent_; }

 private:
  static constexpr uint32_t kBurst = 32;

  Descriptor socket_;
  std::span<const TestFrame> frames_;
  uint64_t trial_;
  uint64_t sent_ = 0;
  std::array<std::array<uint8_t, kMaxTestFrameBytes>, kBurst> bytes_{};
  std::array<iovec, kBurst> buffers_{};
  std::array<mmsghdr, kBurst> messages_{};
};

}  // namespace sblp
