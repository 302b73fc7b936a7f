#pragma once

#include <linux/io_uring.h>
#include <sys/uio.h>

#include <cerrno>
#include <cstdint>
#include <memory>
#include <span>

#include "descriptor.h"

namespace sblp {

// Just enough io_uring to do many reads or writes in one system call. None of them waits,
// so the kernel does them in order and they are all complete on return.
class IoUring {
 public:
  static constexpr int32_t kNotTried = -ECANCELED;

  // Gives nothing where io_uring is missing or forbidden.
  static std::unique_ptr<IoUring> Create(uint32_t entries);

  IoUring(int descriptor, const io_uring_params& parameters);
  IoUring(const IoUring&) = delete;
  IoUring& operator=(const IoUring&) = delete;
  ~IoUring();

  // Leaves a length, a negated errno or `kNotTried` for each buffer, of which there are at most `entries`.
  // False if the ring itself failed and is of no more use.
  bool Run(uint8_t operation, int descriptor, std::span<const iovec> buffers, std::span<int32_t> results);

 private:
  template <typename Field>
  Field* At(uint32_t offset) const {
    return reinterpret_cast<Field*>(static_cast<uint8_t*>(queues_) + offset);
  }

  uint32_t Reap(std::span<int32_t> results);

  Descriptor descriptor_;
  io_uring_params parameters_;
  size_t queues_size_;
  size_t entries_size_;
  void* queues_;
  void* entries_;
};

}  // namespace sblp
