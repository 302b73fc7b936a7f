// The server's ends of memif's rings. The client can write anything to them at any time, so each index and
// descriptor is read once and then checked, and each frame is copied before anything looks at it.
#pragma once

#include <linux/if_ether.h>
#include <netinet/icmp6.h>
#include <netinet/in.h>

#include <algorithm>
#include <cstring>
#include <span>

#include "../layout.h"
#include "../wire.h"
#include "memif_protocol.h"

namespace sblp::memif {

using Regions = std::span<const std::span<uint8_t>>;

constexpr uint8_t kMaxLog2RingSize = 15;

// The largest IPv6 packet, in a frame.
constexpr uint32_t kMaxFrame = ETH_HLEN + 40 + UINT16_MAX;

// With the frame's own Ethernet header, this leaves room for a tunnel's headers before the IP packet.
constexpr uint32_t kHeadroom = CacheLine::bytes;

// Null unless all of it lies within its region.
inline uint8_t* Locate(Regions regions, uint16_t region, uint64_t offset, uint64_t length) {
  if (region >= regions.size() || offset + length > regions[region].size()) return nullptr;
  return regions[region].data() + offset;
}

// Null unless the ring is aligned, lies within its region and has been initialised.
inline RingHeader* LocateRing(Regions regions, const AddRing& ring) {
  if (ring.log2_size > kMaxLog2RingSize || ring.offset % alignof(RingHeader) != 0) return nullptr;
  const size_t bytes = sizeof(RingHeader) + (sizeof(BufferDescriptor) << ring.log2_size);
  auto* header = reinterpret_cast<RingHeader*>(Locate(regions, ring.region, ring.offset, bytes));
  return header != nullptr && Load(header->cookie) == kCookie ? header : nullptr;
}

class Ring {
 public:
  Ring(RingHeader* header, uint8_t log2_size)
      : header_(header), size_(1U << log2_size), tail_(__atomic_load_n(&header->tail, __ATOMIC_RELAXED)) {}

  // Set once the client has broken the ring, which then carries nothing.
  const char* fault() const { return fault_; }

 protected:
  // How many slots ahead a buffer is prefetched. The client's core has it, so it takes long to come.
  static constexpr uint32_t kLookAhead = 16;
  static constexpr uint32_t kSlotsPerLine = CacheLine::bytes / sizeof(BufferDescriptor);

  // The slots from our tail to the client's head.
  uint32_t CountSlots() {
    const auto slots = static_cast<uint16_t>(__atomic_load_n(&header_->head, __ATOMIC_ACQUIRE) - tail_);
    if (slots > size_) fault_ = "a ring's head is out of range";
    return fault_ == nullptr ? slots : 0;
  }

  BufferDescriptor& At(uint64_t slot) const {
    return reinterpret_cast<BufferDescriptor*>(header_ + 1)[slot & (size_ - 1)];
  }

  // The compiler may not read a volatile field again after it has been checked.
  BufferDescriptor Read(uint64_t slot) const {
    const volatile BufferDescriptor& shared = At(slot);
    return {shared.flags, shared.region, shared.length, shared.offset, 0};
  }

  void PublishTail() { __atomic_store_n(&header_->tail, static_cast<uint16_t>(tail_), __ATOMIC_RELEASE); }

  RingHeader* header_;
  uint32_t size_;
  // Ours does not wrap around.
  uint64_t tail_;
  const char* fault_ = nullptr;
};

// A batch while frames are copied into it, each behind the one before so that they take few cache lines.
// ARP and neighbour solicitations are not for the gates, and are listed from the last index downwards.
struct Intake {
  Packets packets;
  uint32_t frames = 0;
  uint32_t neighbour_frames = 0;
  uint32_t end = 0;

  uint32_t room() const {
    return packets.Holds(end, kHeadroom + kMaxFrame) ? packets.count - frames - neighbour_frames : 0;
  }

  uint8_t* next_frame() const { return packets.data + end + kHeadroom; }

  void Add(uint32_t length) {
    const uint32_t index =
        IsForNeighbour(next_frame(), length) ? packets.count - ++neighbour_frames : frames++;
    packets.offset(index) = end + kHeadroom;
    packets.length(index) = length;
    end += (kHeadroom + length + CacheLine::bytes - 1) & -CacheLine::bytes;
  }

  static bool IsForNeighbour(const uint8_t* frame, uint32_t length) {
    if (length < ETH_HLEN) return false;
    const uint8_t* ip = frame + ETH_HLEN;
    const uint32_t type = Read16(frame + 12);
    return type == ETH_P_ARP || (type == ETH_P_IPV6 && length > ETH_HLEN + 40 && ip[6] == IPPROTO_ICMPV6 &&
                                 ip[7] == UINT8_MAX && ip[40] == ND_NEIGHBOR_SOLICIT);
  }
};

class ReceiveRing : public Ring {
 public:
  using Ring::Ring;

  // A frame with a bad descriptor is given no length, so that it is counted as malformed.
  void Receive(Regions regions, Intake& shared_intake) {
    // The head's cache line is the client's, and is fetched only when the slots that we know of run short.
    if (waiting_ < shared_intake.room()) waiting_ = CountSlots();
    if (waiting_ == 0) return;
    // The compiler keeps a copy in registers, where no frame could overwrite it.
    Intake intake = shared_intake;
    const uint64_t head = tail_ + waiting_;
    const uint64_t expected_end = tail_ + std::min(waiting_, intake.room());
    uint64_t slot = tail_;
    for (uint64_t ahead = slot; ahead < expected_end; ahead += kSlotsPerLine) __builtin_prefetch(&At(ahead));
    for (uint64_t ahead = slot; slot < head && intake.room() > 0;) {
      for (; ahead < std::min(slot + kLookAhead, expected_end); ahead++) PrefetchFrame(regions, ahead);
      intake.Add(CopyFrame(regions, slot, head, intake.next_frame()));
    }
    shared_intake = intake;
    waiting_ = head - slot;
    tail_ = slot;
    PublishTail();
  }

  bool IsEmpty() { return CountSlots() == 0; }

  void MaskInterrupt(bool is_masked) {
    if (is_masked == is_masked_) return;
    is_masked_ = is_masked;
    // A full barrier, so that a later look at the head cannot overtake it.
    __atomic_store_n(&header_->flags, is_masked ? RingHeader::kMaskInterrupt : 0, __ATOMIC_SEQ_CST);
  }

 private:
  void PrefetchFrame(Regions regions, uint64_t slot) const {
    const BufferDescriptor buffer = Read(slot);
    const uint8_t* data = Locate(regions, buffer.region, buffer.offset, buffer.length);
    if (data == nullptr) return;
    __builtin_prefetch(data);
    if (buffer.length > CacheLine::bytes) __builtin_prefetch(data + CacheLine::bytes);
  }

  // Moves `slot` past a chain of buffers, and returns its length, or zero if it is not sound.
  uint32_t CopyFrame(Regions regions, uint64_t& slot, uint64_t head, uint8_t* frame) const {
    uint32_t length = 0;
    for (bool is_sound = true; slot < head;) {
      const BufferDescriptor buffer = Read(slot++);
      const uint8_t* data = Locate(regions, buffer.region, buffer.offset, buffer.length);
      is_sound = is_sound && data != nullptr && buffer.length <= kMaxFrame - length;
      if (is_sound) {
        std::memcpy(frame + length, data, buffer.length);
        length += buffer.length;
      }
      if ((buffer.flags & BufferDescriptor::kNext) == 0) return is_sound ? length : 0;
    }
    return 0;
  }

  uint32_t waiting_ = 0;
  // So that the first unmasking is written, whatever the client left there.
  bool is_masked_ = true;
};

class TransmitRing : public Ring {
 public:
  TransmitRing(RingHeader* header, uint8_t log2_size)
      : Ring(header, log2_size), start_(tail_), completed_(tail_) {}

  // Sends the listed IP packets, each with the `header` octets before it, until the buffers run out. Returns
  // how many it has dealt with.
  size_t Send(Regions regions, Packets packets, std::span<const uint32_t> indices, uint32_t header) {
    if (offered_ < indices.size()) offered_ = CountSlots();
    uint64_t slot = tail_;
    uint64_t head = slot + offered_;
    const uint64_t expected_end = std::min(head, slot + indices.size());
    for (uint64_t ahead = slot; ahead < expected_end; ahead += kSlotsPerLine) PrefetchToWrite(&At(ahead));
    size_t done = 0;
    for (uint64_t ahead = slot; done < indices.size(); done++) {
      const uint32_t index = indices[done];
      const uint64_t start = uint64_t{packets.ip_offset(index)} - header;
      const uint64_t length = uint64_t{packets.ip_length(index)} + header;
      for (; ahead < std::min(slot + kLookAhead, expected_end); ahead++)
        PrefetchBuffer(regions, ahead, length);
      if (!packets.Holds(start, length)) {
        packets.verdict(index) = VerdictCode::sendFailed;
      } else if (!CopyFrame(regions, slot, head, {packets.data + start, length})) {
        head = slot;
        break;
      }
    }
    offered_ = head - slot;
    if (slot == tail_) return done;
    tail_ = slot;
    PublishTail();
    return done;
  }

  bool WantsInterrupt() const {
    // A client that goes to sleep unmasks and then reads the tail, so one of us must see the other's write.
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    return (__atomic_load_n(&header_->flags, __ATOMIC_RELAXED) & RingHeader::kMaskInterrupt) == 0;
  }

  // Both count slots.
  uint64_t submitted() const { return tail_ - start_; }

  // The only sign that the client has taken a frame is that it offers the slot again.
  uint64_t Completed() {
    if (completed_ < tail_) {
      const uint64_t withheld = size_ - CountSlots();
      completed_ = tail_ - std::min(withheld, tail_ - completed_);
    }
    return completed_ - start_;
  }

  // Empties the frames that the client has not taken. Their buffers are left alone, since it may have taken
  // one after all and be using it.
  void Discard() {
    Completed();
    for (; completed_ < tail_; completed_++) Describe(completed_, 0, false);
  }

 private:
  // Takes the line from the client's core in one step. GCC emits PREFETCHW only if told the processor model.
  static void PrefetchToWrite(const void* address) {
#ifdef __x86_64__
    asm("prefetchw (%0)" : : "r"(address));
#else
    __builtin_prefetch(address, 1);
#endif
  }

  // `length` is a guess, from an earlier frame.
  void PrefetchBuffer(Regions regions, uint64_t slot, uint64_t length) const {
    const BufferDescriptor buffer = Read(slot);
    const uint8_t* data = Locate(regions, buffer.region, buffer.offset, CacheLine::bytes);
    if (data == nullptr) return;
    PrefetchToWrite(data);
    if (length > CacheLine::bytes) PrefetchToWrite(data + CacheLine::bytes);
  }

  void Describe(uint64_t slot, uint32_t length, bool has_next) const {
    At(slot).flags = has_next ? BufferDescriptor::kNext : 0;
    At(slot).length = length;
  }

  // Moves `slot` past the buffers that it fills. If they do not suffice, their descriptors stay as they were.
  bool CopyFrame(Regions regions, uint64_t& slot, uint64_t head, std::span<const uint8_t> frame) {
    for (uint64_t last = slot; last < head; last++) {
      const BufferDescriptor buffer = Read(last);
      const size_t length = std::min<size_t>(frame.size(), buffer.length);
      uint8_t* data = Locate(regions, buffer.region, buffer.offset, length);
      if (data == nullptr) {
        fault_ = "an offered buffer lies outside its region";
        return false;
      }
      std::memcpy(data, frame.data(), length);
      frame = frame.subspan(length);
      if (!frame.empty()) continue;
      for (; slot < last; slot++) At(slot).flags = BufferDescriptor::kNext;
      Describe(slot++, length, false);
      return true;
    }
    return false;
  }

  uint64_t start_;
  uint64_t completed_;
  uint32_t offered_ = 0;
};

}  // namespace sblp::memif
