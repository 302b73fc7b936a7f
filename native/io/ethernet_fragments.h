// Cuts the IP packet of a frame into fragments. Each function calls `emit` with a fragment's headers and its
// part of the payload, and returns false, having emitted nothing, if the packet cannot be cut to fit.
#pragma once

#include <netinet/ip.h>

#include "ethernet_sender.h"

namespace sblp {

// Fragment offsets count in units of this many octets.
constexpr size_t kFragmentUnit = 8;

// Overwrites the options that belong in the first fragment alone, so that the header keeps its length.
inline void BlankUncopiedOptions(std::span<uint8_t> options) {
  while (!options.empty() && options[0] != IPOPT_EOL) {
    const bool has_length = options[0] != IPOPT_NOP && options.size() > 1;
    const size_t length = has_length ? std::clamp<size_t>(options[1], 2, options.size()) : 1;
    if ((options[0] & IPOPT_COPY) == 0) std::ranges::fill(options.first(length), IPOPT_NOP);
    options = options.subspan(length);
  }
}

// RFC 791 §3.2. The packet may itself be a fragment.
template <typename Emit>
bool FragmentIpv4(std::span<uint8_t> frame, size_t mtu, Emit emit) {
  const size_t header = size_t{frame[ETH_HLEN] & 0x0fU} * 4;
  if (header < kIpv4HeaderLength || header + kFragmentUnit > mtu || ETH_HLEN + header > frame.size())
    return false;
  const std::span<uint8_t> payload = frame.subspan(ETH_HLEN + header);
  const uint32_t flags_and_offset = Read16(&frame[ETH_HLEN + 6]);
  if ((flags_and_offset & IP_OFFMASK) * kFragmentUnit + payload.size() > IP_MAXPACKET) return false;
  FragmentHeaders headers;
  std::copy_n(frame.begin(), ETH_HLEN + header, headers.begin());
  uint8_t* ip = &headers[ETH_HLEN];
  for (size_t at = 0; at < payload.size();) {
    const bool is_last = header + payload.size() - at <= mtu;
    const size_t length = is_last ? payload.size() - at : (mtu - header) / kFragmentUnit * kFragmentUnit;
    Write16(ip + 2, header + length);
    Write16(ip + 6, (flags_and_offset + at / kFragmentUnit) | (is_last ? 0 : IP_MF));
    Write16(ip + 10, 0);
    Write16(ip + 10, Checksum(ip, header));
    emit(std::span(headers).first(ETH_HLEN + header), payload.subspan(at, length));
    if (at == 0) BlankUncopiedOptions({ip + kIpv4HeaderLength, header - kIpv4HeaderLength});
    at += length;
  }
  return true;
}

// RFC 8200 §4.5, for a packet of our own, which has no extension headers.
template <typename Emit>
bool FragmentIpv6(std::span<uint8_t> frame, size_t mtu, uint32_t identification, Emit emit) {
  constexpr size_t kFragmentHeaderLength = 8;
  constexpr size_t kHeader = kIpv6HeaderLength + kFragmentHeaderLength;
  if (kHeader + kFragmentUnit > mtu) return false;
  const std::span<uint8_t> payload = frame.subspan(ETH_HLEN + kIpv6HeaderLength);
  FragmentHeaders headers;
  std::copy_n(frame.begin(), ETH_HLEN + kIpv6HeaderLength, headers.begin());
  uint8_t* ip = &headers[ETH_HLEN];
  const uint32_t protocol = std::exchange(ip[6], IPPROTO_FRAGMENT);
  for (size_t at = 0; at < payload.size();) {
    const bool is_last = kHeader + payload.size() - at <= mtu;
    const size_t length = is_last ? payload.size() - at : (mtu - kHeader) / kFragmentUnit * kFragmentUnit;
    Write16(ip + 4, kFragmentHeaderLength + length);
    WritePair(ip + kIpv6HeaderLength, protocol << 24 | at | (is_last ? 0 : 1), identification);
    emit(std::span(headers).first(ETH_HLEN + kHeader), payload.subspan(at, length));
    at += length;
  }
  return true;
}

}  // namespace sblp
