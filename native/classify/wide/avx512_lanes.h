// The fast path's vector operations for AVX-512: sixteen packets side by side, one in each lane.
// avx2_lanes.h has the same names for eight. A source file includes one of the two before pipeline.h.
#pragma once

#include "../leaf.h"

#define SBLP_LANES avx512
#define SBLP_WIDE [[gnu::target(SBLP_AVX512)]] inline

namespace sblp::avx512 {

constexpr uint32_t kLanes = 16;

// One word of every lane.
using Words [[gnu::vector_size(64)]] = uint32_t;
// A set of lanes, which `&`, `|` and `~` combine.
using Lanes = __mmask16;
// Eight consecutive words of every lane.
using Columns = std::array<Words, 8>;

// Bit n stands for lane n.
SBLP_WIDE uint32_t BitsOf(Lanes lanes) { return lanes; }
SBLP_WIDE Lanes LanesOf(uint32_t bits) { return bits; }

SBLP_WIDE Lanes Equal(Words one, Words other) {
  return _mm512_cmpeq_epu32_mask(__m512i(one), __m512i(other));
}
SBLP_WIDE Lanes AtMost(Words one, Words other) {
  return _mm512_cmple_epu32_mask(__m512i(one), __m512i(other));
}
SBLP_WIDE Lanes HasAny(Words words, uint32_t bits) {
  return _mm512_test_epi32_mask(__m512i(words), __m512i(Words{} + bits));
}

SBLP_WIDE Words Choose(Lanes lanes, Words there, Words elsewhere) {
  return Words(_mm512_mask_mov_epi32(__m512i(elsewhere), lanes, __m512i(there)));
}
SBLP_WIDE Words Only(Lanes lanes, Words words) { return Choose(lanes, words, Words{}); }

// A shift by 32 or more gives zero.
SBLP_WIDE Words ShiftDown(Words words, Words bits) {
  return Words(_mm512_maskz_srlv_epi32(0xffff, __m512i(words), __m512i(bits)));
}

// Subtracts each half word, and gives zero instead of a negative result.
SBLP_WIDE Words SubtractHalvesToZero(Words one, Words other) {
  return Words(_mm512_subs_epu16(__m512i(one), __m512i(other)));
}

// Picks octets within each run of four lanes by their indices in `order`. An index of 0x80 gives zero.
SBLP_WIDE Words ShuffleOctets(Words words, Words order) {
  return Words(_mm512_shuffle_epi8(__m512i(words), __m512i(order)));
}
SBLP_WIDE Words RepeatFour(uint32_t first, uint32_t second, uint32_t third, uint32_t fourth) {
  return Words{first, second, third, fourth, first, second, third, fourth,
               first, second, third, fourth, first, second, third, fourth};
}

// The words at `offsets` bytes from `base`, for those lanes.
SBLP_WIDE Words Gather(Lanes lanes, const uint32_t* base, Words offsets, Words elsewhere) {
  return Words(_mm512_mask_i32gather_epi32(__m512i(elsewhere), lanes, __m512i(offsets), base, 1));
}

// Transposes four words of four rows, in each run of four lanes.
SBLP_WIDE void TransposeFours(Words* rows) {
  const __m512i low_01 = _mm512_maskz_unpacklo_epi32(0xffff, __m512i(rows[0]), __m512i(rows[1]));
  const __m512i high_01 = _mm512_maskz_unpackhi_epi32(0xffff, __m512i(rows[0]), __m512i(rows[1]));
  const __m512i low_23 = _mm512_maskz_unpacklo_epi32(0xffff, __m512i(rows[2]), __m512i(rows[3]));
  const __m512i high_23 = _mm512_maskz_unpackhi_epi32(0xffff, __m512i(rows[2]), __m512i(rows[3]));
  rows[0] = Words(_mm512_maskz_unpacklo_epi64(0xff, low_01, low_23));
  rows[1] = Words(_mm512_maskz_unpackhi_epi64(0xff, low_01, low_23));
  rows[2] = Words(_mm512_maskz_unpacklo_epi64(0xff, high_01, high_23));
  rows[3] = Words(_mm512_maskz_unpackhi_epi64(0xff, high_01, high_23));
}

// Reads 16 bytes at each lane's offset, which costs less than one gather.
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
  TransposeFours(rows.data());
  return rows;
}

// Reads 32 bytes at each lane's offset, which costs less than two gathers.
SBLP_WIDE Columns ReadColumns(const void* base, const uint32_t* offsets) {
  const auto* bytes = static_cast<const uint8_t*>(base);
  Columns rows;
  CompilerBarrier();
#pragma GCC unroll 8
  for (size_t row = 0; row < rows.size(); row++) {
    // A row holds eight words of this lane in its lower half, and of the fourth after it in its upper.
    const size_t lane = row / 4 * 8 + row % 4;
    const auto* lower = reinterpret_cast<const __m256i*>(bytes + offsets[lane]);
    const auto* upper = reinterpret_cast<const __m256i*>(bytes + offsets[lane + 4]);
    rows[row] = Words(_mm512_maskz_inserti64x4(0xff, _mm512_castsi256_si512(_mm256_loadu_si256(lower)),
                                               _mm256_loadu_si256(upper), 1));
  }
  TransposeFours(rows.data());
  TransposeFours(&rows[4]);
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

}  // namespace sblp::avx512
