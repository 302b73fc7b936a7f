#pragma once

#include <span>
#include <vector>

#include "../io/descriptor.h"
#include "test_frame.h"

namespace sblp {

struct Arrivals {
  // Each test packet that came is in one of these three.
  uint64_t valid = 0;
  uint64_t duplicated = 0;
  // Packets with the wrong length, address, port or TEID.
  uint64_t wrong = 0;
  // A histogram of the valid packets' latencies. src/tools/bench/live/latency.ts describes the buckets.
  std::vector<double> latencies;
  // For each watched packet, when it was sent and when it arrived, in milliseconds.
  std::vector<double> watched;
};

// Checks which of a trial's packets arrive on one interface. Throws std::system_error.
class Sink {
 public:
  Sink(int interface, std::span<const TestFrame> frames, uint64_t trial);
  Sink(const Sink&) = delete;
  Sink& operator=(const Sink&) = delete;
  ~Sink();

  // Checks one block of the ring, if there is one. The kernel has noted when each frame came.
  void Drain(uint64_t sent);

  // Frames for which the ring had no room since the last call.
  uint32_t TakeOverflow() const;

  const Arrivals& arrivals() const { return arrivals_; }

 private:
  void Check(std::span<const uint8_t> bytes, uint32_t length, int64_t arrived_at, uint64_t sent);

  Descriptor socket_;
  std::span<const TestFrame> frames_;
  uint64_t trial_;
  // In nanoseconds. The kernel timestamps frames by CLOCK_REALTIME, and the trial uses CLOCK_MONOTONIC.
  int64_t clock_offset_ = Nanoseconds(CLOCK_REALTIME) - Nanoseconds();
  void* ring_ = nullptr;
  uint32_t block_ = 0;
  std::vector<bool> seen_;
  Arrivals arrivals_;
};

}  // namespace sblp
