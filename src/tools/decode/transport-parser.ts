import type { Frame } from '../../capture/frame.js';
import {
  addressesOf,
  type CapturedFragment,
  findIpHeaders,
  type IpHeaders,
} from '../../capture/ip-headers.js';
import { Reassembly, reassemblyKey } from '../../capture/reassembly.js';
import type { Address, Endpoint } from '../../net/address.js';
import { Protocol, TcpFlag, UDP_HEADER_LENGTH } from '../../net/protocols.js';

/** Limits on the IP datagrams in reassembly. The oldest is dropped first. */
const MAX_WAITING = 256;
const MAX_WAIT_SECONDS = 30;

const TCP_HEADER_LENGTH = 20;

/** A frame's number, from 1, and its time in seconds since the first frame. */
export interface FramePosition {
  readonly frame: number;
  readonly time: number;
}

export interface TransportPacket {
  readonly position: FramePosition;
  readonly source: Endpoint;
  readonly destination: Endpoint;
  /** The captured part of the UDP or TCP payload. */
  readonly payload: Buffer;
  /** The payload's length on the wire, which exceeds `payload.length` if the snap length cut the frame. */
  readonly length: number;
  /** `sequence` is that of the payload's first octet. */
  readonly tcp?: { readonly sequence: number; readonly isSyn: boolean };
}

interface IpPayload {
  readonly bytes: Buffer;
  readonly length: number;
}

/** Finds the UDP datagram or the TCP segment that a frame holds or completes. */
export class TransportParser {
  readonly #waiting = new Map<string, { readonly reassembly: Reassembly; readonly since: number }>();

  /** `start` is where the frame's IP packet starts. */
  find({ bytes, wireLength }: Frame, start: number, position: FramePosition): TransportPacket | undefined {
    const headers = findIpHeaders(bytes, start, wireLength);
    if (typeof headers === 'string') return undefined;
    const { protocol, payload, end, fragment } = headers;
    if (protocol !== Protocol.udp && protocol !== Protocol.tcp) return undefined;
    const whole = fragment
      ? this.#reassemble(bytes, headers, fragment, position.time)
      : { bytes: bytes.subarray(payload, end), length: end - payload };
    const [source, destination] = addressesOf(bytes, headers);
    return whole && readTransport(protocol, whole, source, destination, position);
  }

  #reassemble(
    frame: Buffer,
    headers: IpHeaders,
    fragment: CapturedFragment,
    time: number,
  ): IpPayload | undefined {
    for (const [name, { since }] of this.#waiting) {
      if (this.#waiting.size <= MAX_WAITING && time - since <= MAX_WAIT_SECONDS) break;
      this.#waiting.delete(name);
    }
    const name = `${headers.protocol} ${reassemblyKey(frame, headers, fragment)}`;
    const waiting = this.#waiting.get(name) ?? { reassembly: new Reassembly(), since: time };
    const { reassembly } = waiting;
    // Copy the frame, because a view would keep a whole chunk of the file in memory.
    const fits = reassembly.add(Buffer.from(frame.subarray(0, headers.end)), headers, fragment);
    if (fits && !reassembly.isComplete) this.#waiting.set(name, waiting);
    else this.#waiting.delete(name);
    return fits && reassembly.isComplete
      ? { bytes: reassembly.captured(), length: reassembly.length }
      : undefined;
  }
}

function readTransport(
  protocol: number,
  { bytes, length }: IpPayload,
  source: Address,
  destination: Address,
  position: FramePosition,
): TransportPacket | undefined {
  const isTcp = protocol === Protocol.tcp;
  if (bytes.length < (isTcp ? TCP_HEADER_LENGTH : UDP_HEADER_LENGTH)) return undefined;
  const headerLength = isTcp ? (bytes[12] >> 4) * 4 : UDP_HEADER_LENGTH;
  const packet = {
    position,
    source: { address: source, port: bytes.readUInt16BE(0) },
    destination: { address: destination, port: bytes.readUInt16BE(2) },
    payload: bytes.subarray(headerLength),
    length: length - headerLength,
  };
  if (!isTcp) return packet;
  if (headerLength < TCP_HEADER_LENGTH || headerLength > length || bytes[13] & TcpFlag.reset)
    return undefined;
  const isSyn = (bytes[13] & TcpFlag.syn) !== 0;
  return { ...packet, tcp: { sequence: (bytes.readUInt32BE(4) + Number(isSyn)) >>> 0, isSyn } };
}
