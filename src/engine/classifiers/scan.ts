import { type Address, formatAddress } from '../../net/address.js';
import { type Filter, type FilterSide, narrowsPorts } from '../../net/filter.js';
import { type IpPacket, isLaterFragment, parseIpPacket } from '../../net/ip-packet.js';
import { covers, parsePrefix } from '../../net/prefix.js';
import { decodeGtp, G_PDU } from '../../protocols/gtp/header.js';
import type { Packet } from '../api.js';
import type { ContextModel, FilterRule, Rule, UeModel } from '../model/model.js';
import type { Registry } from '../model/registry.js';
import { Code } from '../verdicts.js';

// What happens to a packet (TS 29.207 §5.1.6 and docs/packet-rules.md), as a plain scan of the uncompiled
// policy. It shares no code with the table or its readers, which are tested against it.

export interface Decision {
  readonly code: Code;
  readonly rule?: Rule;
  /** The IP packet, if there is a sound one, and where it starts. */
  readonly packet?: IpPacket;
  readonly offset?: number;
  /** Set if the filters were tried for a first fragment, whose decision its later ones follow. */
  readonly datagram?: string;
}

/** What the rules may ask and tell. */
export interface Witness {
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
  | { readonly kind: 'filter'; readonly rule: FilterRule; readonly failed: Field | undefined };

export type Field =
  | 'protocol'
  | 'source address'
  | 'destination address'
  | 'TOS'
  | 'flow label'
  | 'source port'
  | 'destination port'
  | 'SPI';

const LINK_LOCAL = parsePrefix('fe80::/10');
const UNSPECIFIED = parsePrefix('::/128');

export function decide(registry: Registry, { direction, bytes }: Packet, witness: Witness): Decision {
  return direction === 'uplink'
    ? decideUplink(registry, bytes, witness)
    : decideDownlink(registry, bytes, witness);
}

function decideDownlink(registry: Registry, bytes: Uint8Array, witness: Witness): Decision {
  const packet = readPacket(bytes, witness);
  if (packet === undefined) return { code: Code.malformed };
  const ue = longestMatch(registry.ues, packet.destination);
  if (ue === undefined) return { code: Code.unknownUe, packet };
  witness.saw?.({ kind: 'ue', ue });
  const contexts = ue.downlinkContexts.map(({ rules }) => rules);
  const gates = contexts.flatMap(({ gates }) => gates ?? []);
  const tft = contexts.flatMap(({ gates, tft }) => (gates === undefined ? (tft ?? []) : []));
  tft.sort((one, other) => one.precedence - other.precedence);
  const filters = [...gates, ...tft.map(({ rule }) => rule)].filter(
    ({ direction }) => direction === 'downlink',
  );
  const defaultContext = contexts.find(({ gates, tft }) => gates === undefined && tft === undefined);
  return { ...firstMatch(filters, defaultContext?.downlink, packet, ue, 'downlink', witness), packet };
}

function decideUplink(registry: Registry, bytes: Uint8Array, witness: Witness): Decision {
  const message = decodeGtp(bytes);
  if ('malformed' in message || message.unsupportedExtension !== undefined) {
    const cause =
      'malformed' in message ? message.malformed : 'it has an extension header that is not supported';
    witness.saw?.({ kind: 'malformed', what: 'G-PDU', cause });
    return { code: Code.malformed };
  }
  if (message.type !== G_PDU) return { code: Code.gtpSignalling };
  const context = registry.contextsByTeid.get(message.teid);
  witness.saw?.({ kind: 'tunnel', teid: message.teid, context });
  if (context === undefined) return { code: Code.unknownTeid };
  const { gates = [], uplink } = context.rules;
  const packet = readPacket(message.payload, witness);
  if (packet === undefined) return { code: Code.malformed, rule: uplink };
  const found = { packet, offset: bytes.length - message.payload.length };
  if (isNeighbourDiscovery(packet)) return { code: Code.neighbourDiscovery, ...found };
  if (!owns(context.ue, packet.source)) return { code: Code.spoofed, rule: uplink, ...found };
  const filters = gates.filter(({ direction }) => direction === 'uplink');
  return {
    rule: uplink,
    ...firstMatch(filters, uplink, packet, context.ue, message.teid, witness),
    ...found,
  };
}

function firstMatch(
  filters: readonly FilterRule[],
  otherwise: Rule | undefined,
  packet: IpPacket,
  ue: UeModel,
  path: number | 'downlink',
  witness: Witness,
): Decision {
  const isLater = isLaterFragment(packet);
  if (isLater) {
    const first = witness.recall(datagramOf(packet, path));
    witness.saw?.({ kind: 'fragment', remembered: first !== undefined });
    if (first !== undefined) return verdictOf(first.rule);
  }
  const match = filters.find((rule) => {
    const failed = failingField(rule.filter, packet, ue);
    witness.saw?.({ kind: 'filter', rule, failed });
    return failed === undefined;
  });
  if (isLater && match && (narrowsPorts(match.filter) || match.filter.spi !== undefined)) {
    return { code: Code.orphanFragment };
  }
  return {
    ...verdictOf(match ?? otherwise),
    datagram: packet.fragment && !isLater ? datagramOf(packet, path) : undefined,
  };
}

function verdictOf(rule: Rule | undefined): Decision {
  if (rule?.forwards) return { code: Code.forward, rule };
  return { code: rule?.filter === undefined ? Code.noMatch : Code.gateClosed, rule };
}

function failingField(filter: Filter, packet: IpPacket, ue: UeModel): Field | undefined {
  const { protocol, source, destination, tos, flowLabel, spi } = filter;
  if (protocol !== undefined && protocol !== packet.protocol) return 'protocol';
  if (!addressFits(source, packet.source, ue)) return 'source address';
  if (!addressFits(destination, packet.destination, ue)) return 'destination address';
  if (tos !== undefined && (packet.tos & tos.mask) !== tos.value) return 'TOS';
  if (flowLabel !== undefined && flowLabel !== packet.flowLabel) return 'flow label';
  if (isLaterFragment(packet)) return undefined;
  if (!portFits(source, packet.sourcePort)) return 'source port';
  if (!portFits(destination, packet.destinationPort)) return 'destination port';
  if (spi !== undefined && spi !== packet.spi) return 'SPI';
  return undefined;
}

function addressFits({ address }: FilterSide, actual: Address, ue: UeModel): boolean {
  return address === 'any' || (address === 'assigned' ? owns(ue, actual) : covers(address, actual));
}

function portFits({ ports }: FilterSide, port: number | undefined): boolean {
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

function readPacket(bytes: Uint8Array, witness: Witness): IpPacket | undefined {
  const packet = parseIpPacket(bytes);
  if ('malformed' in packet) {
    witness.saw?.({ kind: 'malformed', what: 'IP packet', cause: packet.malformed });
    return undefined;
  }
  witness.saw?.({ kind: 'packet', packet });
  return packet;
}

/** RFC 4861 §4. RFC 6980 §5 forbids fragmenting it. */
function isNeighbourDiscovery({ source, icmpType = 0, fragment }: IpPacket): boolean {
  const isLocal = covers(LINK_LOCAL, source) || covers(UNSPECIFIED, source);
  return isLocal && icmpType >= 133 && icmpType <= 137 && fragment === undefined;
}

/** RFC 791 §3.2 names a datagram by its protocol too; RFC 8200 §4.5 does not. */
function datagramOf(
  { source, destination, protocol, fragment }: IpPacket,
  path: number | 'downlink',
): string {
  const addresses = [source, destination].map(formatAddress);
  return [path, ...addresses, source.family === 4 ? protocol : '', fragment?.identification].join(' ');
}
