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

// The segments' payloads must add up to the end of the frame. A frame of TCP or UDP directly in IP is also
// checked as its receiver would; test/userplane/raw-offloads.test.js does that for tunnels and extension
// headers.
void CheckSegments(const Bytes& whole, const std::vector<Bytes>& segments, const VirtioNetHeader& offload) {
  const bool is_tcp = offload.gso_type % 128 != 5;
  const bool is_ipv4 = whole[0] / 16 == 4;
  const size_t transport = is_ipv4 ? size_t{4} * (whole[0] % 16) : 40;
  const size_t headers = segments[0].size() - offload.segment_size;
  const bool is_plain = whole[is_ipv4 ? 9 : 6] == (is_tcp ? 6 : 17) && (!is_ipv4 || transport == 20) &&
                        headers == transport + (is_tcp ? whole[transport + 12] / 16 * 4 : 8);
  const auto sequence = [&](const Bytes& bytes) -> uint32_t {
    return Field(bytes, transport + 4) << 16 | Field(bytes, transport + 6);
  };
  Bytes payload;
  for (const Bytes& segment : segments) {
    const size_t length = segment.size();
    Require(length > headers && length - headers <= offload.segment_size, "a segment keeps to its size");
    Require(Field(segment, is_ipv4 ? 2 : 4) == (is_ipv4 ? length : length - 40), "the IP length is right");
    if (is_ipv4) Require(Sum(segment, 0, transport) % 0xffff == 0, "the IP checksum is right");
    if (is_plain) {
      const uint64_t pseudo_header =
          (is_ipv4 ? Sum(segment, 12, 20) : Sum(segment, 8, 40)) + (is_tcp ? 6 : 17) + length - transport;
      Require((pseudo_header + Sum(segment, transport, length)) % 0xffff == 0, "the checksum is right");
      Require(is_tcp ? sequence(segment) - sequence(whole) == payload.size()
                     : Field(segment, transport + 4) == length - transport,
              "the sequence number or the UDP length is right");
    }
    payload.insert(payload.end(), segment.data() + headers, segment.data() + length);
  }
  const size_t stated = Field(whole, is_ipv4 ? 2 : 4);
  const size_t end = stated == 0 ? whole.size() : stated + (is_ipv4 ? 0 : 40);
  const size_t start = end - payload.size();
  const bool has_jumbo_option = stated == 0 && !is_ipv4 && start == headers + 8;
  Require(
      (start == headers || has_jumbo_option) && payload == Bytes(whole.data() + start, whole.data() + end),
      "no payload is lost");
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
  // An empty packet stands for one that could not be restored.
  if (offload.gso_type == 0 && (offload.flags & 1) == 0) {
    Require(segments[0] == Bytes(whole.data(), whole.data() + std::min(whole.size(), slot.size())),
            "a packet without offloads is unchanged");
  } else if (segments.size() > 1 && !segments[0].empty()) {
    CheckSegments(whole, segments, offload);
  }
  return 0;
}
