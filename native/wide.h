// The AVX-512 kernel's way with the usual packet: sixteen at a time, one in each lane.
#pragma once

#include "leaf.h"
#include "walk.h"

#if defined(__x86_64__)

namespace sblp {

// Takes whole IPv4 packets that have ports and no options. Any other lane is left to the scalar code.
class Avx512Lanes {
 public:
  static constexpr uint32_t kCount = 16;

  // Reads the packets at `offsets`, of which `available` bytes arrived, into keys and IP lengths.
  // Returns a bit for each that it took. The keys of the others are spoilt, and their lengths untouched.
  [[gnu::target(SBLP_AVX512)]] uint32_t Read(const Packets& packets, const uint32_t* offsets,
                                             const uint32_t* available, uint32_t* ip_lengths,
                                             PacketKey* keys) {
    const auto size = static_cast<uint32_t>(std::min<uint64_t>(packets.size, INT32_MAX));
    if (size < kLoadBytes) return 0;
    const Words starts = Load(offsets);
    const Words lengths = Load(available);
    __mmask16 taken = AtMost(starts, Words{} + (size - kLoadBytes)) & AtMost(lengths, size - starts);
    if (taken != kAll) return 0;

    Rows rows;
    for (size_t row = 0; row < rows.size(); row++) {
      const __m256i even =
          _mm256_loadu_si256(reinterpret_cast<const __m256i*>(packets.data + offsets[row * 2]));
      const __m256i odd =
          _mm256_loadu_si256(reinterpret_cast<const __m256i*>(packets.data + offsets[row * 2 + 1]));
      rows[row] = Words(_mm512_maskz_inserti64x4(0xff, _mm512_castsi256_si512(even), odd, 1));
    }
    const Rows header = ToColumns(rows);
    const Words first = SwapBytes(header[0]);
    const Words length = first & 0xffff;
    const Words protocol = (header[2] >> 8) & 0xff;
    const __mmask16 is_udp = Equal(protocol, Words{} + uint32_t{IPPROTO_UDP});
    taken &= Equal(first >> 24, Words{} + 0x45) & AtMost(Words{} + 24, length) & AtMost(length, lengths);
    // The fragment offset and the flag for more fragments, in the order of the wire.
    taken &=
        Equal(header[1] & 0xff3f0000, Words{}) & (is_udp | Equal(protocol, Words{} + uint32_t{IPPROTO_TCP}));

    destinations_ = SwapBytes(header[4]);
    static_assert(kProtocolRanks[IPPROTO_TCP] == 0 && kProtocolRanks[IPPROTO_UDP] == 1);
    const auto rank = Words(_mm512_maskz_set1_epi32(is_udp, 1));
    const Words marks = ((first >> 16) & 0xff) << Mark::tosShift | Mark::hasPorts;
    rows =
        ToRows({destinations_, SwapBytes(header[3]), SwapBytes(header[5]), rank, marks, marks, marks, marks});
    for (size_t row = 0; row < rows.size(); row++) {
      std::memcpy(&keys[row * 2][Key::destination], &rows[row], kLoadBytes);
      const __m256i odd = _mm512_maskz_extracti64x4_epi64(0xf, __m512i(rows[row]), 1);
      std::memcpy(&keys[row * 2 + 1][Key::destination], &odd, kLoadBytes);
    }
    _mm512_mask_storeu_epi32(ip_lengths, taken, __m512i(length));
    return taken;
  }

  // Walks the address trie for the lanes last read, while it has only plain nodes below its root.
  // Returns a bit for each lane whose filters it found.
  [[gnu::target(SBLP_AVX512)]] uint32_t FindUes(const Table& table, uint32_t lanes, uint32_t* links) const {
    const uint32_t root = sblp::Load(table.heap[Root::ipv4]);
    if (root == 0) return 0;
    const uint32_t* node = table.At(root);
    const uint32_t mask = node[AddressNode::mask + Key::destination];
    const __mmask16 inside =
        lanes & Equal(destinations_ & mask, Words{} + node[AddressNode::value + Key::destination]);
    uint32_t shift = ShiftOf(node[AddressNode::depth]);
    Words slots = (destinations_ >> shift) & node[AddressNode::slotMask];
    Words found = Words{} + root;
    for (__mmask16 walking = inside; walking != 0;) {
      const Words positions = (found & -Line::bytes) + (slots + AddressNode::slots) * 4;
      found = Words(_mm512_mask_i32gather_epi32(__m512i(found), walking, __m512i(positions), table.heap, 1));
      walking &= Equal(found & Link::tagMask, Words{} + Tag::plainNode);
      shift = (shift - 8) & 31;
      slots = (destinations_ >> shift) & 0xff;
    }
    _mm512_storeu_si512(links, __m512i(found));
    return inside & ~Equal(found & Link::tagMask, Words{} + Tag::addressNode) & ~Equal(found, Words{});
  }

 private:
  using Words [[gnu::vector_size(64)]] = uint32_t;
  // Either eight words of each of two packets in a register, or one word of all sixteen.
  using Rows = std::array<Words, 8>;

  static constexpr uint32_t kLoadBytes = 32;
  static constexpr __mmask16 kAll = 0xffff;

  [[gnu::target(SBLP_AVX512)]] static Words Load(const uint32_t* words) {
    return Words(_mm512_loadu_si512(words));
  }

  [[gnu::target(SBLP_AVX512)]] static __mmask16 Equal(Words one, Words other) {
    return _mm512_cmpeq_epu32_mask(__m512i(one), __m512i(other));
  }

  [[gnu::target(SBLP_AVX512)]] static __mmask16 AtMost(Words one, Words other) {
    return _mm512_cmple_epu32_mask(__m512i(one), __m512i(other));
  }

  [[gnu::target(SBLP_AVX512)]] static Words SwapBytes(Words words) {
    return Words(_mm512_shuffle_epi8(__m512i(words),
                                     _mm512_set4_epi32(0x0c0d0e0f, 0x08090a0b, 0x04050607, 0x00010203)));
  }

  [[gnu::target(SBLP_AVX512)]] static Words Pick(Words one, Words other, Words places) {
    return Words(_mm512_permutex2var_epi32(__m512i(one), __m512i(places), __m512i(other)));
  }

  // Parting the even words from the odd, three times over, transposes them.
  [[gnu::target(SBLP_AVX512)]] static Rows ToColumns(Rows rows) {
    const Words evens = {0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30};
#pragma GCC unroll 3
    for (int round = 0; round < 3; round++) {
      const Rows before = rows;
#pragma GCC unroll 8
      for (size_t row = 0; row < 8; row++)
        rows[row] =
            Pick(before[row % 4 * 2], before[row % 4 * 2 + 1], evens + static_cast<uint32_t>(row / 4));
    }
    return rows;
  }

  [[gnu::target(SBLP_AVX512)]] static Rows ToRows(Rows rows) {
    const Words pairs = {0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23};
#pragma GCC unroll 3
    for (int round = 0; round < 3; round++) {
      const Rows before = rows;
#pragma GCC unroll 8
      for (size_t row = 0; row < 8; row++)
        rows[row] = Pick(before[row / 2], before[row / 2 + 4], pairs + static_cast<uint32_t>(row % 2 * 8));
    }
    return rows;
  }

  Words destinations_;
};

}  // namespace sblp

#endif
