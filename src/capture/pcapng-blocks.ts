// The numbers of the pcapng format (draft-ietf-opsawg-pcapng).

export const Block = {
  section: 0x0a0d0d0a,
  interface: 1,
  obsoletePacket: 2,
  simplePacket: 3,
  statistics: 5,
  enhancedPacket: 6,
} as const;

export const BlockOption = {
  end: 0,
  comment: 1,
  name: 2,
  dropped: 5,
  timestampResolution: 9,
  timestampOffset: 14,
} as const;

export const BYTE_ORDER_MAGIC = 0x1a2b3c4d;

/** The octets around a block's body: its type and length in front, and the length again at the end. */
export const BLOCK_OVERHEAD = 12;

/** The offset of the frame's bytes in an Enhanced Packet Block or an obsolete Packet Block. */
export const FRAME_OFFSET = 28;

export const STATISTICS_OPTIONS_OFFSET = 20;

export function padded(length: number): number {
  return (length + 3) & ~3;
}
