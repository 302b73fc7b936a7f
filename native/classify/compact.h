// Compares one key with the four entries of a compact leaf, in portable code or with AVX2. Each `Hits`
// returns one bit for each entry whose remote address, ports and protocol match.
// src/engine/classifiers/compact.ts does the same in TypeScript.
#pragma once

#include <bit>

#include "leaf.h"

namespace sblp {

// Which words of a key hold the UE's own (local) address, and which the remote one.
struct Sides {
  int32_t local_high;
  int32_t local;
  int32_t remote_high;
  int32_t remote;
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
      const auto protocol_index = static_cast<int8_t>(leaf[Compact::protocols] >> (place * 8));
      uint32_t differing_bits = std::bit_width(key[sides.remote] ^ entry[Compact::remote]);
      for (int word = 2; kIsIpv6 && word >= 0; word--) {
        const uint32_t difference =
            key[sides.remote_high + word] ^ entry[Compact::remoteHigh + word * CompactForm::entries];
        differing_bits = difference != 0 ? std::bit_width(difference) + 32 * (3 - word) : differing_bits;
      }
      // No branches, because the processor cannot predict which entry matches.
      const uint32_t misses = static_cast<uint32_t>(differing_bits > (entry[Compact::outcomes] & 0xff)) |
                              Outside(key[Key::ports], low, spans) |
                              Outside(key[Key::ports] >> 16, low >> 16, spans >> 8) |
                              ((key[Key::protocol] ^ protocol_index) & ~(protocol_index >> 7));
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

// One entry in each of four lanes. A shift by 32 or more gives zero, so host bits may exceed a word.
struct Avx2Compact {
  template <bool kIsIpv6>
  [[gnu::target(SBLP_AVX2)]] static uint32_t Hits(const uint32_t* leaf, const PacketKey& key,
                                                  const Sides& sides) {
    const __m128i host_bits = _mm_and_si128(Field(leaf, Compact::outcomes), Four(0xff));
    const __m128i spans = _mm_cvtepi8_epi16(Field(leaf, Compact::spans));
    const __m128i protocols = _mm_cvtepi8_epi32(Field(leaf, Compact::protocols));
    __m128i misses = _mm_srlv_epi32(Four(key[sides.remote]) ^ Field(leaf, Compact::remote), host_bits);
    misses |= _mm_subs_epu16(_mm_sub_epi16(Four(key[Key::ports]), Field(leaf, Compact::portsLow)), spans);
    misses |= _mm_andnot_si128(_mm_srai_epi32(protocols, 31), Four(key[Key::protocol]) ^ protocols);
    for (int word = 0; kIsIpv6 && word < 3; word++) {
      const __m128i wanted = Field(leaf, Compact::remoteHigh + word * CompactForm::entries);
      misses |= _mm_srlv_epi32(Four(key[sides.remote_high + word]) ^ wanted,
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

// The rule of the first entry that matches, or the leaf's no-match rule.
template <typename Comparison, bool kIsIpv6>
uint32_t MatchCompact(const uint32_t* leaf, const PacketKey& key, const Sides& sides) {
  uint32_t hits = Comparison::template Hits<kIsIpv6>(leaf, key, sides);
  if constexpr (kIsIpv6) {
    const uint32_t difference =
        ((key[sides.local_high + 2] & leaf[Compact::localHostMask]) ^ leaf[Compact::localHost]) |
        ((key[sides.local] & leaf[Compact::localHostMask + 1]) ^ leaf[Compact::localHost + 1]);
    hits = difference == 0 ? hits : 0;
  }
  return leaf[Compact::outcomes + __builtin_ctz(hits | 1U << CompactForm::entries)] >> CompactForm::ruleShift;
}

}  // namespace sblp
