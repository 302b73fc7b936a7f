// Reads IP and GTP-U headers. src/engine/classifiers/packet-key.ts does the same in TypeScript.
#pragma once

#include <netinet/icmp6.h>
#include <netinet/in.h>

#include <array>

#include "../layout.h"
#include "../wire.h"

namespace sblp {

using PacketKey = std::array<uint32_t, Key::words>;

// What parsing finds besides the key. A length of zero means that it is not a valid IP packet.
struct IpPacket {
  uint32_t length = 0;
  uint32_t payload_offset = 0;
  bool is_ipv6 = false;
  bool is_fragment = false;
};

constexpr std::array<uint8_t, 5> kProtocolsWithPorts = {IPPROTO_TCP, IPPROTO_UDP, IPPROTO_DCCP, IPPROTO_SCTP,
                                                        IPPROTO_UDPLITE};

// PROTOCOL_INDICES of src/engine/layout.ts: the protocols with ports first, then the others in order.
constexpr std::array<uint8_t, 256> kProtocolIndices = [] {
  std::array<uint8_t, 256> indices{};
  uint8_t with_ports = 0;
  uint8_t without_ports = kProtocolsWithPorts.size();
  for (size_t protocol = 0; protocol < indices.size(); protocol++) {
    const bool has_ports =
        with_ports < kProtocolsWithPorts.size() && kProtocolsWithPorts[with_ports] == protocol;
    indices[protocol] = has_ports ? with_ports++ : without_ports++;
  }
  return indices;
}();

// False if the packet ends before its ports.
inline bool ReadTransport(const uint8_t* payload, uint32_t length, uint8_t protocol, PacketKey& key) {
  key[Key::protocol] = kProtocolIndices[protocol];
  key[Key::spi] = 0;
  if (key[Key::protocol] < kProtocolsWithPorts.size()) [[likely]] {
    if (length < 4) return false;
    key[Key::ports] = Read32(payload);
    key[Key::marks] |= Mark::hasPorts;
    return true;
  }
  key[Key::ports] = 0;
  const uint32_t spi_offset = protocol == IPPROTO_AH ? 4 : 0;
  if ((protocol == IPPROTO_ESP || protocol == IPPROTO_AH) && length >= spi_offset + 4) {
    key[Key::spi] = Read32(payload + spi_offset);
    key[Key::marks] |= Mark::hasSpi;
  }
  return true;
}

inline bool IsExtensionHeader(uint8_t protocol) {
  return protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_ROUTING || protocol == IPPROTO_FRAGMENT ||
         protocol == IPPROTO_DSTOPTS;
}

inline IpPacket ReadIpv6(const uint8_t* bytes, uint32_t available, PacketKey& key) {
  constexpr int kMaxExtensionHeaders = 8;
  const uint32_t length = 40 + Read16(bytes + 4);
  if (length > available) return {};
  for (size_t word = 0; word < 3; word++) {
    key[Key::sourceHigh + word] = Read32(bytes + 8 + word * 4);
    key[Key::destinationHigh + word] = Read32(bytes + 24 + word * 4);
  }
  key[Key::source] = Read32(bytes + 20);
  key[Key::destination] = Read32(bytes + 36);
  key[Key::marks] = Read32(bytes) & 0xfffffff;
  uint8_t protocol = bytes[6];
  uint32_t offset = 40;
  for (int seen = 0; IsExtensionHeader(protocol); seen++) {
    if (seen == kMaxExtensionHeaders || offset + 8 > length) return {};
    const bool is_fragment_header = protocol == IPPROTO_FRAGMENT;
    if (is_fragment_header && (Read16(bytes + offset + 2) & 0xfff9) != 0) return {length, offset, true, true};
    protocol = bytes[offset];
    offset += is_fragment_header ? 8 : (bytes[offset + 1] + 1) * 8;
  }
  if (offset > length || !ReadTransport(bytes + offset, length - offset, protocol, key)) return {};
  return {length, offset, true, false};
}

// For a fragment it returns early with the key incomplete, because TypeScript parses fragments again.
inline IpPacket ReadIp(const uint8_t* bytes, uint32_t available, PacketKey& key) {
  if (available < 20) return {};
  if (bytes[0] >> 4 == 6) return ReadIpv6(bytes, available, key);
  // Version 4, with a header of five words or more.
  if (bytes[0] - 0x45U > 10) return {};
  const uint32_t offset = (bytes[0] & 0x0fU) * 4;
  const uint32_t length = Read16(bytes + 2);
  if (length < offset || length > available) return {};
  if ((Read16(bytes + 6) & 0x3fff) != 0) return {length, offset, false, true};
  key[Key::source] = Read32(bytes + 12);
  key[Key::destination] = Read32(bytes + 16);
  key[Key::marks] = uint32_t{bytes[1]} << Mark::tosShift;
  if (!ReadTransport(bytes + offset, length - offset, bytes[9], key)) return {};
  return {length, offset, false, false};
}

// Whether it is for the UE's router: a message of RFC 4861 §4, or an Echo Request to fe80::1.
inline bool IsForRouter(const uint8_t* bytes, const IpPacket& packet, const PacketKey& key) {
  if (!packet.is_ipv6 || key[Key::protocol] != kProtocolIndices[IPPROTO_ICMPV6]) return false;
  if (packet.payload_offset == packet.length) return false;
  const uint8_t type = bytes[packet.payload_offset];
  if (type != ICMP6_ECHO_REQUEST) return type >= ND_ROUTER_SOLICIT && type <= ND_REDIRECT;
  return key[Key::destinationHigh] == 0xfe800000 && key[Key::destination] == 1 &&
         (key[Key::destinationHigh + 1] | key[Key::destinationHigh + 2]) == 0;
}

// Whether an IPv6 packet is from a link-local or the unspecified address.
inline bool HasLocalSource(const PacketKey& key) {
  const uint32_t top = key[Key::sourceHigh];
  const uint32_t rest = key[Key::sourceHigh + 1] | key[Key::sourceHigh + 2] | key[Key::source];
  return top >> 22 == 0x3fa || (top | rest) == 0;
}

// Whether no router may forward to the destination. src/engine/classifiers/link-scope.ts lists the prefixes.
inline bool HasLinkScopedDestination(const PacketKey& key, bool is_ipv6) {
  const uint32_t top = key[is_ipv6 ? Key::destinationHigh : Key::destination];
  if (is_ipv6) return top >> 22 == 0x3fa || (top >> 24 == 0xff && (top >> 16 & 0xf) <= 2);
  return top >> 16 == 0xa9fe || top >> 8 == 0xe00000 || top == UINT32_MAX;
}

// The length of a valid G-PDU's header (TS 29.060 §6), or else the message's verdict, negated.
inline int32_t GPduHeaderLength(const uint8_t* bytes, uint32_t available) {
  constexpr uint8_t kGPdu = 255;
  constexpr uint8_t kPdcpPduNumber = 0xc0;
  if (available < 8) return -VerdictCode::malformed;
  const uint8_t flags = bytes[0];
  uint32_t length = (flags & 0x07) != 0 ? 12 : 8;
  if ((flags & 0xf0) != 0x30 || length > available || Read16(bytes + 2) + 8 != available)
    return -VerdictCode::malformed;
  for (uint8_t next = (flags & 0x04) != 0 ? bytes[11] : 0; next != 0; next = bytes[length - 1]) {
    const uint32_t size = length < available ? bytes[length] * 4U : 0;
    length += size;
    if (size == 0 || length > available || (next >= 0x80 && next != kPdcpPduNumber))
      return -VerdictCode::malformed;
  }
  return bytes[1] == kGPdu ? static_cast<int32_t>(length) : -VerdictCode::gtpSignalling;
}

}  // namespace sblp
