// The fast path's vector operations for AVX2: eight packets side by side, one in each lane.
// avx512_lanes.h has the same names for sixteen, and says what each does.
#pragma once

#include "../leaf.h"

#define SBLP_LANES avx2
#define SBLP_WIDE [[gnu::target(SBLP_AVX2)]] inline

namespace sblp::avx2 {

constexpr uint32_t kLanes = 8;

using Words [[gnu::vector_size(32)]] = uint32_t;
// AVX2 has no mask registers, so a lane in the set is a word of all ones.
using Lanes [[gnu::vector_size(32)]] = int32_t;
using Columns = std::array<Words, 8>;

SBLP_WIDE uint32_t BitsOf(Lanes lanes) { return _mm256_movemask_ps(__m256(lanes)); }
SBLP_WIDE Lanes LanesOf(uint32_t bits) {
  const Words places = {1, 2, 4, 8, 16, 32, 64, 128};
  return (places & bits) == places;
}

SBLP_WIDE Lanes Equal(Words one, Words other) { return one == other; }
SBLP_WIDE Lanes AtMost(Words one, Words other) {
  return Words(_mm256_min_epu32(__m256i(one), __m256i(other))) == one;
}
SBLP_WIDE Lanes HasAny(Words words, uint32_t bits) { return (words & bits) != 0; }

SBLP_WIDE Words Choose(Lanes lanes, Words there, Words elsewhere) {
  return Words(_mm256_blendv_epi8(__m256i(elsewhere), __m256i(there), __m256i(lanes)));
}
SBLP_WIDE Words Only(Lanes lanes, Words words) { return Words(lanes) & words; }

SBLP_WIDE Words ShiftDown(Words words, Words bits) {
  return Words(_mm256_srlv_epi32(__m256i(words), __m256i(bits)));
}

SBLP_WIDE Words SubtractHalvesToZero(Words one, Words other) {
  return Words(_mm256_subs_epu16(__m256i(one), __m256i(other)));
}

SBLP_WIDE Words ShuffleOctets(Words words, Words order) {
  return Words(_mm256_shuffle_epi8(__m256i(words), __m256i(order)));
}
SBLP_WIDE Words RepeatFour(uint32_t first, uint32_t second, uint32_t third, uint32_t fourth) {
  return Words{first, second, third, fourth, first, second, third, fourth};
}

SBLP_WIDE Words Gather(Lanes lanes, const uint32_t* base, Words offsets, Words elsewhere) {
  return Words(_mm256_mask_i32gather_epi32(__m256i(elsewhere), reinterpret_cast<const int*>(base),
                                           __m256i(offsets), __m256i(lanes), 1));
}

SBLP_WIDE void TransposeFours(Words* rows) {
  const __m256i low_01 = _mm256_unpacklo_epi32(__m256i(rows[0]), __m256i(rows[1]));
  const __m256i high_01 = _mm256_unpackhi_epi32(__m256i(rows[0]), __m256i(rows[1]));
  const __m256i low_23 = _mm256_unpacklo_epi32(__m256i(rows[2]), __m256i(rows[3]));
  const __m256i high_23 = _mm256_unpackhi_epi32(__m256i(rows[2]), __m256i(rows[3]));
  rows[0] = Words(_mm256_unpacklo_epi64(low_01, low_23));
  rows[1] = Words(_mm256_unpackhi_epi64(low_01, low_23));
  rows[2] = Words(_mm256_unpacklo_epi64(high_01, high_23));
  rows[3] = Words(_mm256_unpackhi_epi64(high_01, high_23));
}

// Fills four rows, each with four words of one lane and of the fourth lane after it, and transposes them.
SBLP_WIDE void ReadFourInto(Words* rows, const uint8_t* bytes, const uint32_t* offsets) {
#pragma GCC unroll 4
  for (size_t row = 0; row < 4; row++) {
    rows[row] = Words(_mm256_loadu2_m128i(reinterpret_cast<const __m128i*>(bytes + offsets[row + 4]),
                                          reinterpret_cast<const __m128i*>(bytes + offsets[row])));
  }
  TransposeFours(rows);
}

SBLP_WIDE std::array<Words, 4> ReadFourColumns(const void* base, const uint32_t* offsets) {
  std::array<Words, 4> columns;
  CompilerBarrier();
  ReadFourInto(columns.data(), static_cast<const uint8_t*>(base), offsets);
  return columns;
}

SBLP_WIDE Columns ReadColumns(const void* base, const uint32_t* offsets) {
  Columns columns;
  CompilerBarrier();
  ReadFourInto(columns.data(), static_cast<const uint8_t*>(base), offsets);
  ReadFourInto(&columns[4], static_cast<const uint8_t*>(base) + 16, offsets);
  return columns;
}

}  // namespace sblp::avx2
