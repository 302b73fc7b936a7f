// ../compact.h for sixteen packets at a time, each with a leaf of its own.
#pragma once

#include "../compact.h"
#include "packet.h"

namespace sblp::wide {

// What is left of each port after taking away its range's low end, and then its span.
SBLP_WIDE Words PortMisses(Words ports, Words lows, Words spans, int half) {
  // Each span goes into the upper octet of its port, and is extended by its sign from there.
  const __m512i order = _mm512_set4_epi32(0x0d800c80, 0x09800880, 0x05800480, 0x01800080);
  const __m512i octets = _mm512_shuffle_epi8(__m512i(spans), __m512i(Words(order) + half * 0x02000200U));
  const __m512i beyond = _mm512_sub_epi16(__m512i(ports), __m512i(lows));
  return Words(_mm512_subs_epu16(beyond, _mm512_srai_epi16(octets, 8)));
}

// The outcome of the first entry that fits, or the last resort, in the leaves at `offsets`.
template <bool kIsIpv6>
SBLP_WIDE Words MatchCompact(const Table& table, const uint32_t* offsets, Keys keys, const Sides& sides) {
  std::array<Words, (kIsIpv6 ? 2 : 1) * size_t{Line::words}> leaf;
#pragma GCC unroll 4
  for (size_t word = 0; word < leaf.size(); word += 8) {
    const Columns columns = ReadColumns(table.heap + word, offsets);
#pragma GCC unroll 8
    for (size_t column = 0; column < columns.size(); column++) leaf[word + column] = columns[column];
  }
  Words near_misses{};
  if constexpr (kIsIpv6) {
    near_misses = ((keys[sides.near_high + 2] & leaf[Compact::nearHostMask]) ^ leaf[Compact::nearHost]) |
                  ((keys[sides.near] & leaf[Compact::nearHostMask + 1]) ^ leaf[Compact::nearHost + 1]);
  }
  Words outcomes = leaf[Compact::outcomes + CompactForm::entries];
#pragma GCC unroll 4
  for (int place = CompactForm::entries - 1; place >= 0; place--) {
    const Words host_bits = leaf[Compact::outcomes + place] & 0xff;
    const Words ranks = (leaf[Compact::ranks] >> (place * 8)) & 0xff;
    Words misses = near_misses | ShiftDown(keys[sides.far] ^ leaf[Compact::far + place], host_bits) |
                   PortMisses(keys[Key::ports], leaf[Compact::portsLow + place],
                              leaf[Compact::spans + place / 2], place % 2) |
                   Only(~Equal(ranks, 0xff), ranks ^ keys[Key::protocol]);
    if constexpr (kIsIpv6) {
#pragma GCC unroll 3
      for (int word = 0; word < 3; word++) {
        const Words wanted = leaf[Compact::farHigh + word * CompactForm::entries + place];
        const __m512i ignored = _mm512_subs_epu16(__m512i(host_bits), __m512i(All(32 * (3 - word))));
        misses |= ShiftDown(keys[sides.far_high + word] ^ wanted, Words(ignored));
      }
    }
    outcomes = Choose(Equal(misses, 0), leaf[Compact::outcomes + place], outcomes);
  }
  return outcomes;
}

}  // namespace sblp::wide
