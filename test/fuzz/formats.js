// How each protocol's bytes fall into parts, for the mutator. None of this uses the parsers under test.

const NOTHING = Buffer.alloc(0);

/**
 * Parts whose head holds their length, in `size` octets at `at`. That length leaves out the head, unless
 * `uncounted` says how many octets it leaves out.
 */
function records({ head: headLength, at, size, uncounted, alignment = 1, order = 'BE', inner }) {
  const padded = (length) => Math.ceil(length / alignment) * alignment;
  return {
    inner,
    read(bytes) {
      const start = typeof headLength === 'number' ? headLength : headLength(bytes);
      if (bytes.length < start) return undefined;
      const end = bytes[`readUInt${order}`](at, size) + (uncounted ?? start);
      if (end < start || end > bytes.length) return undefined;
      return { head: bytes.subarray(0, start), body: bytes.subarray(start, end), size: padded(end) };
    },
    write(head, body) {
      const end = head.length + body.length;
      const bytes = Buffer.concat([head, body], padded(end));
      bytes[`writeUInt${order}`]((end - (uncounted ?? head.length)) % 256 ** size, at, size);
      return bytes;
    },
  };
}

const concatenate = (head, body) => Buffer.concat([head, body]);

/** Parts whose first octet tells their length. */
function fixed(sizeOf) {
  return {
    read(bytes) {
      const size = 1 + sizeOf(bytes[0]);
      return size <= bytes.length
        ? { head: bytes.subarray(0, 1), body: bytes.subarray(1, size), size }
        : undefined;
    },
    write: concatenate,
  };
}

/** A head of fixed length, and then all the rest. */
function behind(length, inner) {
  return {
    read: (bytes) => ({ head: bytes.subarray(0, length), body: bytes.subarray(length), size: bytes.length }),
    write: concatenate,
    inner,
  };
}

/** RFC 3520 §3. */
const TOKEN_ATTRIBUTES = records({ head: 4, at: 0, size: 2, uncounted: 0, alignment: 4 });
export const TOKEN = records({ head: 4, at: 0, size: 2, uncounted: 0, inner: () => TOKEN_ATTRIBUTES });

/** TS 24.008 §10.5.6.12, §10.5.6.3. */
const COMPONENT_SIZES = {
  16: 8,
  17: 8,
  32: 32,
  33: 17,
  35: 17,
  48: 1,
  64: 2,
  65: 4,
  80: 2,
  81: 4,
  96: 4,
  112: 2,
  128: 3,
};
const COMPONENTS = fixed((type) => COMPONENT_SIZES[type]);
const PACKET_FILTERS = records({ head: 3, at: 2, size: 1, inner: () => COMPONENTS });
const PARAMETERS = records({ head: 2, at: 1, size: 1, inner: ([id]) => (id === 1 ? TOKEN : undefined) });
export const TFT = behind(1, ([first]) => (first & 0x0f ? PACKET_FILTERS : PARAMETERS));
const PCO_ITEMS = records({ head: 3, at: 2, size: 1 });
export const PCO = behind(1, () => PCO_ITEMS);

/** TS 29.060 §6, §7.7. */
const ELEMENT_SIZES = { 2: 8, 3: 6, 16: 4, 17: 4, 26: 2, 127: 4 };
const SHORT_ELEMENTS = fixed((type) => ELEMENT_SIZES[type] ?? 1);
const LONG_ELEMENTS = records({ head: 3, at: 1, size: 2 });
const LABELS = records({ head: 1, at: 0, size: 1 });
export const GTP_ELEMENTS = {
  read: (bytes) => (bytes[0] < 128 ? SHORT_ELEMENTS : LONG_ELEMENTS).read(bytes),
  write: (head, body) => (head.length === 1 ? SHORT_ELEMENTS : LONG_ELEMENTS).write(head, body),
  inner: ([type]) => ({ 131: LABELS, 132: PCO, 137: TFT })[type],
};
const gtp = (inner) =>
  records({ head: ([flags]) => (flags & 7 ? 12 : 8), at: 2, size: 2, uncounted: 8, inner });
export const GTP_C = gtp(() => GTP_ELEMENTS);

const IPV4 = records({ head: 20, at: 2, size: 2, uncounted: 0 });
const IPV6 = records({ head: 40, at: 4, size: 2 });
export const IP = {
  read: (bytes) => (bytes[0] >> 4 === 6 ? IPV6 : IPV4).read(bytes),
  write: (head, body) => (head.length === 40 ? IPV6 : IPV4).write(head, body),
};
export const GTP_U = gtp(() => IP);

/** X.690 §8.1.3. */
const [SHORT_VALUES, LONG_VALUES] = [
  records({ head: 2, at: 1, size: 1 }),
  records({ head: 4, at: 2, size: 2 }),
];
export const BER = {
  read: (bytes) => (bytes[1] === 0x82 ? LONG_VALUES : SHORT_VALUES).read(bytes),
  write: ([tag], body) =>
    body.length < 0x80
      ? SHORT_VALUES.write(Buffer.of(tag, 0), body)
      : LONG_VALUES.write(Buffer.of(tag, 0x82, 0, 0), body),
};

/** RFC 2748 §2, RFC 3084 §4. */
const objects = (inner) => records({ head: 4, at: 0, size: 2, uncounted: 0, alignment: 4, inner });
export const COPS_PR = objects(() => BER);
export const COPS_OBJECTS = objects((head) =>
  [0x0605, 0x0902].includes(head.readUInt16BE(2)) ? COPS_PR : undefined,
);
export const COPS = records({ head: 8, at: 4, size: 4, uncounted: 0, inner: () => COPS_OBJECTS });

/** Parts that each end in one of the `separators`. */
function text(separators, inner) {
  return {
    read(bytes) {
      const size = bytes.findIndex((octet) => separators.includes(String.fromCharCode(octet))) + 1;
      if (size === 0) return { head: NOTHING, body: bytes, size: bytes.length };
      return { head: bytes.subarray(size - 1, size), body: bytes.subarray(0, size - 1), size };
    },
    write: (head, body) => Buffer.concat([body, head]),
    inner,
  };
}

const FIELDS = text('=:/.,-[]\r');
export const WORDS = text(' ', () => FIELDS);
export const LINES = text('\n', () => WORDS);

/** RFC 6733 §3, §4.1. */
const GROUPS = [260, 279, 284, 297, 443, 502, 508, 510, 517, 519];
const FLOW_DESCRIPTION = 507;
export const AVPS = records({
  head: (bytes) => (bytes[4] & 0x80 ? 12 : 8),
  at: 5,
  size: 3,
  uncounted: 0,
  alignment: 4,
  inner(head) {
    if (GROUPS.includes(head.readUInt32BE(0))) return AVPS;
    return head.readUInt32BE(0) === FLOW_DESCRIPTION ? WORDS : undefined;
  },
});
export const DIAMETER = records({ head: 20, at: 1, size: 3, uncounted: 0, inner: () => AVPS });

/** Little-endian files only. The others get mutations of their octets. */
const PCAP_RECORDS = records({ head: 16, at: 8, size: 4, order: 'LE' });
export const PCAP = behind(24, () => PCAP_RECORDS);
const BLOCKS = records({ head: 8, at: 4, size: 4, uncounted: -4, alignment: 4, order: 'LE' });
export const PCAPNG = {
  read(bytes) {
    const block = BLOCKS.read(bytes);
    return block && { ...block, size: block.size + 4 };
  },
  write(head, body) {
    const block = BLOCKS.write(head, Buffer.concat([body], (body.length + 3) & ~3));
    return Buffer.concat([block, block.subarray(4, 8)]);
  },
};
