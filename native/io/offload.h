// Does in software what a NIC or a virtual link left to offloads: completes checksums, and segments GSO and
// GRO packets.
#pragma once

#include "offload_layers.h"

namespace sblp {

// struct virtio_net_hdr, whose own header does not compile as C++.
struct VirtioNetHeader {
  static constexpr uint8_t kNeedsChecksum = 1;
  // Values of `gso_type`. The last is a flag, which says that only the first segment has TCP's CWR.
  static constexpr uint8_t kGsoNone = 0;
  static constexpr uint8_t kGsoTcpIpv4 = 1;
  static constexpr uint8_t kGsoUdpFragments = 3;
  static constexpr uint8_t kGsoTcpIpv6 = 4;
  static constexpr uint8_t kGsoUdp = 5;
  static constexpr uint8_t kGsoEcn = 0x80;

  uint8_t flags;
  uint8_t gso_type;
  uint16_t header_length;
  uint16_t segment_size;
  uint16_t checksum_start;
  uint16_t checksum_offset;
};

// SCTP's checksum (RFC 9260 Appendix A).
inline uint32_t Crc32c(std::span<const uint8_t> bytes) {
  static constexpr std::array<uint32_t, 256> kRemainders = [] {
    std::array<uint32_t, 256> remainders{};
    for (uint32_t octet = 0; octet < remainders.size(); octet++) {
      uint32_t remainder = octet;
      for (int bit = 0; bit < 8; bit++) remainder = remainder >> 1 ^ (remainder & 1) * 0x82f63b78;
      remainders[octet] = remainder;
    }
    return remainders;
  }();
  uint32_t crc = UINT32_MAX;
  for (const uint8_t octet : bytes) crc = crc >> 8 ^ kRemainders[(crc ^ octet) & 0xff];
  return ~crc;
}

// Yields the IP packets of one received frame: its segments if it is a GSO frame, or else the one packet.
// A frame that cannot be restored yields one empty packet, which is counted as malformed.
class Segmenter {
 public:
  Segmenter() = default;

  // `link_header` is the length of what came before `packet`, from which `offload` counts.
  Segmenter(std::span<const uint8_t> packet, const VirtioNetHeader& offload, uint32_t link_header)
      : packet_(packet), left_(1) {
    const bool is_partial = (offload.flags & VirtioNetHeader::kNeedsChecksum) != 0;
    // UDP fragmentation offload leaves a single datagram.
    const bool is_merged = offload.gso_type != VirtioNetHeader::kGsoNone &&
                           offload.gso_type != VirtioNetHeader::kGsoUdpFragments;
    const bool is_restorable = (!is_partial || LocateChecksum(offload, link_header)) &&
                               (!is_merged || PlanSegments(offload, is_partial));
    if (is_restorable) return;
    packet_ = {};
    checksum_ = 0;
  }

  bool is_done() const { return left_ == 0; }

  // Writes the next packet and returns its length. One longer than `room` is truncated or left empty, and so
  // classified as malformed.
  uint32_t Next(uint8_t* slot, size_t room) {
    left_--;
    if (segment_size_ != 0) return NextSegment(slot, room);
    const size_t length = std::min(packet_.size(), room);
    std::copy_n(packet_.data(), length, slot);
    return checksum_ == 0 || CompleteChecksum(slot, length) ? length : 0;
  }

 private:
  static constexpr size_t kTcpChecksum = 16;
  static constexpr size_t kUdpChecksum = 6;
  static constexpr size_t kSctpChecksum = 8;

  bool LocateChecksum(const VirtioNetHeader& offload, uint32_t link_header) {
    if (offload.checksum_start < link_header + 20) return false;
    transport_ = offload.checksum_start - link_header;
    checksum_ = transport_ + offload.checksum_offset;
    return checksum_ + 2 <= packet_.size();
  }

  bool CompleteChecksum(uint8_t* slot, size_t length) {
    if (checksum_ + 2 > length) return false;
    // Leaves out the link's padding.
    const size_t end = StatedLength(slot);
    if (end > length || checksum_ + 2 > end) return false;
    const size_t offset = checksum_ - transport_;
    // The kernel asks for SCTP's CRC in the same way as for an Internet checksum.
    if (offset == kSctpChecksum) {
      if (!layers_.Read({slot, end}, [&](const Layer& layer) { return layer.transport == transport_; }))
        return false;
      if (layers_.innermost().protocol == IPPROTO_SCTP) {
        if (checksum_ + 4 > end) return false;
        Write32(slot + checksum_, 0);
        WriteUnaligned<uint32_t>(slot + checksum_, htole32(Crc32c({slot + transport_, slot + end})));
        return true;
      }
    }
    // The field already holds the sum of the pseudo-header.
    WriteChecksum(slot + transport_, end - transport_, offset, 0);
    return true;
  }

  bool PlanSegments(const VirtioNetHeader& offload, bool is_partial) {
    const int kind = offload.gso_type & ~VirtioNetHeader::kGsoEcn;
    const bool is_tcp = kind == VirtioNetHeader::kGsoTcpIpv4 || kind == VirtioNetHeader::kGsoTcpIpv6;
    if ((!is_tcp && kind != VirtioNetHeader::kGsoUdp) || offload.segment_size == 0) return false;
    // Frames merged into a list (rx-gro-list) or by a NIC may come without the checksum's place.
    const auto is_innermost = [&](const Layer& layer) {
      return layer.protocol == (is_tcp ? IPPROTO_TCP : IPPROTO_UDP) &&
             (!is_partial || layer.transport == transport_);
    };
    if (!layers_.Read(packet_, is_innermost)) return false;
    transport_ = layers_.innermost().transport;
    if (is_tcp && (transport_ + 20 > packet_.size() || packet_[transport_ + 12] >> 4 < 5)) return false;
    headers_ = transport_ + (is_tcp ? (packet_[transport_ + 12] >> 4) * 4 : 8);
    if (!KnowsPseudoHeaders(is_partial)) return false;
    // Above 64 KiB (BIG TCP) the length field is zero, and IPv6 may have gained a jumbo payload option.
    const bool is_ipv4 = packet_[0] >> 4 == 4;
    const size_t stated = StatedLength(packet_.data());
    const bool is_big = stated == (is_ipv4 ? 0 : 40);
    if (!is_big && stated > packet_.size()) return false;
    if (!is_big) packet_ = packet_.first(stated);
    if (headers_ >= packet_.size()) return false;
    if (is_big && !is_ipv4 && packet_[6] == IPPROTO_HOPOPTS && Read32(&packet_[40]) << 8 == 0x00c20400)
      jumbo_header_ = 8;
    has_single_cwr_ = (offload.gso_type & VirtioNetHeader::kGsoEcn) != 0;
    segment_size_ = offload.segment_size;
    left_ = (packet_.size() - headers_ + segment_size_ - 1) / segment_size_;
    return true;
  }

  // Only a partial checksum tells the sum of a source-routed packet's pseudo-header.
  bool KnowsPseudoHeaders(bool is_partial) const {
    return std::ranges::none_of(layers_.all(), [&](const Layer& layer) {
      return layer.may_be_source_routed &&
             (layer.transport == transport_ ? !is_partial : HasUdpChecksum(layer));
    });
  }

  bool HasUdpChecksum(const Layer& tunnel) const {
    return tunnel.protocol == IPPROTO_UDP && Read16(&packet_[tunnel.transport + kUdpChecksum]) != 0;
  }

  uint32_t NextSegment(uint8_t* slot, size_t room) {
    const size_t start = headers_ + number_ * segment_size_;
    const size_t payload = std::min(segment_size_, packet_.size() - start);
    const size_t headers = headers_ - jumbo_header_;
    const size_t length = headers + payload;
    if (length > std::min<size_t>(room, UINT16_MAX)) {
      number_++;
      return 0;
    }
    std::memcpy(slot, packet_.data() + jumbo_header_, headers);
    if (jumbo_header_ != 0) {
      std::memcpy(slot, packet_.data(), 40);
      slot[6] = packet_[40];
    }
    std::memcpy(slot + headers, packet_.data() + start, payload);
    // From the inside out, since a tunnel's checksum covers the headers within it.
    const std::span<const Layer> layers = layers_.all();
    for (size_t depth = layers.size(); depth-- > 0;) {
      const size_t ip = depth == 0 ? 0 : layers[depth].ip - jumbo_header_;
      const size_t transport = layers[depth].transport - jumbo_header_;
      RewriteIp(slot + ip, length - ip);
      RewriteTransport(layers[depth], slot + transport, length - transport);
    }
    number_++;
    return length;
  }

  void RewriteIp(uint8_t* ip, size_t length) const {
    if (ip[0] >> 4 == 6) {
      Write16(ip + 4, length - 40);
      return;
    }
    Write16(ip + 2, length);
    Write16(ip + 4, Read16(ip + 4) + number_);
    Write16(ip + 10, 0);
    Write16(ip + 10, Checksum(ip, (ip[0] & 0x0fU) * size_t{4}));
  }

  void RewriteTransport(const Layer& layer, uint8_t* header, size_t length) const {
    const auto replace_checksum = [&](size_t offset) {
      Write16(header + offset, 0);
      WriteChecksum(header, length, offset, SumOfEnds(layer, offset) + length);
    };
    if (layer.protocol == IPPROTO_TCP) {
      constexpr uint8_t kFinishAndPush = 0x09;
      constexpr uint8_t kWindowReduced = 0x80;
      Write32(header + 4, Read32(header + 4) + number_ * segment_size_);
      if (left_ > 0) header[13] &= ~kFinishAndPush;
      if (number_ > 0 && has_single_cwr_) header[13] &= ~kWindowReduced;
      replace_checksum(kTcpChecksum);
    } else if (layer.protocol == IPPROTO_UDP) {
      Write16(header + 4, length);
      if (layer.transport == transport_ || HasUdpChecksum(layer)) replace_checksum(kUdpChecksum);
    } else if (layer.protocol == IPPROTO_GRE && (header[0] & 0x80) != 0) {
      Write32(header + 4, 0);
      WriteChecksum(header, length, 4, 0);
    }
  }

  // The sum of a pseudo-header without its length.
  uint64_t SumOfEnds(const Layer& layer, size_t checksum_offset) const {
    if (layer.may_be_source_routed) {
      const uint32_t merged_length = FoldSum(packet_.size() - layer.transport);
      return Read16(&packet_[layer.transport + checksum_offset]) + (merged_length ^ 0xffff);
    }
    const uint8_t* ip = &packet_[layer.ip];
    return ((ip[0] >> 4 == 4 ? Checksum(ip + 12, 8) : Checksum(ip + 8, 32)) ^ 0xffff) + layer.protocol;
  }

  // In UDP a zero would mean that there is no checksum, so all ones stand for it (RFC 768).
  static void WriteChecksum(uint8_t* header, size_t length, size_t offset, uint64_t pseudo_header) {
    const uint32_t checksum = Checksum(header, length, pseudo_header);
    Write16(header + offset, checksum == 0 && offset == kUdpChecksum ? 0xffff : checksum);
  }

  std::span<const uint8_t> packet_;
  Layers layers_;
  size_t left_ = 0;
  size_t number_ = 0;
  size_t transport_ = 0;
  size_t checksum_ = 0;
  size_t headers_ = 0;
  size_t jumbo_header_ = 0;
  size_t segment_size_ = 0;
  bool has_single_cwr_ = false;
};

}  // namespace sblp
