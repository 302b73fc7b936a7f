import type { Direction } from '../../../net/filter.js';
import { buildIpPacket } from '../../../net/packet-builder.js';
import { Protocol } from '../../../net/protocols.js';
import { encodeGtp, G_PDU, GTP_U_PORT } from '../../../protocols/gtp/header.js';
import { Random } from '../random.js';
import { FLOWS, LINKS, type LinkName, REMOTE_PORT, remoteOf, type Subscriber, UE_PORT } from './plan.js';
import type { Wiring } from './wiring.js';

/** The length of the user's IP packet, in octets. */
export type Size = number | 'imix';

const IMIX = [...new Array<number>(7).fill(64), ...new Array<number>(4).fill(512), 1400];

/** Where the packets of each direction go in, and where they come out. */
export const PATHS = {
  downlink: { ingress: 'gi', egress: 'gn' },
  uplink: { ingress: 'gn', egress: 'gi' },
} as const satisfies Record<Direction, Record<string, LinkName>>;

/** `TestFrame` of native/loadgen/test_frame.h. */
const Field = { length: 0, packetOffset: 4, arrivalTeid: 8, isWatched: 12, headers: 16, end: 96 } as const;

/** The cycle of frames is at least this long, so that a branch predictor cannot learn its order. */
const MIN_FRAMES = 12_000;
const SEED = 2544;
const UDP_PACKET_HEADERS = 28;
const UDP_CHECKSUM = 26;
const ETHER_TYPE_IPV4 = '0800';

/** One frame in this many goes to the watched UE. */
const WATCHED_SHARE = 8;

export interface TrafficOptions {
  readonly direction: Direction;
  readonly size: Size;
  /** Gives the first UE a share of its own, and has the sink note when each of its packets arrives. */
  readonly watchesFirstUe?: boolean;
  /** For a device that is no GGSN and passes frames on as they are. */
  readonly isBridged?: boolean;
}

/** The frames that the generator cycles through, as `TestFrame` records. */
export interface Traffic {
  readonly direction: Direction;
  readonly frames: Buffer;
}

export function meanOctets(size: Size): number {
  return size === 'imix' ? IMIX.reduce((sum, octets) => sum + octets) / IMIX.length : size;
}

export function buildTraffic(
  { ends, gnAddress }: Wiring,
  subscribers: readonly Subscriber[],
  { direction, size, watchesFirstUe = false, isBridged = false }: TrafficOptions,
): Traffic {
  const { ingress } = PATHS[direction];
  const macs = ends[ingress].ggsnMac + LINKS[ingress].testerMac;
  const ethernet = Buffer.from(macs.replaceAll(':', '') + ETHER_TYPE_IPV4, 'hex');
  const count = Math.ceil(MIN_FRAMES / subscribers.length) * subscribers.length;
  const sizes = size === 'imix' ? IMIX : [size];
  const random = new Random(SEED);
  const order = random.shuffle(Array.from({ length: count }, (_, index) => index));
  const frames = Buffer.alloc(count * Field.end);
  for (const [place, drawn] of order.entries()) {
    const ue = watchesFirstUe && place % WATCHED_SHARE === 0 ? 0 : drawn % subscribers.length;
    const { address, teids } = subscribers[ue];
    const flow = random.below(FLOWS);
    const local = { address, port: UE_PORT + flow };
    const remote = { address: remoteOf(ue), port: REMOTE_PORT + flow };
    const payload = Buffer.alloc(sizes[drawn % sizes.length] - UDP_PACKET_HEADERS);
    const packet =
      direction === 'uplink' ? udpPacket(local, remote, payload) : udpPacket(remote, local, payload);
    const frame = Buffer.concat([
      ethernet,
      direction === 'uplink' ? tunnelled(packet, teids.uplink, gnAddress) : packet,
    ]);
    const record = frames.subarray(place * Field.end, (place + 1) * Field.end);
    record.writeUInt32LE(frame.length, Field.length);
    record.writeUInt32LE(frame.length - packet.length, Field.packetOffset);
    const arrivesTunnelled = direction === (isBridged ? 'uplink' : 'downlink');
    record.writeUInt32LE(arrivesTunnelled ? teids[direction] : 0, Field.arrivalTeid);
    record.writeUInt32LE(Number(watchesFirstUe && ue === 0), Field.isWatched);
    frame.copy(record, Field.headers);
  }
  return { direction, frames };
}

/** The frames whole and without stamps, for another generator. */
export function framesOf({ frames }: Traffic): Buffer[] {
  return Array.from({ length: frames.length / Field.end }, (_, index) => {
    const record = frames.subarray(index * Field.end, (index + 1) * Field.end);
    return Buffer.concat([record.subarray(Field.headers)], record.readUInt32LE(Field.length));
  });
}

function tunnelled(packet: Buffer, teid: number, gnAddress: string): Buffer {
  const [sgsn, ggsn] = [LINKS.gn.tester, gnAddress].map((address) => ({ address, port: GTP_U_PORT }));
  return udpPacket(sgsn, ggsn, encodeGtp({ type: G_PDU, teid }, packet));
}

interface End {
  readonly address: string;
  readonly port: number;
}

/** It has no UDP checksum (RFC 768), since the generator writes a stamp into each payload. */
function udpPacket(from: End, to: End, payload: Buffer): Buffer {
  const packet = buildIpPacket({
    source: from.address,
    destination: to.address,
    protocol: Protocol.udp,
    sourcePort: from.port,
    destinationPort: to.port,
    payload,
  });
  return packet.fill(0, UDP_CHECKSUM, UDP_CHECKSUM + 2);
}
