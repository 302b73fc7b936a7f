// Compares one key with general leaves and cut nodes, once for each instruction set.
// `Hits` takes the four entries in two lines of a leaf, and returns one bit for each that matches.
// `SlotOf` counts the limits of a cut node that a value exceeds.
#pragma once

#include <algorithm>

#include "isa.h"
#include "packet.h"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace sblp {

struct ScalarSelection {
  // Copies the visits whose link has `bit`, and returns how many.
  static size_t Select(const Visit* visits, size_t count, uint32_t bit, Visit* selected) {
    size_t kept = 0;
    for (size_t index = 0; index < count; index++) {
      const Visit visit = visits[index];
      selected[kept] = visit;
      kept += (visit.link & bit) / bit;
    }
    return kept;
  }
};

struct PortableLeaf : ScalarSelection {
  static uint32_t SlotOf(const uint32_t* cut, uint32_t value) {
    uint32_t slot = 0;
    for (int split = 0; split < CutNode::maxSplits; split++)
      slot += static_cast<uint32_t>(value > cut[CutNode::limits + split]);
    return slot;
  }

  static uint32_t Hits(const uint32_t* first, const uint32_t* second, const PacketKey& key) {
    return Matches(first, 0, key) | Matches(first, 1, key) << 1 | Matches(second, 0, key) << 2 |
           Matches(second, 1, key) << 3;
  }

 private:
  // No branches, because the processor cannot predict which entry matches.
  static uint32_t Matches(const uint32_t* line, int half, const PacketKey& key) {
    const uint32_t* entry = line + half;
    const uint32_t low = entry[Leaf::portsLow];
    const uint32_t span = entry[Leaf::portsSpan];
    const uint32_t protocols = line[Leaf::protocols] >> (half * 16);
    const uint32_t misses =
        ((key[Key::destination] & entry[Leaf::destinationMask]) ^ entry[Leaf::destination]) |
        ((key[Key::source] & entry[Leaf::sourceMask]) ^ entry[Leaf::source]) |
        Outside<uint16_t>(key[Key::ports], low, span) |
        Outside<uint16_t>(key[Key::ports] >> 16, low >> 16, span >> 16) |
        Outside<uint8_t>(key[Key::protocol], protocols, protocols >> 8);
    return static_cast<uint32_t>(misses == 0);
  }

  template <typename Width>
  static uint32_t Outside(uint32_t value, uint32_t low, uint32_t span) {
    return static_cast<uint32_t>(static_cast<Width>(value - low) > static_cast<Width>(span));
  }
};

#if defined(__x86_64__)

// Both vector comparisons test an address by its mask. A value is in a range if `value - low`, less the span
// with unsigned saturation, is zero.

// One line at a time, field by field: two destinations, two sources, two pairs of ports, two protocols.
struct Avx2Leaf : ScalarSelection {
  [[gnu::target(SBLP_AVX2)]] static uint32_t SlotOf(const uint32_t* cut, uint32_t value) {
    const __m256i values = _mm256_set1_epi32(static_cast<int>(value));
    uint32_t within = 0;
    for (size_t word = 0; word < CutNode::slots; word += 8) {
      const __m256i limits = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(cut + word));
      within |= static_cast<uint32_t>(_mm256_movemask_ps(
                    _mm256_castsi256_ps(_mm256_cmpeq_epi32(_mm256_max_epu32(values, limits), limits))))
                << word;
    }
    return __builtin_popcount(~within >> CutNode::limits);
  }

  [[gnu::target(SBLP_AVX2)]] static uint32_t Hits(const uint32_t* first, const uint32_t* second,
                                                  const PacketKey& key) {
    const __m256i words = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(&key[Key::destination]));
    const __m256i fields = _mm256_permutevar8x32_epi32(words, _mm256_setr_epi32(0, 0, 1, 1, 2, 2, 3, 3));
    uint32_t fits = Matches(first, fields) | Matches(second, fields) << 8;
    fits &= fits >> 4;
    fits &= fits >> 2;
    return (fits & 0x3) | ((fits >> 6) & 0xc);
  }

 private:
  [[gnu::target(SBLP_AVX2)]] static uint32_t Matches(const uint32_t* line, __m256i fields) {
    // Byte shuffles that widen the octets of `Leaf::protocols` into the last two words. -1 gives zero.
    const __m256i pick_lows = _mm256_setr_epi32(-1, -1, -1, -1, -1, -1, -0x100 | 8, -0x100 | 10);
    const __m256i pick_spans =
        _mm256_setr_epi32(-1, -1, -1, -1, 0x03020100, 0x07060504, -0x100 | 9, -0x100 | 11);
    const __m256i values = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(line + Leaf::destination));
    const __m256i masks = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(line + Leaf::destinationMask));
    const __m256i lows = _mm256_blend_epi32(values, _mm256_shuffle_epi8(masks, pick_lows), 0xc0);
    const __m256i addresses = _mm256_xor_si256(_mm256_and_si256(fields, masks), values);
    const __m256i ranges =
        _mm256_subs_epu16(_mm256_sub_epi16(fields, lows), _mm256_shuffle_epi8(masks, pick_spans));
    const __m256i misses = _mm256_blend_epi32(addresses, ranges, 0xf0);
    return _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(misses, _mm256_setzero_si256())));
  }
};

// The byte permutation that turns two lines into four entries of four words, laid out like the key.
constexpr std::array<uint8_t, 64> EntryPermutation(int first_field, int protocol_octet) {
  std::array<uint8_t, 64> sources{};
  for (int byte = 0; byte < 64; byte++) {
    const int entry = byte / 16;
    const int field = byte / 4 % 4;
    const int half = entry % 2;
    const int in_line = field < 3 ? (first_field + field * 2 + half) * 4 + byte % 4
                                  : Leaf::protocols * 4 + half * 2 + protocol_octet;
    sources[byte] = entry / 2 * CacheLine::bytes + in_line;
  }
  return sources;
}

// All four entries in one register.
struct Avx512Leaf {
  [[gnu::target(SBLP_AVX512)]] static uint32_t SlotOf(const uint32_t* cut, uint32_t value) {
    const __m512i values = _mm512_set1_epi32(static_cast<int>(value));
    const __mmask16 first = _mm512_cmpgt_epu32_mask(values, _mm512_loadu_si512(cut));
    const __mmask16 second = _mm512_cmpgt_epu32_mask(values, _mm512_loadu_si512(cut + CacheLine::words));
    return __builtin_popcount(_mm512_kunpackw(second, first) >> CutNode::limits);
  }

  [[gnu::target(SBLP_AVX512)]] static uint32_t Hits(const uint32_t* first, const uint32_t* second,
                                                    const PacketKey& key) {
    static constexpr auto kValues = EntryPermutation(Leaf::destination, 0);
    static constexpr auto kMasks = EntryPermutation(Leaf::destinationMask, 1);
    constexpr __mmask64 kUsedBytes = 0x1fff1fff1fff1fff;
    constexpr __mmask32 kRanges = 0xf0f0f0f0;
    const __m512i one = _mm512_loadu_si512(first);
    const __m512i other = _mm512_loadu_si512(second);
    const __m512i values =
        _mm512_maskz_permutex2var_epi8(kUsedBytes, one, _mm512_loadu_si512(&kValues), other);
    const __m512i masks = _mm512_maskz_permutex2var_epi8(kUsedBytes, one, _mm512_loadu_si512(&kMasks), other);
    const __m128i words = _mm_loadu_si128(reinterpret_cast<const __m128i*>(&key[Key::destination]));
    const __m512i fields = _mm512_maskz_broadcast_i32x4(0xffff, words);
    const __m512i addresses = _mm512_xor_si512(_mm512_and_si512(fields, masks), values);
    const __m512i misses =
        _mm512_mask_subs_epu16(addresses, kRanges, _mm512_sub_epi16(fields, values), masks);
    // Two bits for each entry: whether its addresses match, and whether its ranges do.
    const uint32_t fits = _mm512_testn_epi64_mask(misses, misses);
    return _pext_u32(fits & (fits >> 1), 0x55);
  }

  [[gnu::target(SBLP_AVX512)]] static size_t Select(const Visit* visits, size_t count, uint32_t bit,
                                                    Visit* selected) {
    size_t kept = 0;
    for (size_t index = 0; index < count; index += 8) {
      const __m512i eight = _mm512_loadu_si512(visits + index);
      const auto present = static_cast<__mmask8>(_bzhi_u32(0xff, std::min<size_t>(count - index, 8)));
      const __mmask8 chosen =
          _mm512_mask_test_epi64_mask(present, eight, _mm512_set1_epi64(int64_t{bit} << 32));
      _mm512_storeu_si512(selected + kept, _mm512_maskz_compress_epi64(chosen, eight));
      kept += __builtin_popcount(chosen);
    }
    return kept;
  }
};

#endif

}  // namespace sblp
