import { InputError } from '../../base/errors.js';
import type { GateOptions } from '../../engine/api.js';
import { type Address, type Family, formatAddress } from '../../net/address.js';
import { type Direction, type FilterSide, formatFilter } from '../../net/filter.js';
import { buildIpPacket } from '../../net/packet-builder.js';
import { ADDRESS_BITS, prefixOf, uePrefixOf } from '../../net/prefix.js';
import { Protocol } from '../../net/protocols.js';
import { encodeGtp, G_PDU } from '../../protocols/gtp/header.js';
import { Random } from './random.js';
import { traceOf } from './trace.js';
import type { Workload } from './workload.js';

/** How packets are shared among UEs: evenly, or the nth busiest getting 1/n of the busiest's. */
export type Popularity = 'uniform' | 'zipf';

export interface CallOptions {
  readonly filters: number;
  readonly family: Family;
  readonly direction: Direction;
  readonly popularity?: Popularity;
  /** The default is several for each UE, and more than a branch predictor can learn. */
  readonly packets?: number;
}

const SEED = 29207;
const MIN_PACKETS = 2 ** 18;
const PACKETS_PER_UE = 4;

/** One flow of a call. It uses `ports` ports at the UE, starting `port` above the call's first. */
interface Flow {
  readonly protocol: number;
  readonly port: number;
  readonly ports: number;
  /** How closely its filter specifies the remote end. */
  readonly remote: 'network' | 'host' | 'port';
}

/** Voice, its RTCP, video with its RTCP, and messaging. */
const FLOWS: readonly Flow[] = [
  { protocol: Protocol.udp, port: 0, ports: 1, remote: 'host' },
  { protocol: Protocol.udp, port: 1, ports: 1, remote: 'host' },
  { protocol: Protocol.udp, port: 2, ports: 2, remote: 'network' },
  { protocol: Protocol.tcp, port: 4, ports: 1, remote: 'port' },
];
const UNAUTHORISED_PORT = 5;

type Outcome = 'open' | 'closed' | 'unmatched';

/** The traffic mix: of every ten packets, eight match an open gate, one a closed gate and one nothing. */
const OUTCOMES: readonly Outcome[] = [...new Array<Outcome>(8).fill('open'), 'closed', 'unmatched'];

const NETWORK_BITS = { 4: 24, 6: 64 } as const;

interface Call {
  readonly ue: Address;
  readonly teid: number;
  readonly firstPort: number;
  readonly remote: Address;
  readonly remotePort: number;
  readonly closed: Flow;
}

/** The built-in workload: every UE is in one call, on one context with a gate for each flow. */
export function callWorkload({ filters, family, direction, popularity, packets }: CallOptions): Workload {
  if (filters % FLOWS.length !== 0) {
    throw new InputError(`each UE has ${FLOWS.length} filters, so there cannot be ${filters} in all`);
  }
  const random = new Random(SEED);
  const calls = Array.from({ length: filters / FLOWS.length }, (_, index) => callOf(index, family, random));
  const ues = calls.map((call, index) => ({
    address: [formatAddress(call.ue)],
    contexts: [
      { name: `call-${index}`, teid: call.teid, gates: FLOWS.map((flow) => gateOf(call, flow, direction)) },
    ],
  }));

  // Shuffling a fixed list, unlike random sampling, gives each UE and each outcome its exact share.
  const length = packets ?? Math.max(MIN_PACKETS, calls.length * PACKETS_PER_UE);
  const outcomes = random.shuffle(Array.from({ length }, (_, index) => OUTCOMES[index % OUTCOMES.length]));
  const packetCalls =
    popularity === 'zipf'
      ? distributeByZipf(random.shuffle([...calls]), length)
      : distributeEvenly(calls, length);
  const bytes = random
    .shuffle(packetCalls)
    .map((call, index) => packetOf(call, outcomes[index], direction, random));
  return { policy: { ues }, traces: [traceOf(direction, bytes)] };
}

function distributeEvenly(calls: readonly Call[], length: number): Call[] {
  return Array.from({ length }, (_, index) => calls[Math.floor((index * calls.length) / length)]);
}

function distributeByZipf(ranked: readonly Call[], length: number): Call[] {
  const total = ranked.reduce((sum, _, index) => sum + 1 / (index + 1), 0);
  const packetCalls: Call[] = [];
  let weight = 0;
  for (const [index, call] of ranked.entries()) {
    weight += 1 / (index + 1);
    while (packetCalls.length < Math.round((length * weight) / total)) packetCalls.push(call);
  }
  return packetCalls;
}

/**
 * UE addresses are consecutive. Remote addresses are random, from the benchmarking ranges (RFC 2544, RFC
 * 5180).
 */
function callOf(index: number, family: Family, random: Random): Call {
  const [ue, remote] =
    family === 4
      ? [[0x0a000002 + index], [0xc6120000 | random.below(2 ** 17)]]
      : [
          [0x20010db8, index + 1, 0, random.word() | 0],
          [0x20010002, random.below(2 ** 16), random.word() | 0, random.word() | 0],
        ];
  return {
    ue: { family, words: ue },
    teid: random.word(),
    firstPort: mediaPort(random),
    remote: { family, words: remote },
    remotePort: mediaPort(random),
    closed: random.pick(FLOWS),
  };
}

function mediaPort(random: Random): number {
  return 16384 + 2 * random.below(24000);
}

function gateOf(call: Call, flow: Flow, direction: Direction): GateOptions {
  const { family } = call.ue;
  const low = call.firstPort + flow.port;
  const local: FilterSide = {
    address: uePrefixOf(call.ue),
    ports: [{ low, high: low + flow.ports - 1 }],
  };
  const remote: FilterSide = {
    address: prefixOf(call.remote, (flow.remote === 'network' ? NETWORK_BITS : ADDRESS_BITS)[family]),
    ports: flow.remote === 'port' ? [{ low: call.remotePort, high: call.remotePort }] : undefined,
  };
  const [source, destination] = direction === 'uplink' ? [local, remote] : [remote, local];
  return {
    filter: formatFilter({ direction, protocol: flow.protocol, source, destination }),
    status: flow === call.closed ? 'closed' : 'open',
  };
}

/** An unmatched packet differs from one of the call's flows only in its port. */
function packetOf(call: Call, outcome: Outcome, direction: Direction, random: Random): Uint8Array {
  const flow =
    outcome === 'closed' ? call.closed : random.pick(FLOWS.filter((other) => other !== call.closed));
  const port = outcome === 'unmatched' ? UNAUTHORISED_PORT : flow.port + random.below(flow.ports);
  const local = { address: call.ue, port: call.firstPort + port };
  const remote = { address: call.remote, port: call.remotePort };
  const [source, destination] = direction === 'uplink' ? [local, remote] : [remote, local];
  const packet = buildIpPacket({
    protocol: flow.protocol,
    source: source.address,
    sourcePort: source.port,
    destination: destination.address,
    destinationPort: destination.port,
  });
  return direction === 'uplink' ? encodeGtp({ type: G_PDU, teid: call.teid }, packet) : packet;
}
