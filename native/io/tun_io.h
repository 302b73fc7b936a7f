#pragma once

#include "../binding.h"
#include "uring.h"

namespace sblp {

// One thread's batched reads and writes: through io_uring, or one call for each frame without it.
class TunIo {
 public:
  bool uses_ring() const { return ring_ != nullptr; }

  // Leaves a length or a negated errno for each buffer.
  void Transfer(uint8_t operation, int descriptor, std::span<const iovec> buffers,
                std::span<int32_t> results) {
    const bool has_run = ring_ != nullptr;
    if (has_run && !ring_->Run(operation, descriptor, buffers, results)) ring_.reset();
    bool is_drained = false;
    for (size_t index = 0; index < buffers.size(); index++) {
      // Before Linux 6.4 a TUN refuses io_uring's reads and writes that must not wait.
      if (has_run && results[index] == -EOPNOTSUPP) {
        ring_.reset();
      } else if (has_run && results[index] != IoUring::kNotTried) {
        continue;
      }
      results[index] = is_drained ? -EAGAIN : TransferOne(operation, descriptor, buffers[index]);
      is_drained = operation == IORING_OP_READ && results[index] < 0;
    }
  }

 private:
  static int32_t TransferOne(uint8_t operation, int descriptor, const iovec& buffer) {
    const ssize_t length = Uninterrupted([&] {
      return operation == IORING_OP_READ ? read(descriptor, buffer.iov_base, buffer.iov_len)
                                         : write(descriptor, buffer.iov_base, buffer.iov_len);
    });
    return length < 0 ? -errno : static_cast<int32_t>(length);
  }

  std::unique_ptr<IoUring> ring_ = IoUring::Create(Batch::capacity);
};

}  // namespace sblp
