// Writes the outer headers of Ethernet frames on Gn and Gi. src/userplane/pipeline/frames.ts does the same in
// TypeScript.
//
//   Gi   | Ethernet 14 |                                        the UE's IP packet |
//   Gn   | Ethernet 14 | IPv4 20 or IPv6 40 | UDP 8 | GTP-U 8 | the UE's IP packet |
#pragma once

#include <algorithm>

#include "../classify/frames.h"

namespace sblp {

constexpr uint32_t kHopLimit = 64;

// The next hop's MAC address and then ours, as a frame starts.
using MacAddresses = std::array<uint8_t, size_t{2} * ETH_ALEN>;

// Of a `ForwardingAction`.
inline int32_t DscpOf(const uint32_t* action) {
  return static_cast<int32_t>(action[ForwardingAction::flags]) >> ActionFlags::dscpShift;
}
inline uint32_t PeerFamilyOf(const uint32_t* action) {
  return action[ForwardingAction::flags] & ActionFlags::familyMask;
}

// Fills a `Remote` with the sender of the GTP-U message at `message`, which `FindGtpMessage` found.
inline void ReadSender(const uint8_t* frame, const uint8_t* message, uint32_t family, uint32_t* remote) {
  const uint8_t* source = frame + ETH_HLEN + (family == 4 ? 12 : 8);
  for (size_t word = 0; word < (family == 4 ? 1 : 4); word++)
    remote[Remote::address + word] = Read32(source + word * 4);
  remote[Remote::family] = family;
  remote[Remote::port] = Read16(message - kUdpHeaderLength);
}

inline void WriteEthernet(uint8_t* frame, const MacAddresses& addresses, uint32_t ether_type) {
  std::memcpy(frame, addresses.data(), addresses.size());
  Write16(frame + 12, ether_type);
}

// The first word of a G-PDU's header (TS 29.281 §5.1).
inline uint32_t GPduWord(uint32_t payload_length) { return 0x30ff0000 | payload_length; }

// The octets that a frame on Gn has before the UE's packet.
constexpr uint32_t TunnelHeaderLength(uint32_t family) {
  return ETH_HLEN + (family == 4 ? kIpv4HeaderLength : kIpv6HeaderLength) + kUdpHeaderLength +
         kGtpHeaderLength;
}

// Writes the outer IP, UDP and GTP-U headers before `packet`, for a `ForwardingAction` with a peer.
// Routers may fragment the outer IPv4 packet, as they may the kernel's, so it needs an `identification`.
template <uint32_t kFamily>
void WriteTunnel(uint8_t* packet, uint32_t length, const uint32_t* action, const GnEndpoint& gn,
                 uint32_t identification) {
  const uint32_t udp_length = kUdpHeaderLength + kGtpHeaderLength + length;
  const uint32_t tos = std::max(DscpOf(action), 0) << 2;
  const uint32_t teid = action[ForwardingAction::peerTeid];
  constexpr uint32_t kPorts = kGtpUPort << 16 | kGtpUPort;
  uint8_t* ip = packet - TunnelHeaderLength(kFamily) + ETH_HLEN;
  uint8_t* udp = packet - kGtpHeaderLength - kUdpHeaderLength;
  if constexpr (kFamily == 4) {
    const uint32_t peer = action[ForwardingAction::peerAddress];
    const uint32_t first = 0x45000000 | tos << 16 | (kIpv4HeaderLength + udp_length);
    const uint32_t second = identification << 16;
    constexpr uint32_t kThird = kHopLimit << 24 | IPPROTO_UDP << 16;
    const uint32_t checksum = FoldSum(uint64_t{kThird} + gn.address[0] + first + second + peer) ^ 0xffff;
    WritePair(ip, first, second);
    WritePair(ip + 8, kThird | checksum, gn.address[0]);
    WritePair(ip + 16, peer, kPorts);
  } else {
    const uint32_t* peer = action + ForwardingAction::peerAddress;
    WritePair(ip, 0x60000000 | tos << 20, udp_length << 16 | IPPROTO_UDP << 8 | kHopLimit);
    for (size_t word = 0; word < 4; word += 2) {
      WritePair(ip + 8 + word * 4, gn.address[word], gn.address[word + 1]);
      WritePair(ip + 24 + word * 4, peer[word], peer[word + 1]);
    }
    Write32(udp, kPorts);
  }
  WritePair(udp + 4, udp_length << 16, GPduWord(length));
  Write32(packet - 4, teid);
  if (kFamily == 4 || gn.allows_zero_checksum) return;
  // The headers are summed from their values, since loading what was just stored would stall.
  uint64_t sum = uint64_t{kPorts} + IPPROTO_UDP + udp_length + udp_length + GPduWord(length) + teid;
  for (size_t word = 0; word < 4; word++)
    sum += uint64_t{gn.address[word]} + action[ForwardingAction::peerAddress + word];
  const uint32_t checksum = Checksum(packet, length, sum);
  // Zero would mean that there is none (RFC 768).
  Write16(udp + 6, checksum == 0 ? 0xffff : checksum);
}

}  // namespace sblp
