// Packets as they are on the wire, and the frames that offloads make of them. A layer is a function from its
// payload and the packet's number in its flow to `{ protocol, bytes }`, with `seal` to write a checksum that needs
// the addresses.

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const word = (value) => Buffer.of(value >> 8, value);

/** The one's complement sum of RFC 1071. */
function sum(...parts) {
  const bytes = Buffer.concat([...parts, Buffer.of(0)]);
  let total = 0;
  for (let at = 0; at + 1 < bytes.length; at += 2) total += bytes.readUInt16BE(at);
  return total % 0xffff || 0xffff;
}

/** In a merged frame the innermost checksum is partial: it covers only the pseudo-header. */
function transport(protocol, bytes, offset, isPartial) {
  const seal = (addresses) => {
    const pseudoHeader = Buffer.concat([
      addresses,
      word(protocol),
      word(bytes.length >> 16),
      word(bytes.length),
    ]);
    const checksum = isPartial ? sum(pseudoHeader) : 0xffff - sum(pseudoHeader, bytes);
    bytes.writeUInt16BE(checksum || (protocol === 17 ? 0xffff : 0), offset);
  };
  return { protocol, bytes, seal };
}

export const SEGMENT = 1000;

export const tcp = ({ bytes, isPartial }, number) => {
  const header = hex('01bb 1388 00000000 00000001 5010 1000 0000 0000');
  header.writeUInt32BE(1 + number * SEGMENT, 4);
  return transport(6, Buffer.concat([header, bytes]), 16, isPartial);
};

export const udp = ({ bytes, isPartial }) =>
  transport(17, Buffer.concat([hex('01bb 1388'), word(8 + bytes.length), word(0), bytes]), 6, isPartial);

/** The length fields are zero above 64 KiB, as in BIG TCP. */
const lengthField = (length) => word(length > 0xffff ? 0 : length);

export const ipv4 = ({ protocol, bytes, seal }, number) => {
  const addresses = hex('cb007107 0a2d0002');
  seal?.(addresses);
  const fields = [
    hex('4500'),
    lengthField(20 + bytes.length),
    word(70 + number),
    Buffer.of(0x40, 0, 64, protocol),
  ];
  const checksum = word(0xffff - sum(...fields, addresses));
  return { protocol: 4, bytes: Buffer.concat([...fields, checksum, addresses, bytes]) };
};

export const ipv6 = (inner) => {
  const addresses = hex('20010db8ffff00000000000000000007 20010db8000000020000000000000001');
  inner.seal?.(addresses);
  const jumbo = Buffer.concat([
    hex('00c204'),
    word((inner.bytes.length + 8) >> 16),
    word(inner.bytes.length + 8),
  ]);
  const { protocol, bytes } = inner.bytes.length > 0xffff ? extension(0, jumbo, inner) : inner;
  const header = [hex('60000000'), lengthField(bytes.length), Buffer.of(protocol, 64), addresses];
  return { protocol: 41, bytes: Buffer.concat([...header, bytes]) };
};

function extension(type, body, { protocol, bytes, seal }) {
  const extended = Buffer.concat([Buffer.of(protocol), body, bytes]);
  const sealInside = (addresses) => {
    seal(addresses);
    bytes.copy(extended, 1 + body.length);
  };
  return { protocol: type, bytes: extended, seal: sealInside };
}

export const destinationOptions = (inner) => extension(60, hex('00 0104 00000000'), inner);

/** The pseudo-header has the final destination (RFC 8200 §8.1). */
export const routingHeader = (inner) => {
  const last = hex('20010db8000000020000000000000099');
  const seal = (addresses) => inner.seal(Buffer.concat([addresses.subarray(0, 16), last]));
  return extension(43, Buffer.concat([hex('02 02 01 00000000'), last]), { ...inner, seal });
};

const etherType = (protocol) => hex(protocol === 4 ? '0800' : '86dd');

export const greWithChecksumAndKey = ({ protocol, bytes }) => {
  const packet = Buffer.concat([hex('a000'), etherType(protocol), hex('00000000 0000002a'), bytes]);
  packet.writeUInt16BE(0xffff - sum(packet), 4);
  return { protocol: 47, bytes: packet };
};

export const greWithSequence = ({ protocol, bytes }, number) => ({
  protocol: 47,
  bytes: Buffer.concat([hex('1000'), etherType(protocol), word(0), word(number), bytes]),
});

export const vxlan = ({ protocol, bytes }) => ({
  bytes: Buffer.concat([hex('08000000 00002a00 020000000003 020000000004'), etherType(protocol), bytes]),
});

/** `layers` go from the outside in. */
export function build(layers, bytes, number = 0, isPartial = false) {
  return layers.reduceRight((inner, layer) => layer(inner, number), { bytes, isPartial }).bytes;
}

/** A flow's packets, and the one frame with its offload header that stands for them. */
export function mergedFlow(layers, length = 3 * SEGMENT + 333, isPartial = true) {
  const payload = Buffer.alloc(length, 'a payload of odd length');
  const packets = Array.from({ length: Math.ceil(length / SEGMENT) }, (_, number) =>
    build(layers, payload.subarray(number * SEGMENT, (number + 1) * SEGMENT), number),
  );
  const frame = build(layers, payload, 0, isPartial);
  const isTcp = layers.at(-1) === tcp;
  const gsoType = isTcp ? (layers.findLast((layer) => layer === ipv4 || layer === ipv6) === ipv4 ? 1 : 4) : 5;
  const checksum = { start: frame.length - length - (isTcp ? 20 : 8), offset: isTcp ? 16 : 6 };
  return { packets, frame, offload: { gsoType, size: SEGMENT, ...(isPartial && checksum) } };
}
