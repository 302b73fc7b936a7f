import type { Family } from '../../net/address.js';
import { type Filter, type FilterSide, narrowsPorts, type PortRange } from '../../net/filter.js';
import type { MaskedAddress, Prefix } from '../../net/prefix.js';
import { INDICES_WITH_PORTS, Key, Mark, PROTOCOL_INDICES } from '../layout.js';

/** A filter and the number of the rule that a match selects. */
export interface NumberedFilter {
  readonly filter: Filter;
  readonly number: number;
}

/** A filter narrowed to one family, and to one address and one port range on each side. */
export interface Entry {
  /**
   * `value` and `mask` are laid out like a `Key`. Ports and protocols are ranges, and have their own fields.
   */
  readonly value: readonly number[];
  readonly mask: readonly number[];
  readonly sourcePorts: PortRange;
  readonly destinationPorts: PortRange;
  readonly protocols: PortRange;
  readonly number: number;
}

const ALL_PORTS: readonly PortRange[] = [{ low: 0, high: 0xffff }];
const ANY_PROTOCOL = { low: 0, high: 0xff };
const ANY_WITH_PORTS = { low: 0, high: INDICES_WITH_PORTS - 1 };

/** Expands port lists and `assigned`, keeping the order, and leaves out what the family cannot match. */
export function entriesOf(
  filters: readonly NumberedFilter[],
  family: Family,
  own: readonly Prefix[],
): Entry[] {
  const entries: Entry[] = [];
  for (const { filter, number } of filters) {
    if (filter.flowLabel !== undefined && family === 4) continue;
    const protocols = protocolRangeOf(filter);
    // The UE's own side is known to be one of its addresses before any filter is tried.
    const isUplink = filter.direction === 'uplink';
    for (const source of addressesOf(filter.source, family, isUplink ? undefined : own)) {
      for (const destination of addressesOf(filter.destination, family, isUplink ? own : undefined)) {
        const { value, mask } = patternOf(filter, protocols, source, destination);
        for (const sourcePorts of filter.source.ports ?? ALL_PORTS) {
          for (const destinationPorts of filter.destination.ports ?? ALL_PORTS) {
            entries.push({ value, mask, sourcePorts, destinationPorts, protocols, number });
          }
        }
      }
    }
  }
  return entries;
}

function addressesOf(
  { address }: FilterSide,
  family: Family,
  assigned: readonly Prefix[] | undefined,
): (MaskedAddress | undefined)[] {
  if (address === 'any') return [undefined];
  if (address === 'assigned') return assigned?.filter((prefix) => prefix.family === family) ?? [undefined];
  return address.family === family ? [address] : [];
}

function protocolRangeOf(filter: Filter): PortRange {
  if (filter.protocol === undefined) return narrowsPorts(filter) ? ANY_WITH_PORTS : ANY_PROTOCOL;
  return { low: PROTOCOL_INDICES[filter.protocol], high: PROTOCOL_INDICES[filter.protocol] };
}

function patternOf(
  filter: Filter,
  protocols: PortRange,
  source: MaskedAddress | undefined,
  destination: MaskedAddress | undefined,
): Pick<Entry, 'value' | 'mask'> {
  const value = new Array<number>(Key.words).fill(0);
  const mask = new Array<number>(Key.words).fill(0);
  const requireBits = (word: number, bits: number, bitMask: number) => {
    value[word] |= bits;
    mask[word] |= bitMask;
  };
  const requireAddress = (address: MaskedAddress | undefined, high: number, last: number) => {
    address?.words.forEach((bits, index, { length }) => {
      requireBits(index === length - 1 ? last : high + index, bits, address.mask[index]);
    });
  };
  requireAddress(source, Key.sourceHigh, Key.source);
  requireAddress(destination, Key.destinationHigh, Key.destination);
  const { spi, tos, flowLabel } = filter;
  if (tos !== undefined) requireBits(Key.marks, tos.value << Mark.tosShift, tos.mask << Mark.tosShift);
  if (flowLabel !== undefined) requireBits(Key.marks, flowLabel, 0xfffff);
  if (spi !== undefined) {
    requireBits(Key.marks, Mark.hasSpi, Mark.hasSpi);
    requireBits(Key.spi, spi, -1);
  }
  if (narrowsPorts(filter) && protocols.low >= INDICES_WITH_PORTS)
    requireBits(Key.marks, Mark.hasPorts, Mark.hasPorts);
  return { value, mask };
}
