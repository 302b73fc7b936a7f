// What the generator and the sink of `bench live` agree on. src/tools/bench/live/frames.ts builds the frames.
#pragma once

#include <array>
#include <cstdint>
#include <ctime>

namespace sblp {

// An IPv4 and a UDP header, which every test packet starts with and every G-PDU too.
constexpr uint32_t kUdpPacketHeaders = 28;

// A frame to send, and what should come of it. Behind its headers comes a `Stamp`, then zeros.
struct TestFrame {
  uint32_t length;
  // Where the user's packet starts: behind the Ethernet header, or behind the tunnel's.
  uint32_t packet_offset;
  // The TEID with which it should arrive, or zero if it should arrive bare.
  uint32_t arrival_teid;
  // Whether the sink notes the time of each arrival.
  uint32_t is_watched;
  std::array<uint8_t, 80> headers;
};

struct Stamp {
  uint64_t trial;
  // The packet's number in the trial. Modulo the number of frames, it is the index of its `TestFrame`.
  uint64_t sequence;
  int64_t sent_at;
};

constexpr uint32_t kMaxTestFrameBytes = 1514;
constexpr int64_t kSecond = 1'000'000'000;

inline int64_t Nanoseconds(clockid_t clock = CLOCK_MONOTONIC) {
  timespec time{};
  clock_gettime(clock, &time);
  return time.tv_sec * kSecond + time.tv_nsec;
}

}  // namespace sblp
