// A virtual link hands on its peer's frames with their checksums still left to an offload, and XDP, unlike a
// packet socket, is not told so. Such a checksum is recognised by its value: Linux leaves the sum of the
// pseudo-header in the field. Completing a correct checksum that happens to have that value changes nothing.
#pragma once

#include <span>

#include "../classify/frames.h"
#include "offload.h"

namespace sblp {

class ChecksumCompleter {
 public:
  static void CompleteFrame(std::span<uint8_t> frame, int depth = 0) {  // NOLINT(misc-no-recursion)
    if (frame.size() > ETH_HLEN && Read16(&frame[12]) == EtherTypeOf(frame[ETH_HLEN]))
      CompletePacket(frame.subspan(ETH_HLEN), depth);
  }

 private:
  using Bytes = std::span<uint8_t>;

  static constexpr int kMaxTunnels = 3;
  static constexpr uint32_t kVxlanPort = 4789;
  static constexpr uint32_t kLinuxVxlanPort = 8472;
  static constexpr uint32_t kGenevePort = 6081;

  // What follows the IP headers. It is empty for a fragment, whose sender has completed its checksum.
  struct Payload {
    Bytes bytes;
    uint32_t protocol = 0;
    uint32_t pseudo_header_sum = 0;
  };

  static Bytes Skip(Bytes bytes, size_t length) { return bytes.subspan(std::min(length, bytes.size())); }

  static Payload PayloadOf(Bytes ip) {
    if (ip.size() < kIpv4HeaderLength) return {};
    if (ip[0] >> 4 == 4) {
      if (Read16(&ip[2]) > ip.size() || (Read16(&ip[6]) & 0x3fff) != 0) return {};
      const Bytes bytes = Skip(ip.first(Read16(&ip[2])), (ip[0] & 0x0fU) * size_t{4});
      return {bytes, ip[9], FoldSum(SumOf(&ip[12], 2) + ip[9] + bytes.size())};
    }
    if (ip[0] >> 4 != 6 || kIpv6HeaderLength + Read16(&ip[4]) > ip.size()) return {};
    Bytes bytes = ip.subspan(kIpv6HeaderLength, Read16(&ip[4]));
    uint32_t protocol = ip[6];
    while (bytes.size() >= 8 &&
           (protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_DSTOPTS || protocol == IPPROTO_ROUTING)) {
      protocol = bytes[0];
      bytes = Skip(bytes, (bytes[1] + size_t{1}) * 8);
    }
    return {bytes, protocol, FoldSum(SumOf(&ip[8], 8) + protocol + bytes.size())};
  }

  // NOLINTBEGIN(misc-no-recursion): tunnels nest, to a bounded depth.
  static void CompletePacket(Bytes ip, int depth) {
    const Payload payload = PayloadOf(ip);
    if (payload.bytes.size() < 8 || depth > kMaxTunnels) return;
    switch (payload.protocol) {
      case IPPROTO_TCP:
        return CompleteField(payload, 16);
      case IPPROTO_UDP:
        CompleteInUdp(payload, depth + 1);
        return CompleteField(payload, 6);
      case IPPROTO_SCTP:
        return CompleteSctp(payload.bytes);
      case IPPROTO_IPIP:
      case IPPROTO_IPV6:
        return CompletePacket(payload.bytes, depth + 1);
      case IPPROTO_GRE:
        return CompleteInGre(payload.bytes, depth + 1);
      default:
        return;
    }
  }

  // Linux computes a tunnel's own checksum as it will be once the inner one is complete (the kernel's
  // networking/checksum-offloads.rst), so one that is correct already leaves nothing to do.
  static void CompleteInUdp(const Payload& udp, int depth) {
    const uint32_t port = Read16(&udp.bytes[2]);
    const Bytes tunnel = udp.bytes.subspan(kUdpHeaderLength);
    const bool is_tunnel =
        port == kGtpUPort || port == kVxlanPort || port == kLinuxVxlanPort || port == kGenevePort;
    if (!is_tunnel || tunnel.size() < 8) return;
    const uint32_t checksum = Read16(&udp.bytes[6]);
    if (checksum != 0 && checksum != udp.pseudo_header_sum &&
        Checksum(udp.bytes.data(), udp.bytes.size(), udp.pseudo_header_sum) == 0)
      return;
    if (port == kGtpUPort) return CompletePacket(UserPacketOf(tunnel), depth);
    const size_t options = port == kGenevePort ? (tunnel[0] & 0x3fU) * size_t{4} : 0;
    CompleteFrame(Skip(tunnel, 8 + options), depth);
  }

  // Each of the checksum, the key and the sequence number adds a word to the header (RFC 2890 §2).
  static void CompleteInGre(Bytes gre, int depth) {
    const Bytes inner = Skip(gre, 4 + size_t{4} * std::popcount(gre[0] & 0xb0U));
    const uint32_t type = Read16(&gre[2]);
    if (type == ETH_P_TEB) CompleteFrame(inner, depth);
    if (type == ETH_P_IP || type == ETH_P_IPV6) CompletePacket(inner, depth);
  }
  // NOLINTEND(misc-no-recursion)

  // What a G-PDU carries behind its optional fields and extension headers (TS 29.281 §5).
  static Bytes UserPacketOf(Bytes message) {
    if (message[0] >> 4 != 3 || message[1] != 0xff) return {};
    if ((message[0] & 0x07) == 0) return message.subspan(kGtpHeaderLength);
    size_t end = kGtpHeaderLength + 4;
    while ((message[0] & 0x04) != 0 && end < message.size() && message[end - 1] != 0) {
      if (message[end] == 0) return {};
      end += message[end] * size_t{4};
    }
    return Skip(message, end);
  }

  // Zero would mean "no checksum" in UDP (RFC 768), so there it is written as all ones.
  static void CompleteField(const Payload& payload, size_t field) {
    if (payload.bytes.size() < field + 2 || Read16(&payload.bytes[field]) != payload.pseudo_header_sum)
      return;
    const uint32_t checksum = Checksum(payload.bytes.data(), payload.bytes.size());
    Write16(&payload.bytes[field], checksum == 0 && payload.protocol == IPPROTO_UDP ? 0xffff : checksum);
  }

  // SCTP has no pseudo-header, and leaves its CRC as zero (RFC 9260 §6.8).
  static void CompleteSctp(Bytes packet) {
    if (packet.size() >= 12 && Read32(&packet[8]) == 0)
      WriteUnaligned<uint32_t>(&packet[8], htole32(Crc32c(packet)));
  }
};

}  // namespace sblp
