/**
 * The Internet checksum of a range of octets (RFC 1071). `initial` is a plain sum of further 16-bit words,
 * such as a pseudo-header's. A range that holds its own correct checksum gives zero.
 */
export function internetChecksum(bytes: Uint8Array, start = 0, end = bytes.length, initial = 0): number {
  let sum = initial;
  let at = start;
  for (; at + 1 < end; at += 2) sum += (bytes[at] << 8) | bytes[at + 1];
  if (at < end) sum += bytes[at] << 8;
  while (sum > 0xffff) sum = (sum & 0xffff) + Math.floor(sum / 0x10000);
  return sum ^ 0xffff;
}

/** The CRC-32C polynomial, bit-reversed because the CRC takes the least significant bit first. */
const CASTAGNOLI_POLYNOMIAL = 0x82f63b78;

const CRC_OF_OCTET = Int32Array.from({ length: 256 }, (_, octet) => {
  let crc = octet;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ CASTAGNOLI_POLYNOMIAL : crc >>> 1;
  return crc;
});

/** The checksum of SCTP (RFC 9260 §6.8). */
export function crc32c(bytes: Uint8Array): number {
  let crc = -1;
  for (const octet of bytes) crc = CRC_OF_OCTET[(crc ^ octet) & 0xff] ^ (crc >>> 8);
  return ~crc >>> 0;
}
