// Finds the headers of a packet whose checksum or segmentation was left to an offload. The kernel says at
// most where the innermost transport header starts, and nothing about the tunnels around it.
#pragma once

#include <algorithm>
#include <span>

#include "../classify/packet.h"

namespace sblp {

// An IP header and the header that it carries, as offsets into the packet.
struct Layer {
  uint16_t ip;
  uint16_t transport;
  uint8_t protocol;
  // Whether a source route may put another destination into the pseudo-header (RFC 8200 §8.1).
  bool may_be_source_routed;
};

// The length that the IP header at `ip` states, which must have 20 octets.
inline size_t StatedLength(const uint8_t* ip) {
  return ip[0] >> 4 == 4 ? Read16(ip + 2) : 40 + Read16(ip + 4);
}

// From the outermost IP header inwards.
class Layers {
 public:
  // Follows tunnels until `is_innermost` accepts a layer. Returns false if it never does.
  template <typename Predicate>
  bool Read(std::span<const uint8_t> packet, Predicate is_innermost) {
    for (size_t ip = 0; count_ < layers_.size() && ReadLayer(packet, ip);) {
      if (is_innermost(innermost())) return true;
      ip = FindTunnelledPacket(packet, innermost());
      if (ip == 0) break;
    }
    return false;
  }

  std::span<const Layer> all() const { return {layers_.data(), count_}; }
  const Layer& innermost() const { return layers_[count_ - 1]; }

 private:
  static constexpr size_t kMaxHeaderBytes = 4096;
  // Geneve with all its options, and an Ethernet header with two VLAN tags.
  static constexpr size_t kMaxTunnelHeaderBytes = 260 + 22;

  bool ReadLayer(std::span<const uint8_t> packet, size_t ip) {
    const size_t end = std::min(packet.size(), kMaxHeaderBytes);
    if (ip + 20 > end) return false;
    const bool is_ipv4 = packet[ip] >> 4 == 4;
    size_t transport = ip + (is_ipv4 ? (packet[ip] & 0x0fU) * 4 : 40);
    uint8_t protocol = packet[ip + (is_ipv4 ? 9 : 6)];
    bool may_be_source_routed = is_ipv4 && transport > ip + 20;
    if (is_ipv4 ? transport < ip + 20 || (Read16(&packet[ip + 6]) & 0x3fff) != 0 : packet[ip] >> 4 != 6)
      return false;
    while (!is_ipv4 && IsExtensionHeader(protocol)) {
      if (protocol == IPPROTO_FRAGMENT || transport + 8 > end) return false;
      may_be_source_routed |= protocol == IPPROTO_ROUTING && packet[transport + 3] != 0;
      protocol = packet[transport];
      transport += (packet[transport + 1] + size_t{1}) * 8;
    }
    if (transport + 8 > end) return false;
    layers_[count_++] = {static_cast<uint16_t>(ip), static_cast<uint16_t>(transport), protocol,
                         may_be_source_routed};
    return true;
  }

  // Returns zero if there is none. A tunnel over UDP may use any port and any header, so the inner packet is
  // recognised by a length that reaches exactly to the end of the outer one.
  static size_t FindTunnelledPacket(std::span<const uint8_t> packet, const Layer& outer) {
    if (outer.protocol == IPPROTO_IPIP || outer.protocol == IPPROTO_IPV6) return outer.transport;
    size_t start = outer.transport + 8;
    if (outer.protocol == IPPROTO_GRE) {
      // With more than a checksum and a key, such as a sequence number, each segment's header would differ.
      const uint32_t flags = Read16(&packet[outer.transport]);
      if ((flags & ~0xa000U) != 0) return 0;
      start = outer.transport + 4 + 4 * std::popcount(flags);
    } else if (outer.protocol != IPPROTO_UDP) {
      return 0;
    }
    for (size_t ip = start; ip <= start + kMaxTunnelHeaderBytes && ip + 20 <= packet.size(); ip += 2) {
      const int version = packet[ip] >> 4;
      if ((version == 4 || version == 6) && StatedLength(&packet[ip]) == packet.size() - ip) return ip;
    }
    return 0;
  }

  std::array<Layer, 4> layers_{};
  size_t count_ = 0;
};

}  // namespace sblp
