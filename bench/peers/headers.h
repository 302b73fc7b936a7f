// Checks and writes the headers of frames for the pipeline, with IPv4 on Gn. It refuses what the workload
// never holds and we do take: options in the outer header, GTP-U extensions, fragments and GTP signalling.

#pragma once

#include "hash_and_scan.h"

// These follow, because the header above chooses DPDK's API.
#include <rte_ether.h>
#include <rte_gtp.h>
#include <rte_ip.h>
#include <rte_udp.h>

namespace headers {

using hash_and_scan::Ipv4;
using hash_and_scan::Ipv6;
using hash_and_scan::Load;

// What a frame on Gn has before the UE's packet.
struct [[gnu::packed, gnu::aligned(2), gnu::may_alias]] Tunnel {
  rte_ether_hdr ethernet;
  rte_ipv4_hdr ip;
  rte_udp_hdr udp;
  rte_gtp_hdr gtp;
};
static_assert(sizeof(Tunnel) == 50);

constexpr uint8_t kGtpVersion1 = 0x30;
constexpr uint8_t kGPdu = 255;
constexpr uint8_t kHopLimit = 64;

template <typename Ip>
constexpr rte_be16_t kEtherType = RTE_BE16(Ip::kLimbs == 1 ? RTE_ETHER_TYPE_IPV4 : RTE_ETHER_TYPE_IPV6);

inline bool IsFragment(const rte_ipv4_hdr& ip) {
  return (ip.fragment_offset & RTE_BE16(RTE_IPV4_HDR_MF_FLAG | RTE_IPV4_HDR_OFFSET_MASK)) != 0;
}

// Adds five 32-bit words, where rte_raw_cksum would add ten of 16 bits.
inline uint16_t SumOf(const rte_ipv4_hdr& ip) {
  uint64_t sum = 0;
  for (size_t at = 0; at < sizeof ip; at += 4)
    sum += Load<uint32_t>(reinterpret_cast<const uint8_t*>(&ip) + at);
  return __rte_raw_cksum_reduce((sum >> 16) + (sum & 0xffff));
}

// The length of the payload of a valid G-PDU to `address`, or else zero.
inline uint32_t CheckTunnel(const Tunnel& tunnel, uint32_t frame_length, rte_be32_t address) {
  const auto& [ethernet, ip, udp, gtp] = tunnel;
  const uint32_t total = rte_be_to_cpu_16(ip.total_length);
  const uint32_t datagram = rte_be_to_cpu_16(udp.dgram_len);
  const uint32_t payload = rte_be_to_cpu_16(gtp.plen);
  const bool is_valid = ethernet.ether_type == kEtherType<Ipv4> && ip.version_ihl == RTE_IPV4_VHL_DEF &&
                        !IsFragment(ip) && ip.next_proto_id == IPPROTO_UDP && ip.dst_addr == address &&
                        sizeof ethernet + total <= frame_length && SumOf(ip) == 0xffff &&
                        udp.dst_port == RTE_BE16(RTE_GTPU_UDP_PORT) && sizeof ip + datagram <= total &&
                        gtp.gtp_hdr_info == kGtpVersion1 && gtp.msg_type == kGPdu &&
                        sizeof udp + sizeof gtp + payload == datagram &&
                        (udp.dgram_cksum == 0 || rte_ipv4_udptcp_cksum_verify(&ip, &udp) == 0);
  return likely(is_valid) ? payload : 0;
}

// A length of zero stands for a packet that is not valid.
struct IpLengths {
  uint32_t packet, header;
};

template <typename Ip>
IpLengths CheckIp(const uint8_t* packet, uint32_t available) {
  constexpr uint32_t kPortOctets = 4;
  if constexpr (std::is_same_v<Ip, Ipv4>) {
    const auto& ip = *reinterpret_cast<const rte_ipv4_hdr*>(packet);
    const uint32_t header = rte_ipv4_hdr_len(&ip);
    const uint32_t length = rte_be_to_cpu_16(ip.total_length);
    const bool is_valid = ip.version_ihl >> 4 == 4 && header >= sizeof ip && length >= header + kPortOctets &&
                          length <= available && !IsFragment(ip);
    return {likely(is_valid) ? length : 0, header};
  } else {
    const auto& ip = *reinterpret_cast<const rte_ipv6_hdr*>(packet);
    const uint32_t length = sizeof ip + rte_be_to_cpu_16(ip.payload_len);
    const bool is_valid = packet[0] >> 4 == 6 && length >= sizeof ip + kPortOctets && length <= available;
    return {likely(is_valid) ? length : 0, sizeof ip};
  }
}

// Keeps the ECN bits, and mends the IPv4 checksum (RFC 1624 §3).
template <typename Ip>
void MarkDscp(void* packet, uint32_t dscp) {
  if constexpr (std::is_same_v<Ip, Ipv4>) {
    auto& ip = *static_cast<rte_ipv4_hdr*>(packet);
    const uint32_t before = ip.type_of_service;
    const uint32_t after = (before & RTE_IPV4_HDR_ECN_MASK) | dscp << 2;
    const uint32_t sum = (rte_be_to_cpu_16(ip.hdr_checksum) ^ 0xffffU) + (before ^ 0xffffU) + after;
    ip.type_of_service = after;
    ip.hdr_checksum = rte_cpu_to_be_16(~__rte_raw_cksum_reduce(sum));
  } else {
    auto& ip = *static_cast<rte_ipv6_hdr*>(packet);
    ip.vtc_flow = (ip.vtc_flow & ~RTE_BE32(RTE_IPV6_HDR_DSCP_MASK)) | rte_cpu_to_be_32(dscp << 22);
  }
}

// Writes tunnel headers from a template, whose part of the IP checksum is summed only once.
class Encapsulator {
 public:
  Encapsulator() = default;

  Encapsulator(const rte_ether_hdr& ethernet, rte_be32_t address) {
    template_.ethernet = ethernet;
    template_.ip.version_ihl = RTE_IPV4_VHL_DEF;
    template_.ip.time_to_live = kHopLimit;
    template_.ip.next_proto_id = IPPROTO_UDP;
    template_.ip.src_addr = address;
    template_.udp.src_port = template_.udp.dst_port = RTE_BE16(RTE_GTPU_UDP_PORT);
    template_.gtp.gtp_hdr_info = kGtpVersion1;
    template_.gtp.msg_type = kGPdu;
    sum_ = rte_be_to_cpu_16(SumOf(template_.ip));
  }

  void Write(uint8_t* frame, uint32_t length, uint32_t peer, rte_be32_t teid, uint32_t dscp,
             uint16_t identification) const {
    const uint32_t datagram = sizeof(rte_udp_hdr) + sizeof(rte_gtp_hdr) + length;
    const uint32_t total = sizeof(rte_ipv4_hdr) + datagram;
    const uint32_t sum = sum_ + (dscp << 2) + total + identification + (peer >> 16) + (peer & 0xffff);
    auto& tunnel = *reinterpret_cast<Tunnel*>(frame);
    std::memcpy(frame, &template_, sizeof template_);
    tunnel.ip.type_of_service = dscp << 2;
    tunnel.ip.total_length = rte_cpu_to_be_16(total);
    tunnel.ip.packet_id = rte_cpu_to_be_16(identification);
    tunnel.ip.hdr_checksum = rte_cpu_to_be_16(~__rte_raw_cksum_reduce(sum));
    tunnel.ip.dst_addr = rte_cpu_to_be_32(peer);
    tunnel.udp.dgram_len = rte_cpu_to_be_16(datagram);
    tunnel.gtp.plen = rte_cpu_to_be_16(length);
    tunnel.gtp.teid = teid;
  }

 private:
  Tunnel template_{};
  uint32_t sum_ = 0;
};

}  // namespace headers
