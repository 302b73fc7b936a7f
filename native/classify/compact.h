// Two ways to compare a key with the four entries of a compact leaf. src/engine/classifiers/compact.ts is
// their twin. Each `Hits` returns one bit for each entry whose far address, ports and protocol fit.
#pragma once

#include <bit>

#include "leaf.h"

namespace sblp {

// Where a key has the UE's own address, and where the far end's.
struct Sides {
  int32_t near_high;
  int32_t near;
  int32_t far_high;
  int32_t far;
};

constexpr Sides kDownlinkSides = {Key::destinationHigh, Key::destination, Key::sourceHigh, Key::source};
constexpr Sides kUplinkSides = {Key::sourceHigh, Key::source, Key::destinationHigh, Key::destination};

struct PortableCompact {
  template <bool kIsIpv6>
  static uint32_t Hits(const uint32_t* leaf, const PacketKey& key, const Sides& sides) {
    uint32_t hits = 0;
    for (int place = 0; place < CompactForm::entries; place++) {
      const uint32_t* entry = leaf + place;
      const uint32_t low = entry[Compact::portsLow];
      const uint32_t spans = leaf[Compact::spans + place / 2] >> (place % 2 * 16);
      const auto rank = static_cast<int8_t>(leaf[Compact::ranks] >> (place * 8));
      uint32_t differing_bits = std::bit_width(key[sides.far] ^ entry[Compact::far]);
      for (int word = 2; kIsIpv6 && word >= 0; word--) {
        const uint32_t difference =
            key[sides.far_high + word] ^ entry[Compact::farHigh + word * CompactForm::entries];
        differing_bits = difference != 0 ? std::bit_width(difference) + 32 * (3 - word) : differing_bits;
      }
      // No branches: which entry fits is as good as random.
      const uint32_t misses = static_cast<uint32_t>(differing_bits > (entry[Compact::outcomes] & 0xff)) |
                              Outside(key[Key::ports], low, spans) |
                              Outside(key[Key::ports] >> 16, low >> 16, spans >> 8) |
                              ((key[Key::protocol] ^ rank) & ~(rank >> 7));
      hits |= static_cast<uint32_t>(misses == 0) << place;
    }
    return hits;
  }

 private:
  static uint32_t Outside(uint32_t port, uint32_t low, uint32_t span) {
    return static_cast<uint32_t>(static_cast<uint16_t>(port - low) >
                                 static_cast<uint16_t>(static_cast<int8_t>(span)));
  }
};

#if defined(__x86_64__)

// One entry in each of four lanes. A shift by 32 or more leaves nothing, which suits a short prefix.
struct Avx2Compact {
  template <bool kIsIpv6>
  [[gnu::target(SBLP_AVX2)]] static uint32_t Hits(const uint32_t* leaf, const PacketKey& key,
                                                  const Sides& sides) {
    const __m128i host_bits = _mm_and_si128(Field(leaf, Compact::outcomes), Four(0xff));
    const __m128i spans = _mm_cvtepi8_epi16(Field(leaf, Compact::spans));
    const __m128i ranks = _mm_cvtepi8_epi32(Field(leaf, Compact::ranks));
    __m128i misses = _mm_srlv_epi32(Four(key[sides.far]) ^ Field(leaf, Compact::far), host_bits);
    misses |= _mm_subs_epu16(_mm_sub_epi16(Four(key[Key::ports]), Field(leaf, Compact::portsLow)), spans);
    misses |= _mm_andnot_si128(_mm_srai_epi32(ranks, 31), Four(key[Key::protocol]) ^ ranks);
    for (int word = 0; kIsIpv6 && word < 3; word++) {
      const __m128i wanted = Field(leaf, Compact::farHigh + word * CompactForm::entries);
      misses |= _mm_srlv_epi32(Four(key[sides.far_high + word]) ^ wanted,
                               _mm_subs_epu16(host_bits, Four(32 * (3 - word))));
    }
    return _mm_movemask_ps(_mm_castsi128_ps(_mm_cmpeq_epi32(misses, _mm_setzero_si128())));
  }

 private:
  [[gnu::target(SBLP_AVX2)]] static __m128i Field(const uint32_t* leaf, int32_t position) {
    return _mm_loadu_si128(reinterpret_cast<const __m128i*>(leaf + position));
  }

  [[gnu::target(SBLP_AVX2)]] static __m128i Four(uint32_t word) {
    return _mm_set1_epi32(static_cast<int>(word));
  }
};

#endif

// The rule of the first entry that fits, or the leaf's last resort.
template <typename Comparison, bool kIsIpv6>
uint32_t MatchCompact(const uint32_t* leaf, const PacketKey& key, const Sides& sides) {
  uint32_t hits = Comparison::template Hits<kIsIpv6>(leaf, key, sides);
  if constexpr (kIsIpv6) {
    const uint32_t difference =
        ((key[sides.near_high + 2] & leaf[Compact::nearHostMask]) ^ leaf[Compact::nearHost]) |
        ((key[sides.near] & leaf[Compact::nearHostMask + 1]) ^ leaf[Compact::nearHost + 1]);
    hits = difference == 0 ? hits : 0;
  }
  return leaf[Compact::outcomes + __builtin_ctz(hits | 1U << CompactForm::entries)] >> CompactForm::ruleShift;
}

}  // namespace sblp
