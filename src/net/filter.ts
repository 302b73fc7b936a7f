import { formatMaskedAddress, type MaskedAddress } from './prefix.js';

export type Direction = 'downlink' | 'uplink';

export const DIRECTIONS: readonly Direction[] = ['downlink', 'uplink'];

/** Inclusive at both ends. */
export interface PortRange {
  readonly low: number;
  readonly high: number;
}

/** One end of a flow. */
export interface FilterSide {
  /** `assigned` stands for the UE's own addresses. */
  readonly address: MaskedAddress | 'any' | 'assigned';
  /** Absent if any port matches. */
  readonly ports?: readonly PortRange[];
}

/** An IPFilterRule (RFC 6733 §4.3.1) with the further components of a TFT (TS 24.008 §10.5.6.12). */
export interface Filter {
  readonly direction: Direction;
  readonly protocol?: number;
  readonly source: FilterSide;
  readonly destination: FilterSide;
  readonly spi?: number;
  /** The IPv4 type of service or the IPv6 traffic class. */
  readonly tos?: { readonly value: number; readonly mask: number };
  readonly flowLabel?: number;
}

/** Sorts and merges port ranges. Returns `undefined`, meaning any port, if together they cover 0 to 65535. */
export function normalisePorts(ranges: readonly PortRange[]): readonly PortRange[] | undefined {
  if (ranges.length === 1 && ranges[0].high - ranges[0].low < 0xffff) return ranges;
  const merged: PortRange[] = [];
  for (const { low, high } of ranges.toSorted((one, other) => one.low - other.low)) {
    const last = merged.at(-1);
    if (last === undefined || low > last.high + 1) merged.push({ low, high });
    else merged[merged.length - 1] = { low: last.low, high: Math.max(high, last.high) };
  }
  // `slice` drops the array's spare capacity, which saves memory in a table of a million filters.
  return merged[0].low === 0 && merged[0].high === 0xffff ? undefined : merged.slice();
}

export function narrowsPorts({ source, destination }: Filter): boolean {
  return source.ports !== undefined || destination.ports !== undefined;
}

/** The canonical text of a filter: equal filters give equal text, and `parseFilter` reads it back. */
export function formatFilter(filter: Filter): string {
  const { direction, protocol, spi, tos, flowLabel } = filter;
  const words = ['permit', direction === 'downlink' ? 'out' : 'in', protocol ?? 'ip'];
  words.push('from', formatSide(filter.source), 'to', formatSide(filter.destination));
  if (spi !== undefined) words.push('spi', hexadecimal(spi));
  if (tos !== undefined) words.push('tos', `${hexadecimal(tos.value)}/${hexadecimal(tos.mask)}`);
  if (flowLabel !== undefined) words.push('flow-label', hexadecimal(flowLabel));
  return words.join(' ');
}

function formatSide({ address, ports }: FilterSide): string {
  const text = typeof address === 'string' ? address : formatMaskedAddress(address);
  if (ports === undefined) return text;
  return `${text} ${ports.map(({ low, high }) => (low === high ? low : `${low}-${high}`)).join(',')}`;
}

function hexadecimal(value: number): string {
  return `0x${value.toString(16)}`;
}
