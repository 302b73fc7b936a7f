// The cutting up of merged frames.
//
// An input is a virtio_net_hdr, an octet for the link header's length, two for a slot's room, and a packet.
#include "io/offload.h"

#include <vector>

#include "require.h"

namespace sblp {
namespace {

using Bytes = std::vector<uint8_t>;

// A receiver's test (RFC 1071 §1), which shares no code with the sender's.
uint64_t Sum(const Bytes& bytes, size_t start, size_t end) {
  uint64_t sum = 0;
  for (size_t at = start; at < end; at++) sum += (at - start) % 2 == 0 ? bytes[at] * 256 : bytes[at];
  return sum;
}

size_t Field(const Bytes& bytes, size_t at) { return Sum(bytes, at, at + 2); }

void CheckSegments(const Bytes& whole, const std::vector<Bytes>& segments, const VirtioNetHeader& offload,
                   size_t transport) {
  const bool is_tcp = offload.checksum_offset == 16;
  const bool is_ipv4 = whole[0] / 16 == 4;
  const size_t headers = transport + (is_tcp ? std::max(whole[transport + 12] / 16 * 4, 20) : 8);
  const auto sequence = [&](const Bytes& bytes) -> uint32_t {
    return Field(bytes, transport + 4) << 16 | Field(bytes, transport + 6);
  };
  Bytes payload;
  for (const Bytes& segment : segments) {
    const size_t length = segment.size();
    Require(length > headers && length - headers <= offload.segment_size, "a segment keeps to its size");
    Require(Field(segment, is_ipv4 ? 2 : 4) == (is_ipv4 ? length : length - 40), "the IP length is right");
    const size_t ip_header = size_t{4} * (whole[0] % 16);
    if (is_ipv4 && ip_header >= 20 && ip_header <= transport)
      Require(Sum(segment, 0, ip_header) % 0xffff == 0, "the IP checksum is right");
    const uint64_t pseudo_header =
        (is_ipv4 ? Sum(segment, 12, 20) : Sum(segment, 8, 40)) + (is_tcp ? 6 : 17) + length - transport;
    Require((pseudo_header + Sum(segment, transport, length)) % 0xffff == 0, "the checksum is right");
    Require(is_tcp ? sequence(segment) - sequence(whole) == payload.size()
                   : Field(segment, transport + 4) == length - transport,
            "the sequence number or the UDP length is right");
    payload.insert(payload.end(), segment.data() + headers, segment.data() + length);
  }
  Require(payload == Bytes(whole.data() + headers, whole.data() + whole.size()), "no payload is lost");
}

}  // namespace
}  // namespace sblp

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace sblp;
  VirtioNetHeader offload{};
  constexpr size_t kPrefix = sizeof offload + 3;
  if (size <= kPrefix) return 0;
  std::memcpy(&offload, data, sizeof offload);
  const uint32_t link_header = data[sizeof offload];
  const Bytes whole(data + kPrefix, data + size);
  Bytes slot(std::max<size_t>(Read16(data + sizeof offload + 1), 1));

  std::vector<Bytes> segments;
  for (Segmenter frame(whole, offload, link_header); !frame.is_done();) {
    const size_t length = frame.Next(slot.data(), slot.size());
    Require(length <= slot.size() && length <= whole.size(), "a packet fits its slot");
    segments.emplace_back(slot.data(), slot.data() + length);
    Require(segments.size() <= whole.size(), "a frame comes to an end");
  }
  Require(!segments.empty(), "a frame gives a packet");
  if (segments.size() > 1) {
    CheckSegments(whole, segments, offload, offload.checksum_start - link_header);
  } else {
    Require(segments[0].size() == std::min(whole.size(), slot.size()), "a lone packet keeps its length");
  }
  return 0;
}
