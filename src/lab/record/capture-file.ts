import { asBuffer } from '../../base/bytes.js';
import { LinkType } from '../../capture/link-layer.js';
import type { CaptureWriter } from '../../capture/writer.js';
import { type Endpoint, formatEndpoint } from '../../net/address.js';
import { buildIpPacket, buildUdpPacket, flowBetween } from '../../net/packet-builder.js';
import { Protocol, TcpFlag } from '../../net/protocols.js';
import type { TappedPacket } from './entries.js';
import type { Recording } from './recording.js';

const SEGMENT_LENGTH = 0x8000;

/**
 * Writes all interfaces to one file. Taps on Gq, Go and Gn see only payloads, so their IP, UDP and TCP
 * headers are synthesised here.
 */
export function writeCapture({ tappedPackets }: Recording, writer: CaptureWriter): void {
  const link = (name: string) => ({ type: LinkType.rawIp, name });
  const links = { Gq: link('Gq'), Go: link('Go'), Gn: link('Gn'), Gi: link('Gi') };
  const connections = new TcpConnections();
  for (const tapped of tappedPackets) {
    const microseconds = Math.round(tapped.date * 1e3);
    const stamp = { seconds: Math.floor(microseconds / 1e6), nanoseconds: (microseconds % 1e6) * 1e3 };
    for (const bytes of packetsOf(tapped, connections))
      writer.write({ link: links[tapped.interface], ...stamp, bytes, wireLength: bytes.length });
  }
  writer.finish();
}

function packetsOf(tapped: TappedPacket, connections: TcpConnections): Buffer[] {
  if (tapped.interface === 'Gi') return [asBuffer(tapped.bytes)];
  const { source, destination, bytes } = tapped;
  if (tapped.interface === 'Gn') return [buildUdpPacket(source, destination, bytes)];
  return connections.segmentsFor(source, destination, bytes);
}

/**
 * Wraps messages in TCP segments, with a handshake before each connection's first message. That message's
 * sender sends the SYN, because in COPS and Diameter the side that connects speaks first.
 */
class TcpConnections {
  /** The next sequence number of each direction. */
  readonly #sequences = new Map<string, number>();

  segmentsFor(source: Endpoint, destination: Endpoint, message: Uint8Array): Buffer[] {
    const segments = this.#sequences.has(keyOf(source, destination))
      ? []
      : [
          this.#segment(source, destination, TcpFlag.syn),
          this.#segment(destination, source, TcpFlag.syn | TcpFlag.acknowledge),
          this.#segment(source, destination, TcpFlag.acknowledge),
        ];
    for (let at = 0; at < message.length; at += SEGMENT_LENGTH) {
      const payload = message.subarray(at, at + SEGMENT_LENGTH);
      segments.push(this.#segment(source, destination, TcpFlag.push | TcpFlag.acknowledge, payload));
    }
    return segments;
  }

  #segment(source: Endpoint, destination: Endpoint, flags: number, payload?: Uint8Array): Buffer {
    const sequence = this.#sequences.get(keyOf(source, destination)) ?? 0;
    const acknowledgement = this.#sequences.get(keyOf(destination, source)) ?? 0;
    this.#sequences.set(
      keyOf(source, destination),
      sequence + (flags & TcpFlag.syn ? 1 : (payload?.length ?? 0)),
    );
    const tcp = { sequence, acknowledgement, flags };
    return buildIpPacket({ ...flowBetween(source, destination), protocol: Protocol.tcp, tcp, payload });
  }
}

function keyOf(source: Endpoint, destination: Endpoint): string {
  return `${formatEndpoint(source)} ${formatEndpoint(destination)}`;
}
