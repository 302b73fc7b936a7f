#pragma once

#include <linux/if_xdp.h>
#include <sys/mman.h>

#include <cstddef>
#include <cstdint>

namespace sblp {

// One of the four rings of an AF_XDP socket. We are either its producer or its consumer, and the kernel is
// the other. Positions run freely and wrap around. `kEntries` is a power of two.
template <typename Entry, uint32_t kEntries>
class XdpRing {
 public:
  XdpRing() = default;
  XdpRing(const XdpRing&) = delete;
  XdpRing& operator=(const XdpRing&) = delete;
  ~XdpRing() {
    if (memory_ != nullptr) munmap(memory_, bytes_);
  }

  // Sets `errno` if it fails.
  bool Map(int socket, off_t page, const xdp_ring_offset& offsets) {
    bytes_ = offsets.desc + kEntries * sizeof(Entry);
    void* memory = mmap(nullptr, bytes_, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, socket, page);
    if (memory == MAP_FAILED) return false;  // NOLINT(performance-no-int-to-ptr)
    memory_ = static_cast<uint8_t*>(memory);
    producer_ = reinterpret_cast<uint32_t*>(memory_ + offsets.producer);
    consumer_ = reinterpret_cast<uint32_t*>(memory_ + offsets.consumer);
    flags_ = reinterpret_cast<uint32_t*>(memory_ + offsets.flags);
    entries_ = reinterpret_cast<Entry*>(memory_ + offsets.desc);
    return true;
  }

  Entry& operator[](uint32_t position) const { return entries_[position % kEntries]; }

  uint32_t producer() const { return __atomic_load_n(producer_, __ATOMIC_ACQUIRE); }
  uint32_t consumer() const { return __atomic_load_n(consumer_, __ATOMIC_ACQUIRE); }
  bool needs_wake_up() const {
    return (__atomic_load_n(flags_, __ATOMIC_RELAXED) & XDP_RING_NEED_WAKEUP) != 0;
  }

  void ProduceUpTo(uint32_t position) { __atomic_store_n(producer_, position, __ATOMIC_RELEASE); }
  void ConsumeUpTo(uint32_t position) { __atomic_store_n(consumer_, position, __ATOMIC_RELEASE); }

 private:
  uint8_t* memory_ = nullptr;
  size_t bytes_ = 0;
  uint32_t* producer_ = nullptr;
  uint32_t* consumer_ = nullptr;
  uint32_t* flags_ = nullptr;
  Entry* entries_ = nullptr;
};

}  // namespace sblp
