// Reads and writes header fields in network byte order, and computes the Internet checksum.
#pragma once

#include <endian.h>

#include <bit>
#include <cstdint>
#include <cstring>

namespace sblp {

template <typename Value>
Value ReadUnaligned(const uint8_t* bytes) {
  Value value;
  std::memcpy(&value, bytes, sizeof value);
  return value;
}

template <typename Value>
void WriteUnaligned(uint8_t* bytes, Value value) {
  std::memcpy(bytes, &value, sizeof value);
}

inline uint32_t Read16(const uint8_t* bytes) { return be16toh(ReadUnaligned<uint16_t>(bytes)); }
inline uint32_t Read32(const uint8_t* bytes) { return be32toh(ReadUnaligned<uint32_t>(bytes)); }
inline void Write16(uint8_t* bytes, uint32_t value) { WriteUnaligned<uint16_t>(bytes, htobe16(value)); }
inline void Write32(uint8_t* bytes, uint32_t value) { WriteUnaligned<uint32_t>(bytes, htobe32(value)); }

// Two 32-bit words in one store.
inline void WritePair(uint8_t* bytes, uint32_t first, uint32_t second) {
  WriteUnaligned<uint64_t>(bytes, htobe64(uint64_t{first} << 32 | second));
}

// Reduces a sum of 16-bit or 32-bit words to their 16-bit one's complement sum (RFC 1071 §2). Adding a
// number to its own rotation leaves the sum of its halves, with the carry wrapped round, in the upper half.
inline uint32_t FoldSum(uint64_t sum) {
  const auto word = static_cast<uint32_t>((sum + std::rotl(sum, 32)) >> 32);
  return (word + std::rotl(word, 16)) >> 16;
}

// The checksum of RFC 1071. `initial` is a plain sum of further words, such as a pseudo-header's. A range
// that holds its own correct checksum gives zero.
inline uint32_t Checksum(const uint8_t* bytes, size_t length, uint64_t initial = 0) {
  // The sum does not depend on byte order, so words are added as they lie in memory and swapped once.
  uint64_t sum = 0;
  size_t at = 0;
  for (; at + 4 <= length; at += 4) sum += ReadUnaligned<uint32_t>(bytes + at);
  if (length % 4 >= 2) initial += Read16(bytes + at);
  if (length % 2 != 0) initial += uint32_t{bytes[length - 1]} << 8;
  return FoldSum(initial + be16toh(FoldSum(sum))) ^ 0xffff;
}

}  // namespace sblp
