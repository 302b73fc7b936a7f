// Sixteen packets side by side in AVX-512 registers, one in each lane.
#pragma once

#include "../leaf.h"

#define SBLP_WIDE [[gnu::target(SBLP_AVX512)]] inline

namespace sblp::wide {

constexpr uint32_t kLanes = 16;

// One word of every lane.
using Words [[gnu::vector_size(64)]] = uint32_t;
// A bit for each lane.
using Lanes = __mmask16;
// Eight consecutive words of every lane.
using Columns = std::array<Words, 8>;

SBLP_WIDE Words All(uint32_t word) { return Words{} + word; }
SBLP_WIDE Words LoadWords(const uint32_t& first) { return Words(_mm512_loadu_si512(&first)); }
SBLP_WIDE void StoreWords(uint32_t& first, Words words) { _mm512_storeu_si512(&first, __m512i(words)); }

SBLP_WIDE Lanes Equal(Words one, Words other) {
  return _mm512_cmpeq_epu32_mask(__m512i(one), __m512i(other));
}
SBLP_WIDE Lanes Equal(Words words, uint32_t value) { return Equal(words, All(value)); }
SBLP_WIDE Lanes AtMost(Words one, Words other) {
  return _mm512_cmple_epu32_mask(__m512i(one), __m512i(other));
}
SBLP_WIDE Lanes HasAny(Words words, uint32_t bits) {
  return _mm512_test_epi32_mask(__m512i(words), __m512i(All(bits)));
}

SBLP_WIDE Words Choose(Lanes lanes, Words there, Words elsewhere) {
  return Words(_mm512_mask_mov_epi32(__m512i(elsewhere), lanes, __m512i(there)));
}

SBLP_WIDE Words Only(Lanes lanes, Words words) { return Choose(lanes, words, Words{}); }

// A shift by 32 or more leaves nothing.
SBLP_WIDE Words ShiftDown(Words words, Words bits) {
  return Words(_mm512_maskz_srlv_epi32(0xffff, __m512i(words), __m512i(bits)));
}

SBLP_WIDE Words SwapBytes(Words words) {
  const __m512i order = _mm512_set4_epi32(0x0c0d0e0f, 0x08090a0b, 0x04050607, 0x00010203);
  return Words(_mm512_shuffle_epi8(__m512i(words), order));
}

// The words at `offsets` bytes from `base`, for those lanes.
SBLP_WIDE Words Gather(Lanes lanes, const uint32_t* base, Words offsets, Words elsewhere) {
  return Words(_mm512_mask_i32gather_epi32(__m512i(elsewhere), lanes, __m512i(offsets), base, 1));
}

// Transposes four words of four rows, in each quarter of the registers.
SBLP_WIDE void TransposeQuarters(Words* rows) {
  const __m512i low_01 = _mm512_maskz_unpacklo_epi32(0xffff, __m512i(rows[0]), __m512i(rows[1]));
  const __m512i high_01 = _mm512_maskz_unpackhi_epi32(0xffff, __m512i(rows[0]), __m512i(rows[1]));
  const __m512i low_23 = _mm512_maskz_unpacklo_epi32(0xffff, __m512i(rows[2]), __m512i(rows[3]));
  const __m512i high_23 = _mm512_maskz_unpackhi_epi32(0xffff, __m512i(rows[2]), __m512i(rows[3]));
  rows[0] = Words(_mm512_maskz_unpacklo_epi64(0xff, low_01, low_23));
  rows[1] = Words(_mm512_maskz_unpackhi_epi64(0xff, low_01, low_23));
  rows[2] = Words(_mm512_maskz_unpacklo_epi64(0xff, high_01, high_23));
  rows[3] = Words(_mm512_maskz_unpackhi_epi64(0xff, high_01, high_23));
}

// Reads 16 bytes at each of sixteen offsets, which costs less than one gather.
SBLP_WIDE std::array<Words, 4> ReadFourColumns(const void* base, const uint32_t* offsets) {
  const auto* bytes = static_cast<const uint8_t*>(base);
  std::array<Words, 4> rows;
  CompilerBarrier();
#pragma GCC unroll 4
  for (size_t row = 0; row < rows.size(); row++) {
    __m512i quarters{};
#pragma GCC unroll 4
    for (size_t quarter = 0; quarter < 4; quarter++) {
      const __m128i words =
          _mm_loadu_si128(reinterpret_cast<const __m128i*>(bytes + offsets[quarter * 4 + row]));
      quarters = _mm512_mask_broadcast_i32x4(quarters, 0xf << (quarter * 4), words);
    }
    rows[row] = Words(quarters);
  }
  TransposeQuarters(rows.data());
  return rows;
}

// A row holds eight words of this lane in its lower half, and of the fourth after it in its upper.
constexpr size_t LaneOf(size_t row) { return row / 4 * 8 + row % 4; }

// Reads 32 bytes at each of sixteen offsets, which costs less than two gathers.
SBLP_WIDE Columns ReadColumns(const void* base, const uint32_t* offsets) {
  const auto* bytes = static_cast<const uint8_t*>(base);
  Columns rows;
  CompilerBarrier();
#pragma GCC unroll 8
  for (size_t row = 0; row < rows.size(); row++) {
    const auto* lower = reinterpret_cast<const __m256i*>(bytes + offsets[LaneOf(row)]);
    const auto* upper = reinterpret_cast<const __m256i*>(bytes + offsets[LaneOf(row) + 4]);
    rows[row] = Words(_mm512_maskz_inserti64x4(0xff, _mm512_castsi256_si512(_mm256_loadu_si256(lower)),
                                               _mm256_loadu_si256(upper), 1));
  }
  TransposeQuarters(rows.data());
  TransposeQuarters(&rows[4]);
  Columns columns;
#pragma GCC unroll 4
  for (size_t word = 0; word < 4; word++) {
    const auto one = __m512i(rows[word]);
    const auto other = __m512i(rows[word + 4]);
    columns[word] = Words(_mm512_maskz_shuffle_i32x4(0xffff, one, other, 0x88));
    columns[word + 4] = Words(_mm512_maskz_shuffle_i32x4(0xffff, one, other, 0xdd));
  }
  return columns;
}

// The inverse of `ReadColumns`: writes eight words into each of sixteen keys, from `word` on.
SBLP_WIDE void WriteColumns(Columns columns, PacketKey* keys, int word) {
  TransposeQuarters(columns.data());
  TransposeQuarters(&columns[4]);
#pragma GCC unroll 16
  for (size_t lane = 0; lane < kLanes; lane++) {
    for (size_t half = 0; half < 2; half++) {
      const auto* quarters = reinterpret_cast<const uint32_t*>(&columns[half * 4 + lane % 4]);
      std::memcpy(&keys[lane][word + half * 4], quarters + lane / 4 * 4, 16);
    }
  }
}

// Prefetches `base` plus each of sixteen positions, counted in elements.
template <typename Element>
inline void PrefetchAt(const Element* base, const uint32_t* positions) {
  CompilerBarrier();
#pragma GCC unroll 16
  for (uint32_t lane = 0; lane < kLanes; lane++) __builtin_prefetch(base + positions[lane]);
}

}  // namespace sblp::wide
