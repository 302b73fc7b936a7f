// Token buckets and DSCP marking. src/engine/policer.ts does the same in TypeScript, and explains the bucket.
#pragma once

#include <algorithm>

#include "../layout.h"
#include "../wire.h"

namespace sblp {

struct TokenBucket {
  double last_passed;
  float octets_per_millisecond;
  uint32_t spent;
};
static_assert(offsetof(TokenBucket, last_passed) == Bucket::lastPassed * sizeof(uint32_t) &&
              offsetof(TokenBucket, octets_per_millisecond) ==
                  Bucket::octetsPerMillisecond * sizeof(uint32_t) &&
              offsetof(TokenBucket, spent) == Bucket::spent * sizeof(uint32_t));

// Takes a packet's octets from the bucket, unless it has too few. `time` is in milliseconds. Only a bucket
// that other workers use too needs the compare-and-swap. A `SessionAction` has no bucket, and gives false.
template <bool kIsShared>
bool Conforms(TokenBucket& bucket, uint32_t burst, uint32_t length, double time) {
  if (static_cast<int32_t>(burst) <= 0) return static_cast<int32_t>(burst) == Burst::unlimited;
  const double rate = bucket.octets_per_millisecond;
  for (;;) {
    uint32_t spent = bucket.spent;
    const double last_passed = bucket.last_passed;
    const double now = std::max(time, last_passed);
    const auto earned = static_cast<uint32_t>(static_cast<int64_t>(now * rate));
    const bool is_rested = (now - last_passed) * rate > Bucket::restedOctets;
    // No branch on whether the bucket is full, which differs from context to context.
    const uint32_t is_full = uint32_t{is_rested} | (spent - earned) >> 31;
    const uint32_t debt = (spent - earned) & (is_full - 1);
    if (debt + length > burst && debt != 0) [[unlikely]]
      return false;
    const uint32_t updated = earned + debt + length;
    if constexpr (kIsShared) {
      if (!__atomic_compare_exchange_n(&bucket.spent, &spent, updated, false, __ATOMIC_ACQUIRE,
                                       __ATOMIC_ACQUIRE))
        continue;
    } else {
      bucket.spent = updated;
    }
    bucket.last_passed = now;
    return true;
  }
}

// Keeps the ECN bits (RFC 3168 §5), and mends the IPv4 checksum (RFC 1624 §3).
inline void MarkDscp(uint8_t* packet, uint32_t dscp) {
  const uint32_t before = Read16(packet);
  if (before >> 12 == 6) return Write16(packet, (before & 0xf03f) | dscp << 6);
  const uint32_t after = (before & 0xff03) | dscp << 2;
  const uint32_t sum = (Read16(packet + 10) ^ 0xffff) + (before ^ 0xffff) + after;
  Write16(packet, after);
  Write16(packet + 10, ~((sum + std::rotl(sum, 16)) >> 16));
}

}  // namespace sblp
