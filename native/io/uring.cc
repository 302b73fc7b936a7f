#include "uring.h"

#include <sys/mman.h>
#include <sys/syscall.h>

#include <algorithm>
#include <cerrno>

namespace sblp {
namespace {

void* Map(int descriptor, size_t size, off_t part) {
  return mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, descriptor, part);
}

}  // namespace

std::unique_ptr<IoUring> IoUring::Create(uint32_t entries) {
  io_uring_params parameters{};
  const auto descriptor = static_cast<int>(syscall(__NR_io_uring_setup, entries, &parameters));
  if (descriptor < 0) return nullptr;
  auto ring = std::make_unique<IoUring>(descriptor, parameters);
  // This feature came with Linux 5.6, as did plain reads and writes, and after the single mapping.
  const bool is_recent = (parameters.features & IORING_FEAT_RW_CUR_POS) != 0;
  if (!is_recent || ring->queues_ == MAP_FAILED || ring->entries_ == MAP_FAILED) return nullptr;
  return ring;
}

IoUring::IoUring(int descriptor, const io_uring_params& parameters)
    : descriptor_(descriptor),
      parameters_(parameters),
      queues_size_(std::max(parameters.sq_off.array + parameters.sq_entries * sizeof(uint32_t),
                            parameters.cq_off.cqes + parameters.cq_entries * sizeof(io_uring_cqe))),
      entries_size_(parameters.sq_entries * sizeof(io_uring_sqe)),
      queues_(Map(descriptor, queues_size_, IORING_OFF_SQ_RING)),
      entries_(Map(descriptor, entries_size_, IORING_OFF_SQES)) {}

IoUring::~IoUring() {
  if (queues_ != MAP_FAILED) munmap(queues_, queues_size_);
  if (entries_ != MAP_FAILED) munmap(entries_, entries_size_);
}

bool IoUring::Run(uint8_t operation, int descriptor, std::span<const iovec> buffers,
                  std::span<int32_t> results) {
  const auto count = static_cast<uint32_t>(buffers.size());
  auto* tail = At<uint32_t>(parameters_.sq_off.tail);
  for (uint32_t index = 0; index < count; index++) {
    io_uring_sqe& entry = static_cast<io_uring_sqe*>(entries_)[index];
    entry = {};
    entry.opcode = operation;
    entry.fd = descriptor;
    entry.addr = reinterpret_cast<uintptr_t>(buffers[index].iov_base);
    entry.len = buffers[index].iov_len;
    entry.rw_flags = RWF_NOWAIT;
    entry.user_data = index;
    At<uint32_t>(parameters_.sq_off.array)[(*tail + index) & (parameters_.sq_entries - 1)] = index;
    results[index] = kNotTried;
  }
  __atomic_store_n(tail, *tail + count, __ATOMIC_RELEASE);

  // A signal, or an entry that fails early, ends the call with work left.
  for (uint32_t submitted = 0, completed = 0; completed < count;) {
    const auto taken = syscall(__NR_io_uring_enter, descriptor_.number(), count - submitted,
                               count - completed, IORING_ENTER_GETEVENTS, nullptr, 0);
    const int error = taken < 0 ? errno : 0;
    completed += Reap(results);
    if (taken > 0) submitted += taken;
    if (error == 0 || error == EINTR) continue;
    // The kernel is short of memory for now. What it did not take must not be left for the next call.
    __atomic_store_n(tail, *tail - (count - submitted), __ATOMIC_RELEASE);
    return (error == EAGAIN || error == EBUSY || error == ENOMEM) && completed == submitted;
  }
  return true;
}

uint32_t IoUring::Reap(std::span<int32_t> results) {
  auto* head = At<uint32_t>(parameters_.cq_off.head);
  const uint32_t count = __atomic_load_n(At<uint32_t>(parameters_.cq_off.tail), __ATOMIC_ACQUIRE) - *head;
  for (uint32_t index = 0; index < count; index++) {
    const io_uring_cqe& completion =
        At<io_uring_cqe>(parameters_.cq_off.cqes)[(*head + index) & (parameters_.cq_entries - 1)];
    results[completion.user_data] = completion.res;
  }
  __atomic_store_n(head, *head + count, __ATOMIC_RELEASE);
  return count;
}

}  // namespace sblp
