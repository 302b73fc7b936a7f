import { ByteReader, numberBytes } from '../../base/bytes.js';
import { InputError } from '../../base/errors.js';
import { addressBytes, type Family, readAddress } from '../../net/address.js';
import type { Filter, PortRange } from '../../net/filter.js';
import { type MaskedAddress, maskAddress, prefixLengthOf, prefixOf } from '../../net/prefix.js';
import { PROTOCOLS_WITH_PORTS, Protocol } from '../../net/protocols.js';
import { Cause, Rejection } from './causes.js';

/** What a packet filter asks of a packet (TS 24.008 table 10.5.162). The local end is the UE. */
export interface Components extends Pick<Filter, 'protocol' | 'spi' | 'tos' | 'flowLabel'> {
  readonly remoteAddress?: MaskedAddress;
  readonly localAddress?: MaskedAddress;
  readonly localPorts?: PortRange;
  readonly remotePorts?: PortRange;
}

/** One encoding of a field. `encode` returns undefined for a value that needs another component type. */
interface ComponentCodec<T> {
  decode(reader: ByteReader): T;
  encode(value: T): Uint8Array | undefined;
}

const syntaxError = (message: string) =>
  new Rejection(Cause.filterSyntacticError, `a packet filter ${message}`);

const masked = (family: Family): ComponentCodec<MaskedAddress> => ({
  decode(reader) {
    const read = () => readAddress(family, reader.bytes(family === 4 ? 4 : 16));
    return maskAddress(read(), read().words);
  },
  encode: (value) =>
    value.family === family
      ? Buffer.concat([value, { family, words: value.mask }].map(addressBytes))
      : undefined,
});

const ipv6Prefix: ComponentCodec<MaskedAddress> = {
  decode(reader) {
    const address = readAddress(6, reader.bytes(16));
    const length = reader.number(1);
    if (length > 128) throw syntaxError(`has the prefix length ${length}`);
    return prefixOf(address, length);
  },
  encode(value) {
    const length = value.family === 6 ? prefixLengthOf(value) : undefined;
    return length === undefined ? undefined : Buffer.of(...addressBytes(value), length);
  },
};

const number = (octets: number, bits = octets * 8): ComponentCodec<number> => ({
  decode: (reader) => reader.number(octets) % 2 ** bits,
  encode: (value) => numberBytes(value, octets),
});

const port: ComponentCodec<PortRange> = {
  decode(reader) {
    const low = reader.number(2);
    return { low, high: low };
  },
  encode: ({ low, high }) => (low === high ? numberBytes(low, 2) : undefined),
};

const portRange: ComponentCodec<PortRange> = {
  decode: (reader) => ({ low: reader.number(2), high: reader.number(2) }),
  encode: ({ low, high }) => numberBytes(low * 0x10000 + high, 4),
};

const tos: ComponentCodec<NonNullable<Filter['tos']>> = {
  decode(reader) {
    const [value, mask] = reader.bytes(2);
    return { value: value & mask, mask };
  },
  encode: ({ value, mask }) => Buffer.of(value, mask),
};

/** If a field has two component types, the first that can hold the value is sent. */
const COMPONENTS: readonly (readonly [
  type: number,
  field: keyof Components,
  codec: ComponentCodec<unknown>,
])[] = [
  [0x10, 'remoteAddress', masked(4)],
  [0x11, 'localAddress', masked(4)],
  [0x21, 'remoteAddress', ipv6Prefix],
  [0x20, 'remoteAddress', masked(6)],
  [0x23, 'localAddress', ipv6Prefix],
  [0x30, 'protocol', number(1)],
  [0x40, 'localPorts', port],
  [0x41, 'localPorts', portRange],
  [0x50, 'remotePorts', port],
  [0x51, 'remotePorts', portRange],
  [0x60, 'spi', number(4)],
  [0x70, 'tos', tos],
  [0x80, 'flowLabel', number(3, 20)],
];

export function decodeComponents(contents: Uint8Array): Components {
  const reader = new ByteReader(contents, () => syntaxError('has a component that is cut short'));
  const components: Record<string, unknown> = {};
  if (contents.length === 0) throw syntaxError('has no component');
  while (reader.remaining > 0) {
    const type = reader.number(1);
    const [, field, codec] = COMPONENTS.find(([known]) => known === type) ?? [];
    if (field === undefined || codec === undefined)
      throw syntaxError(`has the unknown component 0x${type.toString(16)}`);
    if (field in components) throw syntaxError(`gives its ${field} twice`);
    components[field] = codec.decode(reader);
  }
  return components;
}

export function encodeComponents(components: Components): Buffer {
  const left = new Set(
    COMPONENTS.map(([, field]) => field).filter((field) => components[field] !== undefined),
  );
  const parts = COMPONENTS.flatMap(([type, field, codec]) => {
    const value = left.has(field) ? codec.encode(components[field]) : undefined;
    if (value === undefined) return [];
    left.delete(field);
    return [Buffer.of(type), value];
  });
  if (left.size > 0) throw new InputError(`a TFT has no component for that ${[...left].join(' or ')}`);
  return Buffer.concat(parts);
}

/** Why no packet of these families could ever match, if that is so. */
export function contradictionIn(components: Components, families: readonly Family[]): string | undefined {
  const { remoteAddress, localAddress, localPorts, remotePorts, protocol, spi, flowLabel } = components;
  const demanded = [remoteAddress?.family, localAddress?.family, flowLabel === undefined ? undefined : 6];
  if (!families.some((family) => demanded.every((demand) => (demand ?? family) === family))) {
    return 'asks for an IP version that it cannot have';
  }
  const ranges = [localPorts, remotePorts].filter((range) => range !== undefined);
  if (ranges.some(({ low, high }) => low > high)) return 'has a port range that runs backwards';
  if (ranges.length > 0 && (spi !== undefined || !PROTOCOLS_WITH_PORTS.includes(protocol ?? Protocol.udp))) {
    return 'asks for ports of a protocol that has none';
  }
  const hasSpi = protocol === undefined || protocol === Protocol.esp || protocol === Protocol.ah;
  return spi !== undefined && !hasSpi ? 'asks for the SPI of a protocol that has none' : undefined;
}
