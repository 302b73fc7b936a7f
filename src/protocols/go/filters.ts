import { InputError } from '../../base/errors.js';
import { addressBytes, type Family, readAddress } from '../../net/address.js';
import { type Direction, type Filter, type FilterSide, formatFilter } from '../../net/filter.js';
import { ADDRESS_BITS, prefixLengthOf, prefixOf } from '../../net/prefix.js';
import { attributeFault, type Instance, type ValuesOf } from '../cops/provisioning/classes.js';
import { ClassError } from '../cops/provisioning/errors.js';
import { ANY_PROTOCOL, ANY_VALUE, type IpFilter } from '../cops/provisioning/framework.js';

// Between a `Filter` and a frwkIpFilter (RFC 3318 §5). The address type `unknown` stands for both families.

type FilterValues = ValuesOf<typeof IpFilter>;

const SOURCE = {
  address: 'srcAddr',
  length: 'srcPrefixLength',
  low: 'srcL4PortMin',
  high: 'srcL4PortMax',
} as const;
const DESTINATION = {
  address: 'dstAddr',
  length: 'dstPrefixLength',
  low: 'dstL4PortMin',
  high: 'dstL4PortMax',
} as const;

const ALL_PORTS = { low: 0, high: 0xffff };
const WILDCARDS = { 4: new Uint8Array(4), 6: new Uint8Array(16) };
const NO_ADDRESS = new Uint8Array(0);

/** Throws rather than send a filter that would match more than this one. */
export function filterValues(filter: Filter): FilterValues {
  const family = familyOf(filter.destination) ?? familyOf(filter.source);
  const source = sideValues(filter.source, family);
  const destination = sideValues(filter.destination, family);
  const { protocol, spi, tos, flowLabel } = filter;
  if (!source || !destination || protocol === ANY_PROTOCOL || (spi ?? tos ?? flowLabel) !== undefined) {
    throw new InputError(`Go cannot carry the filter "${formatFilter(filter)}"`);
  }
  return {
    addrType: family === undefined ? 'unknown' : `ipv${family}`,
    dstAddr: destination.bytes,
    dstPrefixLength: destination.length,
    srcAddr: source.bytes,
    srcPrefixLength: source.length,
    dscp: ANY_VALUE,
    flowId: ANY_VALUE,
    protocol: protocol ?? ANY_PROTOCOL,
    dstL4PortMin: destination.ports.low,
    dstL4PortMax: destination.ports.high,
    srcL4PortMin: source.ports.low,
    srcL4PortMax: source.ports.high,
  };
}

function familyOf({ address }: FilterSide): Family | undefined {
  return typeof address === 'string' ? undefined : address.family;
}

function sideValues({ address, ports = [ALL_PORTS] }: FilterSide, family: Family | undefined) {
  if (address === 'assigned' || ports.length !== 1) return undefined;
  if (address === 'any')
    return { bytes: family ? WILDCARDS[family] : NO_ADDRESS, length: 0, ports: ports[0] };
  const length = address.family === family ? prefixLengthOf(address) : undefined;
  return length === undefined ? undefined : { bytes: addressBytes(address), length, ports: ports[0] };
}

export function readFilter(instance: Instance<FilterValues>, direction: Direction): Filter {
  const { protocol } = instance.values;
  const family = readFamily(instance);
  const source = readSide(instance, SOURCE, family);
  let destination = readSide(instance, DESTINATION, family);
  // `any` on both sides would let in the other family too.
  if (family !== undefined && source.address === 'any' && destination.address === 'any') {
    destination = { ...destination, address: prefixOf(readAddress(family, WILDCARDS[family]), 0) };
  }
  if (protocol === ANY_PROTOCOL) return { direction, source, destination };
  return { direction, protocol, source, destination };
}

function readFamily(instance: Instance<FilterValues>): Family | undefined {
  const { addrType } = instance.values;
  if (addrType === 'unknown') return undefined;
  if (addrType === 'ipv4' || addrType === 'ipv6') return addrType === 'ipv4' ? 4 : 6;
  const message = `is ${addrType}, which no packet has`;
  throw attributeFault(instance, 'addrType', message, ClassError.attrEnumSupLimited);
}

function readSide(
  instance: Instance<FilterValues>,
  names: typeof SOURCE | typeof DESTINATION,
  family: Family | undefined,
): FilterSide {
  const { values } = instance;
  const bytes = values[names.address];
  const length = values[names.length];
  const low = values[names.low];
  const high = values[names.high];
  const bits = family === undefined ? 0 : ADDRESS_BITS[family];
  if (length > bits)
    throw attributeFault(instance, names.length, `is ${length}, in an address of ${bits} bits`);
  if (bytes.length * 8 !== bits && (bytes.length > 0 || length > 0)) {
    throw attributeFault(instance, names.address, `has ${bytes.length} octets, not ${bits / 8}`);
  }
  if (low > high) throw attributeFault(instance, names.low, `is ${low}, above the maximum of ${high}`);
  const address = family === undefined || length === 0 ? 'any' : prefixOf(readAddress(family, bytes), length);
  return low === ALL_PORTS.low && high === ALL_PORTS.high ? { address } : { address, ports: [{ low, high }] };
}
