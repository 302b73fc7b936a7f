#include "sink.h"

#include <linux/if_ether.h>

#include <bit>

namespace sblp {
namespace {

constexpr uint64_t kPacketsPerPage = 1 << 18;

constexpr uint16_t kGtpUserPort = 2152;
constexpr uint32_t kGtpHeader = ETH_HLEN + kUdpPacketHeaders;

size_t LatencyBucket(int64_t nanoseconds) {
  const uint64_t time = std::max<int64_t>(nanoseconds, 0);
  const int shift = std::max(static_cast<int>(std::bit_width(time)) - 6, 0);
  return size_t{32} * shift + (time >> shift);
}

// Compares the length, the protocol, the addresses and the ports. A GGSN may change the other fields.
bool IsSamePacket(const uint8_t* one, const uint8_t* other) {
  return Read16(one + 2) == Read16(other + 2) && one[9] == other[9] &&
         std::memcmp(one + 12, other + 12, kUdpPacketHeaders - 12) == 0;
}

}  // namespace

void Sink::Check(std::span<const uint8_t> bytes, uint32_t length, int64_t arrived_at) {
  Stamp stamp{};
  if (bytes.size() < kGtpHeader + sizeof stamp) return;
  const bool is_tunnelled = Read16(&bytes[ETH_HLEN + 22]) == kGtpUserPort;
  // Any of the three flags makes the header longer (TS 29.281 §5.1).
  const uint32_t gtp_length = (bytes[kGtpHeader] & 7) == 0 ? 8 : 12;
  const uint32_t offset = is_tunnelled ? kGtpHeader + gtp_length : ETH_HLEN;
  if (bytes.size() < offset + kUdpPacketHeaders + sizeof stamp) return;
  std::memcpy(&stamp, &bytes[offset + kUdpPacketHeaders], sizeof stamp);
  if (stamp.trial != trial_) return;

  const TestFrame& frame = frames_[stamp.sequence % frames_.size()];
  if (frame.is_watched != 0) Watch(stamp.sent_at, arrived_at);
  const uint32_t teid = is_tunnelled ? Read32(&bytes[kGtpHeader + 4]) : 0;
  if (stamp.sequence >= generator_.written() || teid != frame.arrival_teid ||
      length - offset != frame.length - frame.packet_offset ||
      !IsSamePacket(&bytes[offset], &frame.headers[frame.packet_offset])) {
    arrivals_.wrong++;
  } else if (MarkSeen(stamp.sequence)) {
    arrivals_.duplicated++;
  } else {
    arrivals_.valid++;
    const size_t bucket = LatencyBucket(arrived_at - stamp.sent_at);
    if (bucket >= arrivals_.latencies.size()) arrivals_.latencies.resize(bucket + 1);
    arrivals_.latencies[bucket]++;
  }
}

void Sink::Watch(int64_t sent_at, int64_t arrived_at) {
  std::deque<WatchedPackets>& watched = arrivals_.watched;
  if (watched.empty() || watched.back().sent_at != sent_at || watched.back().arrived_at != arrived_at)
    watched.push_back({sent_at, arrived_at, 0});
  watched.back().count++;
}

bool Sink::MarkSeen(uint64_t sequence) {
  while (sequence / kPacketsPerPage >= seen_.size()) seen_.emplace_back(kPacketsPerPage / 64);
  uint64_t& word = seen_[sequence / kPacketsPerPage][sequence % kPacketsPerPage / 64];
  const uint64_t bit = uint64_t{1} << sequence % 64;
  const bool was_seen = (word & bit) != 0;
  word |= bit;
  return was_seen;
}

}  // namespace sblp
