// Checks and strips the outer headers of Ethernet frames, which leaves what the classifier takes: an IP
// packet from Gi, or a GTP-U message from Gn. src/userplane/pipeline/frames.ts does the same in TypeScript.
#pragma once

#include <linux/if_ether.h>
#include <netinet/in.h>

#include <array>
#include <span>

#include "../layout.h"
#include "../wire.h"

namespace sblp {

constexpr uint32_t kGtpUPort = 2152;
constexpr uint32_t kGtpHeaderLength = 8;
constexpr uint32_t kUdpHeaderLength = 8;
constexpr uint32_t kIpv4HeaderLength = 20;
constexpr uint32_t kIpv6HeaderLength = 40;

// Our end of the GTP-U tunnels. An IPv4 address is the first word.
struct GnEndpoint {
  uint32_t family = 0;
  std::array<uint32_t, 4> address{};
  // Whether UDP over IPv6 may go without a checksum, in both directions (RFC 6935 §5).
  bool allows_zero_checksum = false;
};

// A part of a frame. An empty one stands for a frame that is not valid.
struct Extent {
  uint32_t offset = 0;
  uint32_t length = 0;
};

inline uint32_t EtherTypeOf(uint8_t first_ip_octet) {
  return first_ip_octet >> 4 == 4 ? ETH_P_IP : ETH_P_IPV6;
}

// The IP packet in a frame from Gi, with any padding.
inline Extent FindIpPacket(const uint8_t* frame, uint32_t length) {
  if (length <= ETH_HLEN || Read16(frame + 12) != EtherTypeOf(frame[ETH_HLEN])) return {};
  return {ETH_HLEN, length - ETH_HLEN};
}

inline uint64_t SumOf(const uint8_t* addresses, size_t words) {
  uint64_t sum = 0;
  for (size_t word = 0; word < words; word++) sum += Read32(addresses + word * 4);
  return sum;
}

// `addresses` points to the source and the destination in the IP header.
template <uint32_t kFamily>
uint32_t UdpChecksum(const uint8_t* addresses, const uint8_t* datagram, uint32_t length) {
  return Checksum(datagram, length, SumOf(addresses, kFamily == 4 ? 2 : 8) + IPPROTO_UDP + length);
}

// The payload of an unfragmented IP packet that carries UDP to our address.
template <uint32_t kFamily>
Extent FindDatagram(const uint8_t* ip, uint32_t available, const GnEndpoint& gn) {
  if constexpr (kFamily == 4) {
    const uint32_t header = (ip[0] & 0x0fU) * 4;
    const uint32_t total = Read16(ip + 2);
    const bool is_ours = ip[0] >> 4 == 4 && (Read16(ip + 6) & 0x3fff) == 0 && ip[9] == IPPROTO_UDP &&
                         Read32(ip + 16) == gn.address[0];
    if (!is_ours || header < kIpv4HeaderLength || total < header || total > available) return {};
    return Checksum(ip, header) == 0 ? Extent{header, total - header} : Extent{};
  } else {
    bool is_ours = ip[0] >> 4 == 6 && ip[6] == IPPROTO_UDP;
    for (size_t word = 0; word < 4; word++) is_ours &= Read32(ip + 24 + word * 4) == gn.address[word];
    const uint32_t payload = Read16(ip + 4);
    return is_ours && kIpv6HeaderLength + payload <= available ? Extent{kIpv6HeaderLength, payload}
                                                               : Extent{};
  }
}

// The GTP-U message in a frame from Gn, after the checks that the kernel makes for a UDP socket.
template <uint32_t kFamily>
Extent FindGtpMessage(const uint8_t* frame, uint32_t length, const GnEndpoint& gn) {
  constexpr uint32_t kLeast = ETH_HLEN + (kFamily == 4 ? kIpv4HeaderLength : kIpv6HeaderLength);
  if (length < kLeast || Read16(frame + 12) != (kFamily == 4 ? ETH_P_IP : ETH_P_IPV6)) return {};
  const uint8_t* ip = frame + ETH_HLEN;
  const Extent datagram = FindDatagram<kFamily>(ip, length - ETH_HLEN, gn);
  if (datagram.length < kUdpHeaderLength) return {};
  const uint8_t* udp = ip + datagram.offset;
  const uint32_t udp_length = Read16(udp + 4);
  if (Read16(udp + 2) != kGtpUPort || udp_length < kUdpHeaderLength || udp_length > datagram.length)
    return {};
  const bool is_intact = Read16(udp + 6) == 0
                             ? kFamily == 4 || gn.allows_zero_checksum
                             : UdpChecksum<kFamily>(ip + (kFamily == 4 ? 12 : 8), udp, udp_length) == 0;
  if (!is_intact) return {};
  return {ETH_HLEN + datagram.offset + kUdpHeaderLength, udp_length - kUdpHeaderLength};
}

// Narrows the offsets and lengths of one batch at a time, and remembers what they were.
class FrameStripper {
 public:
  // An invalid frame is given no length, so that the classifier finds it malformed.
  void Strip(const Packets& packets, uint32_t index, bool is_uplink) {
    const uint32_t offset = packets.offset(index);
    const uint32_t length = packets.Holds(offset, packets.length(index)) ? packets.length(index) : 0;
    const Extent payload = length == 0 ? Extent{} : Find(packets.data + offset, length, is_uplink);
    if (payload.offset == 0) invalid_[invalid_count_++] = {index, length};
    frame_offsets[index] = offset;
    packets.offset(index) = offset + payload.offset;
    packets.length(index) = payload.length;
  }

  void StripAll(const Packets& packets, bool is_uplink) {
    for (uint32_t index = 0; index < packets.count; index++) Strip(packets, index, is_uplink);
  }

  // Starts a batch, whose packets are frames or are not.
  void Begin(bool are_frames) {
    is_on_ = are_frames;
    invalid_count_ = 0;
  }

  bool is_on() const { return is_on_; }

  // Gives the invalid frames their lengths back, so that they are counted and traced whole.
  void RestoreInvalid(const Packets& packets) const {
    for (const auto [index, length] : std::span(invalid_.data(), invalid_count_))
      packets.length(index) = packets.ip_length(index) = length;
  }

  alignas(CacheLine::bytes) std::array<uint32_t, Batch::capacity> frame_offsets{};
  GnEndpoint gn;

 private:
  struct InvalidFrame {
    uint32_t index;
    uint32_t length;
  };

  Extent Find(const uint8_t* frame, uint32_t length, bool is_uplink) const {
    if (!is_uplink) return FindIpPacket(frame, length);
    return gn.family == 4 ? FindGtpMessage<4>(frame, length, gn) : FindGtpMessage<6>(frame, length, gn);
  }

  bool is_on_ = false;
  uint32_t invalid_count_ = 0;
  std::array<InvalidFrame, Batch::capacity> invalid_{};
};

}  // namespace sblp
