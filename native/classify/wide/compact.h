// Compares a group of packets with compact leaves, each lane with a leaf of its own.
#pragma once

#include "../compact.h"
#include "packet.h"

namespace sblp::SBLP_LANES {

// Non-zero in each lane where a port lies outside its range. `half` picks the entry within the word of spans.
SBLP_WIDE Words PortMisses(Words ports, Words lows, Words spans, int half) {
  // The shuffle puts each span into the upper octet of a half word, and the shift then sign-extends it.
  const Words order = RepeatFour(0x01800080, 0x05800480, 0x09800880, 0x0d800c80) + half * 0x02000200U;
  const auto widths = Words(Halves(ShuffleOctets(spans, order)) >> 8);
  return SubtractHalvesToZero(Words(UnsignedHalves(ports) - UnsignedHalves(lows)), widths);
}

// The outcome of the first entry that matches, or the no-match outcome, in the leaves at the byte `offsets`.
template <bool kIsIpv6>
SBLP_WIDE Words MatchCompact(const Table& table, const uint32_t* offsets, Keys keys, const Sides& sides) {
  std::array<Words, (kIsIpv6 ? 2 : 1) * size_t{CacheLine::words}> leaf;
#pragma GCC unroll 4
  for (size_t word = 0; word < leaf.size(); word += 8) {
    const Columns columns = ReadColumns(table.heap + word, offsets);
#pragma GCC unroll 8
    for (size_t column = 0; column < columns.size(); column++) leaf[word + column] = columns[column];
  }
  Words local_misses{};
  if constexpr (kIsIpv6) {
    local_misses = ((keys[sides.local_high + 2] & leaf[Compact::localHostMask]) ^ leaf[Compact::localHost]) |
                   ((keys[sides.local] & leaf[Compact::localHostMask + 1]) ^ leaf[Compact::localHost + 1]);
  }
  Words outcomes = leaf[Compact::outcomes + CompactForm::entries];
#pragma GCC unroll 4
  for (int place = CompactForm::entries - 1; place >= 0; place--) {
    const Words host_bits = leaf[Compact::outcomes + place] & 0xff;
    const Words protocols = (leaf[Compact::protocols] >> (place * 8)) & 0xff;
    Words misses = local_misses | ShiftDown(keys[sides.remote] ^ leaf[Compact::remote + place], host_bits) |
                   PortMisses(keys[Key::ports], leaf[Compact::portsLow + place],
                              leaf[Compact::spans + place / 2], place % 2) |
                   Only(~Equal(protocols, 0xff), protocols ^ keys[Key::protocol]);
    if constexpr (kIsIpv6) {
#pragma GCC unroll 3
      for (int word = 0; word < 3; word++) {
        const Words wanted = leaf[Compact::remoteHigh + word * CompactForm::entries + place];
        const Words ignored = SubtractHalvesToZero(host_bits, All(32 * (3 - word)));
        misses |= ShiftDown(keys[sides.remote_high + word] ^ wanted, ignored);
      }
    }
    outcomes = Choose(Equal(misses, 0), leaf[Compact::outcomes + place], outcomes);
  }
  return outcomes;
}

}  // namespace sblp::SBLP_LANES
