// Strips the commonest frames for a group of packets at a time: any from Gi, and from Gn those with an outer
// IPv4 header of 20 octets and no UDP checksum. ../frames.h takes the others one by one.
#pragma once

#include "packet.h"

namespace sblp::SBLP_LANES {

// Which lanes hold such a frame, and the length of each one's payload.
struct Payloads {
  Lanes lanes;
  Words lengths;
};

constexpr uint32_t kIpv4TunnelHeaders = ETH_HLEN + kIpv4HeaderLength + kUdpHeaderLength;

SBLP_WIDE Payloads FindIpPackets(const uint8_t* data, const uint32_t* offsets, Words lengths) {
  // The EtherType and the IP version.
  const Words start = SwapBytes(ReadFourColumns(data + 12, offsets)[0]) >> 12;
  const Lanes is_ip = Equal(start, ETH_P_IP << 4 | 4) | Equal(start, ETH_P_IPV6 << 4 | 6);
  return {static_cast<Lanes>(is_ip & AtMost(All(ETH_HLEN + 1), lengths)), lengths - ETH_HLEN};
}

SBLP_WIDE Payloads FindGtpMessages(const uint8_t* data, const uint32_t* offsets, Words lengths,
                                   uint32_t address) {
  // A word that ends with the EtherType, five words of IP and two of UDP.
  const Columns header = ReadColumns(data + 10, offsets);
  Words sum{};
#pragma GCC unroll 5
  for (size_t word = 1; word <= 5; word++) sum += (header[word] & 0xffff) + (header[word] >> 16);
  const Words first = SwapBytes(header[1]);
  const Words total = first & 0xffff;
  const Words udp_length = total - kIpv4HeaderLength;
  const Words wrong = ((header[0] >> 16) ^ htobe16(ETH_P_IP)) | ((first >> 24) ^ 0x45) |
                      (header[2] & htobe32(0x3fff)) | (((header[3] >> 8) & 0xff) ^ uint32_t{IPPROTO_UDP}) |
                      (header[5] ^ htobe32(address)) | ((header[6] >> 16) ^ htobe16(kGtpUPort)) |
                      (SwapBytes(header[7]) ^ (udp_length << 16)) | (((sum & 0xffff) + (sum >> 16)) ^ 0xffff);
  const Lanes fits =
      AtMost(All(kIpv4HeaderLength + kUdpHeaderLength), total) & AtMost(total + ETH_HLEN, lengths);
  return {static_cast<Lanes>(Equal(wrong, 0) & fits), udp_length - kUdpHeaderLength};
}

}  // namespace sblp::SBLP_LANES
