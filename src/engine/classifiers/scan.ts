import { type Address, addressBytes, formatAddress, sameAddress } from '../../net/address.js';
import { type Direction, type Filter, type FilterSide, narrowsPorts } from '../../net/filter.js';
import { type IpPacket, isLaterFragment, parseIpPacket } from '../../net/ip-packet.js';
import { covers, parsePrefix } from '../../net/prefix.js';
import { Icmpv6Echo, ROUTER_ADDRESS } from '../../net/protocols.js';
import { decodeGtp, G_PDU } from '../../protocols/gtp/header.js';
import type { Packet } from '../api.js';
import type { ContextModel, FilterRule, Rule, UeModel } from '../model/model.js';
import type { Registry } from '../model/registry.js';
import { VerdictCode } from '../verdicts.js';

// What happens to a packet (TS 29.207 §5.1.6 and docs/policy.md), as a plain scan of the uncompiled
// policy. It shares no code with the table or its readers, which are tested against it.

export interface Decision {
  readonly code: VerdictCode;
  readonly rule?: Rule;
  /** The IP packet, if there is a valid one, and where it starts. */
  readonly packet?: IpPacket;
  readonly offset?: number;
  /** Set if the filters were tried for a first fragment, whose decision its later ones follow. */
  readonly datagram?: string;
  /** Set if the packet is dropped because no filter of the APN's list fits it. */
  readonly isUnlisted?: boolean;
}

/** Supplies the scan with the fragment cache, and optionally receives each step for `explain`. */
export interface MatchObserver {
  /** What became of a datagram's first fragment, if that is remembered. No rule means no match. */
  recall(datagram: string): { readonly rule: Rule | undefined } | undefined;
  saw?(step: Step): void;
}

export type Step =
  | { readonly kind: 'malformed'; readonly what: string; readonly cause: string }
  | { readonly kind: 'tunnel'; readonly teid: number; readonly context: ContextModel | undefined }
  | { readonly kind: 'packet'; readonly packet: IpPacket }
  | { readonly kind: 'ue'; readonly ue: UeModel }
  | { readonly kind: 'fragment'; readonly remembered: boolean }
  | { readonly kind: 'filter'; readonly rule: FilterRule; readonly failed: Field | undefined }
  | { readonly kind: 'listed'; readonly filter: Filter; readonly failed: Field | undefined };

export type Field =
  | 'protocol'
  | 'source address'
  | 'destination address'
  | 'TOS'
  | 'flow label'
  | 'source port'
  | 'destination port'
  | 'SPI';

/** What a packet is tried against, in this order. Filters of the other direction are passed over. */
interface Candidates {
  readonly direction: Direction;
  readonly gates: readonly FilterRule[];
  /** If present, a packet that no gate decides and that fits none of these takes `unlistedRule`. */
  readonly list: readonly Filter[] | undefined;
  readonly unlistedRule: Rule | undefined;
  readonly tft: readonly FilterRule[];
  readonly defaultRule: Rule | undefined;
}

const LINK_LOCAL = parsePrefix('fe80::/10');
const UNSPECIFIED = parsePrefix('::/128');
const LINK_SCOPED = [
  LINK_LOCAL,
  ...['169.254.0.0/16', '224.0.0.0/24', '255.255.255.255/32'].map(parsePrefix),
];
const IPV6_MULTICAST = parsePrefix('ff00::/8');
const LINK_SCOPE = 2;

export function decide(registry: Registry, { direction, bytes }: Packet, observer: MatchObserver): Decision {
  return direction === 'uplink'
    ? decideUplink(registry, bytes, observer)
    : decideDownlink(registry, bytes, observer);
}

function decideDownlink(registry: Registry, bytes: Uint8Array, observer: MatchObserver): Decision {
  const packet = readPacket(bytes, observer);
  if (packet === undefined) return { code: VerdictCode.malformed };
  const ue = longestMatch(registry.ues, packet.destination);
  if (ue === undefined) return { code: VerdictCode.unknownUe, packet };
  observer.saw?.({ kind: 'ue', ue });
  const contexts = ue.downlinkContexts.map(({ rules }) => rules);
  const gates = contexts.flatMap(({ gates }) => gates ?? []);
  const tft = contexts.flatMap(({ gates, tft }) => (gates === undefined ? (tft ?? []) : []));
  tft.sort((one, other) => one.precedence - other.precedence);
  const defaultContext = contexts.find(({ gates, tft }) => gates === undefined && tft === undefined);
  const candidates: Candidates = {
    direction: 'downlink',
    gates: [...gates, ...(defaultContext?.sessions ?? []).flatMap(({ gates }) => gates)],
    list: ue.filterList?.filters,
    unlistedRule: undefined,
    tft: tft.map(({ rule }) => rule),
    defaultRule: defaultContext?.downlink,
  };
  return { ...match(candidates, packet, ue, 'downlink', observer), packet };
}

function decideUplink(registry: Registry, bytes: Uint8Array, observer: MatchObserver): Decision {
  const message = decodeGtp(bytes);
  if ('malformed' in message || message.unsupportedExtension !== undefined) {
    const cause =
      'malformed' in message ? message.malformed : 'it has an extension header that is not supported';
    observer.saw?.({ kind: 'malformed', what: 'G-PDU', cause });
    return { code: VerdictCode.malformed };
  }
  if (message.type !== G_PDU) return { code: VerdictCode.gtpSignalling };
  const context = registry.contextsByTeid.get(message.teid);
  observer.saw?.({ kind: 'tunnel', teid: message.teid, context });
  if (context === undefined) return { code: VerdictCode.unknownTeid };
  const { gates, tft, sessions, uplink, listedUplink } = context.rules;
  const packet = readPacket(message.payload, observer);
  if (packet === undefined) return { code: VerdictCode.malformed, rule: uplink };
  const found = { packet, offset: bytes.length - message.payload.length };
  if (isForRouter(packet, context.ue)) return { code: VerdictCode.neighbourDiscovery, ...found };
  if (!owns(context.ue, packet.source)) return { code: VerdictCode.spoofed, rule: uplink, ...found };
  if (isLinkScoped(packet.destination)) return { code: VerdictCode.noMatch, rule: uplink, ...found };
  const candidates: Candidates = {
    direction: 'uplink',
    gates: gates ?? (tft === undefined ? sessions.flatMap(({ gates }) => gates) : []),
    list: gates === undefined ? context.ue.filterList?.filters : undefined,
    unlistedRule: uplink,
    tft: [],
    defaultRule: listedUplink ?? uplink,
  };
  return { rule: uplink, ...match(candidates, packet, context.ue, message.teid, observer), ...found };
}

function match(
  { direction, gates, list, unlistedRule, tft, defaultRule }: Candidates,
  packet: IpPacket,
  ue: UeModel,
  path: number | 'downlink',
  observer: MatchObserver,
): Decision {
  const isLater = isLaterFragment(packet);
  if (isLater) {
    const first = observer.recall(datagramOf(packet, path));
    observer.saw?.({ kind: 'fragment', remembered: first !== undefined });
    if (first !== undefined) return verdictOf(first.rule);
  }
  const datagram = packet.fragment && !isLater ? datagramOf(packet, path) : undefined;
  const fits = (filter: Filter, rule?: FilterRule) => {
    if (filter.direction !== direction) return false;
    const failed = failingField(filter, packet, ue);
    observer.saw?.(rule ? { kind: 'filter', rule, failed } : { kind: 'listed', filter, failed });
    return failed === undefined;
  };
  const isOrphan = (filter: Filter) => isLater && (narrowsPorts(filter) || filter.spi !== undefined);
  const gate = gates.find((rule) => fits(rule.filter, rule));
  if (gate === undefined && list !== undefined) {
    const listed = list.find((filter) => fits(filter));
    if (listed === undefined) return { ...verdictOf(unlistedRule), datagram, isUnlisted: true };
    if (isOrphan(listed)) return { code: VerdictCode.orphanFragment };
  }
  const rule = gate ?? tft.find((rule) => fits(rule.filter, rule));
  if (rule !== undefined && isOrphan(rule.filter)) return { code: VerdictCode.orphanFragment };
  return { ...verdictOf(rule ?? defaultRule), datagram };
}

function verdictOf(rule: Rule | undefined): Decision {
  if (rule?.forwards) return { code: VerdictCode.forward, rule };
  return { code: rule?.filter === undefined ? VerdictCode.noMatch : VerdictCode.gateClosed, rule };
}

function failingField(filter: Filter, packet: IpPacket, ue: UeModel): Field | undefined {
  const { protocol, source, destination, tos, flowLabel, spi } = filter;
  if (protocol !== undefined && protocol !== packet.protocol) return 'protocol';
  if (!addressMatches(source, packet.source, ue)) return 'source address';
  if (!addressMatches(destination, packet.destination, ue)) return 'destination address';
  if (tos !== undefined && (packet.tos & tos.mask) !== tos.value) return 'TOS';
  if (flowLabel !== undefined && flowLabel !== packet.flowLabel) return 'flow label';
  if (isLaterFragment(packet)) return undefined;
  if (!portMatches(source, packet.sourcePort)) return 'source port';
  if (!portMatches(destination, packet.destinationPort)) return 'destination port';
  if (spi !== undefined && spi !== packet.spi) return 'SPI';
  return undefined;
}

function addressMatches({ address }: FilterSide, actual: Address, ue: UeModel): boolean {
  return address === 'any' || (address === 'assigned' ? owns(ue, actual) : covers(address, actual));
}

function portMatches({ ports }: FilterSide, port: number | undefined): boolean {
  return (
    ports === undefined || (port !== undefined && ports.some(({ low, high }) => low <= port && port <= high))
  );
}

function owns(ue: UeModel, address: Address): boolean {
  return ue.prefixes.some((prefix) => covers(prefix, address));
}

function longestMatch(ues: Iterable<UeModel>, address: Address): UeModel | undefined {
  let best: { ue: UeModel; length: number } | undefined;
  for (const ue of ues) {
    for (const prefix of ue.prefixes) {
      if (covers(prefix, address) && prefix.length > (best?.length ?? -1))
        best = { ue, length: prefix.length };
    }
  }
  return best?.ue;
}

function readPacket(bytes: Uint8Array, observer: MatchObserver): IpPacket | undefined {
  const packet = parseIpPacket(bytes);
  if ('malformed' in packet) {
    observer.saw?.({ kind: 'malformed', what: 'IP packet', cause: packet.malformed });
    return undefined;
  }
  observer.saw?.({ kind: 'packet', packet });
  return packet;
}

/** Neighbour discovery (RFC 4861 §4), which RFC 6980 §5 forbids fragmenting, or a ping of the UE's router. */
function isForRouter({ source, destination, icmpType = 0, fragment }: IpPacket, ue: UeModel): boolean {
  if (source.family !== 6 || fragment !== undefined) return false;
  const isPing = icmpType === Icmpv6Echo.request && sameAddress(destination, ROUTER_ADDRESS);
  const isFromUe = covers(LINK_LOCAL, source) || covers(UNSPECIFIED, source) || owns(ue, source);
  return isFromUe && (isPing || (icmpType >= 133 && icmpType <= 137));
}

/** Whether no router may forward to the address. An IPv6 multicast address holds its scope (RFC 4291 §2.7). */
export function isLinkScoped(address: Address): boolean {
  if (covers(IPV6_MULTICAST, address)) return (addressBytes(address)[1] & 0x0f) <= LINK_SCOPE;
  return LINK_SCOPED.some((prefix) => covers(prefix, address));
}

/**
 * The key of a fragment's datagram. It includes the protocol in IPv4 (RFC 791 §3.2), but not in IPv6 (RFC
 * 8200 §4.5).
 */
function datagramOf(
  { source, destination, protocol, fragment }: IpPacket,
  path: number | 'downlink',
): string {
  const addresses = [source, destination].map(formatAddress);
  return [path, ...addresses, source.family === 4 ? protocol : '', fragment?.identification].join(' ');
}
