// Does in software what a NIC or a virtual link left to offloads: completes checksums, and segments GSO and
// GRO packets.
#pragma once

#include <algorithm>
#include <span>

#include "../classify/packet.h"

namespace sblp {

// struct virtio_net_hdr, whose own header does not compile as C++.
struct VirtioNetHeader {
  static constexpr uint8_t kNeedsChecksum = 1;

  uint8_t flags;
  uint8_t gso_type;
  uint16_t header_length;
  uint16_t segment_size;
  uint16_t checksum_start;
  uint16_t checksum_offset;
};

// Yields the IP packets of one received frame: its segments if it is a GSO frame, or else the one packet.
class Segmenter {
 public:
  Segmenter() = default;

  // `link_header` is the length of what came before `packet`, from which `offload` counts.
  Segmenter(std::span<const uint8_t> packet, const VirtioNetHeader& offload, uint32_t link_header)
      : packet_(packet), left_(1) {
    if ((offload.flags & VirtioNetHeader::kNeedsChecksum) == 0 || offload.checksum_start < link_header + 20)
      return;
    const size_t transport = offload.checksum_start - link_header;
    if (transport + offload.checksum_offset + 2 > packet.size()) return;
    transport_ = transport;
    checksum_ = transport + offload.checksum_offset;
    const bool is_tcp = offload.checksum_offset == kTcpChecksum;
    if (offload.segment_size == 0 || (!is_tcp && offload.checksum_offset != kUdpChecksum)) return;
    headers_ = transport + (is_tcp ? std::max((packet[transport + 12] >> 4) * 4, 20) : 8);
    if (headers_ >= packet.size() || transport < (packet[0] >> 4 == 4 ? 20 : 40)) return;
    segment_size_ = offload.segment_size;
    left_ = (packet.size() - headers_ + segment_size_ - 1) / segment_size_;
  }

  bool is_done() const { return left_ == 0; }

  // Writes the next packet and returns its length. One longer than `room` is truncated, and so classified as
  // malformed.
  uint32_t Next(uint8_t* slot, size_t room) {
    left_--;
    if (segment_size_ != 0 && headers_ + segment_size_ <= room) return NextSegment(slot);
    left_ = 0;
    const size_t length = std::min(packet_.size(), room);
    std::memcpy(slot, packet_.data(), length);
    // The field already holds the sum of the pseudo-header.
    if (checksum_ != 0 && checksum_ + 2 <= length) WriteChecksum(slot, length, 0);
    return length;
  }

 private:
  static constexpr size_t kTcpChecksum = 16;
  static constexpr size_t kUdpChecksum = 6;

  uint32_t NextSegment(uint8_t* slot) {
    const size_t start = number_ * segment_size_;
    const size_t length = headers_ + std::min(segment_size_, packet_.size() - headers_ - start);
    std::memcpy(slot, packet_.data(), headers_);
    std::memcpy(slot + headers_, packet_.data() + headers_ + start, length - headers_);
    const bool is_ipv4 = slot[0] >> 4 == 4;
    Write16(slot + (is_ipv4 ? 2 : 4), is_ipv4 ? length : length - 40);
    if (is_ipv4) {
      Write16(slot + 4, Read16(slot + 4) + number_);
      Write16(slot + 10, 0);
      Write16(slot + 10, Checksum(slot, std::min<size_t>((slot[0] & 0x0fU) * size_t{4}, transport_)));
    }
    uint8_t* transport = slot + transport_;
    const bool is_tcp = checksum_ - transport_ == kTcpChecksum;
    if (is_tcp) {
      constexpr uint8_t kFinishAndPush = 0x09;
      constexpr uint8_t kWindowReduced = 0x80;
      const uint32_t sequence = Read32(transport + 4) + start;
      Write16(transport + 4, sequence >> 16);
      Write16(transport + 6, sequence);
      transport[13] &= ~((left_ > 0 ? kFinishAndPush : 0) | (number_ > 0 ? kWindowReduced : 0));
    } else {
      Write16(transport + 4, length - transport_);
    }
    Write16(slot + checksum_, 0);
    const uint32_t addresses = ~(is_ipv4 ? Checksum(slot + 12, 8) : Checksum(slot + 8, 32)) & 0xffff;
    WriteChecksum(slot, length, addresses + (is_tcp ? IPPROTO_TCP : IPPROTO_UDP) + length - transport_);
    number_++;
    return length;
  }

  // Writes a zero checksum as all ones: zero means "no checksum" in UDP (RFC 768), and TCP treats both alike.
  void WriteChecksum(uint8_t* slot, size_t length, uint64_t pseudo_header) const {
    const uint32_t checksum = Checksum(slot + transport_, length - transport_, pseudo_header);
    Write16(slot + checksum_, checksum == 0 ? 0xffff : checksum);
  }

  std::span<const uint8_t> packet_;
  size_t left_ = 0;
  size_t number_ = 0;
  size_t transport_ = 0;
  size_t checksum_ = 0;
  size_t headers_ = 0;
  size_t segment_size_ = 0;
};

}  // namespace sblp
