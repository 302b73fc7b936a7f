#pragma once

#include <deque>
#include <span>
#include <vector>

#include "generator.h"

namespace sblp {

// Packets that were sent together and arrived together. Times are in nanoseconds.
struct WatchedPackets {
  int64_t sent_at;
  int64_t arrived_at;
  uint64_t count;
};

struct Arrivals {
  // Each test packet that came is in one of these three.
  uint64_t valid = 0;
  uint64_t duplicated = 0;
  // Packets with the wrong length, address, port or TEID.
  uint64_t wrong = 0;
  // A histogram of the valid packets' latencies. src/tools/bench/live/latency.ts describes the buckets.
  std::vector<uint64_t> latencies;
  // Not a vector, whose growth would stall the tester.
  std::deque<WatchedPackets> watched;
};

// Checks which of a generator's packets arrive.
class Sink {
 public:
  Sink(const Generator& generator, std::span<const TestFrame> frames, uint64_t trial)
      : generator_(generator), frames_(frames), trial_(trial) {}

  // `bytes` is the start of a frame of `length` octets.
  void Check(std::span<const uint8_t> bytes, uint32_t length, int64_t arrived_at);

  const Arrivals& arrivals() const { return arrivals_; }

 private:
  void Watch(int64_t sent_at, int64_t arrived_at);
  // Notes that a packet has come, and tells whether it had before.
  bool MarkSeen(uint64_t sequence);

  const Generator& generator_;
  std::span<const TestFrame> frames_;
  uint64_t trial_;
  // A bit for each packet, in pages, so that a long trial never copies them all.
  std::vector<std::vector<uint64_t>> seen_;
  Arrivals arrivals_;
};

}  // namespace sblp
