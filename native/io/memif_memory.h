// A memif client's memory files, mapped so that the process survives if the client shrinks one. Not every
// client's files can be sealed against that, and those on hugetlbfs never can.
#pragma once

#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statfs.h>

#include <atomic>
#include <csignal>
#include <mutex>
#include <vector>

#include "memif_rings.h"

namespace sblp::memif {

class Memory {
 public:
  // The regions may be touched only while the thread holds one of these.
  class Access {
   public:
    explicit Access(Memory& memory) {
      accessed_ = &memory;
      std::atomic_signal_fence(std::memory_order_seq_cst);
    }
    Access(const Access&) = delete;
    Access& operator=(const Access&) = delete;
    ~Access() {
      std::atomic_signal_fence(std::memory_order_seq_cst);
      accessed_ = nullptr;
    }
  };

  Memory() {
    static std::once_flag once;
    std::call_once(once, [] {
      struct sigaction action {};
      action.sa_sigaction = OnBusError;
      action.sa_flags = SA_SIGINFO;
      sigaction(SIGBUS, &action, &previous_action_);
    });
  }
  Memory(const Memory&) = delete;
  Memory& operator=(const Memory&) = delete;
  ~Memory() {
    for (const std::span<uint8_t> mapping : mappings_) munmap(mapping.data(), mapping.size());
  }

  bool Map(int file, uint64_t size) {
    struct stat status {};
    if (fstat(file, &status) < 0 || !S_ISREG(status.st_mode) || size > static_cast<uint64_t>(status.st_size))
      return false;
    void* start = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (start == MAP_FAILED) return false;  // NOLINT(performance-no-int-to-ptr)
    regions_.emplace_back(static_cast<uint8_t*>(start), size);
    mappings_.emplace_back(static_cast<uint8_t*>(start), RoundUp(size, PageSizeOf(file)));
    return true;
  }

  Regions regions() const { return regions_; }
  bool has_shrunk() const { return has_shrunk_; }

 private:
  static uint64_t RoundUp(uint64_t size, uint64_t unit) { return (size + unit - 1) / unit * unit; }

  // A mapping of huge pages can only be removed in whole ones.
  static uint64_t PageSizeOf(int file) {
    struct statfs system {};
    return fstatfs(file, &system) == 0 && system.f_type == HUGETLBFS_MAGIC ? system.f_bsize : 1;
  }

  // Puts zeros in the place of the region, so that the access which faulted can be repeated.
  bool Replace(const uint8_t* address) {
    const auto mapping = std::find_if(mappings_.begin(), mappings_.end(), [&](std::span<uint8_t> each) {
      return address >= each.data() && address < each.data() + each.size();
    });
    if (mapping == mappings_.end()) return false;
    has_shrunk_ = true;
    constexpr int kFlags = MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    return mmap(mapping->data(), mapping->size(), PROT_READ | PROT_WRITE, kFlags, -1, 0) == mapping->data();
  }

  static void OnBusError(int signal, siginfo_t* details, void* /*context*/) {
    if (accessed_ != nullptr && accessed_->Replace(static_cast<uint8_t*>(details->si_addr))) return;
    sigaction(signal, &previous_action_, nullptr);
    raise(signal);
  }

  static inline thread_local Memory* accessed_ = nullptr;
  static inline struct sigaction previous_action_ {};

  std::vector<std::span<uint8_t>> regions_;
  std::vector<std::span<uint8_t>> mappings_;
  std::atomic<bool> has_shrunk_ = false;
};

}  // namespace sblp::memif
