// The vector operations that are the same for every width, built on avx512_lanes.h or avx2_lanes.h.
#pragma once

#include <cstring>

#include "../packet.h"

namespace sblp::SBLP_LANES {

// A lane's word as two signed half words.
using Halves [[gnu::vector_size(sizeof(Words))]] = int16_t;
using UnsignedHalves [[gnu::vector_size(sizeof(Words))]] = uint16_t;

SBLP_WIDE Words All(uint32_t word) { return Words{} + word; }
SBLP_WIDE bool Any(Lanes lanes) { return BitsOf(lanes) != 0; }
SBLP_WIDE Lanes Equal(Words words, uint32_t value) { return Equal(words, All(value)); }

SBLP_WIDE Words LoadWords(const uint32_t& first) {
  Words words;
  std::memcpy(&words, &first, sizeof words);
  return words;
}
SBLP_WIDE void StoreWords(uint32_t& first, Words words) { std::memcpy(&first, &words, sizeof words); }

SBLP_WIDE Words SwapBytes(Words words) {
  return ShuffleOctets(words, RepeatFour(0x00010203, 0x04050607, 0x08090a0b, 0x0c0d0e0f));
}

// The inverse of `ReadColumns`: writes eight words into each lane's key, from `word` on.
SBLP_WIDE void WriteColumns(Columns columns, PacketKey* keys, int word) {
  TransposeFours(columns.data());
  TransposeFours(&columns[4]);
#pragma GCC unroll 16
  for (size_t lane = 0; lane < kLanes; lane++) {
    for (size_t half = 0; half < 2; half++) {
      const auto* fours = reinterpret_cast<const uint32_t*>(&columns[half * 4 + lane % 4]);
      std::memcpy(&keys[lane][word + half * 4], fours + lane / 4 * 4, 16);
    }
  }
}

// Prefetches `base` plus each lane's position, counted in elements.
template <typename Element>
inline void PrefetchAt(const Element* base, const uint32_t* positions) {
  CompilerBarrier();
#pragma GCC unroll 16
  for (uint32_t lane = 0; lane < kLanes; lane++) __builtin_prefetch(base + positions[lane]);
}

}  // namespace sblp::SBLP_LANES
