import { type Frame, millisecondsBetween } from '../../capture/frame.js';
import { type CapturedFragment, findIpHeaders, type IpHeaders } from '../../capture/ip-headers.js';
import { findIpPacket, type NoIpPacket } from '../../capture/link-layer.js';
import { Reassembly, reassemblyKey } from '../../capture/reassembly.js';
import type { Packet } from '../../engine/api.js';
import type { GateEngine } from '../../engine/engine.js';
import { ExtensionHeader, Protocol } from '../../net/protocols.js';
import { type CapturedPacket, findInGtpU, isGtpU, MALFORMED_G_PDU, packetOf, UeLookup } from './direction.js';
import { Queue } from './queue.js';

/** How long after a datagram's earliest fragment the others may come. It bounds the frames held in memory. */
export const REASSEMBLY_WINDOW = { milliseconds: 30_000, frames: 50_000, bytes: 64 << 20 } as const;

const MAX_RUN_LENGTH = 4096;

/** Why a frame gives the engine nothing to judge. */
export type FrameSkipReason = NoIpPacket | 'gtp-signalling' | 'outer-fragment';

export interface FoundFrame {
  /** The frame's number in the capture, from 1. */
  readonly number: number;
  readonly frame: Frame;
  /** Milliseconds since the first frame. It never decreases, even if the capture's timestamps do. */
  readonly time: number;
  packet: CapturedPacket | FrameSkipReason;
  /** For an outer fragment of a GTP-U message: the frame that completed reassembly, and gets the verdict. */
  completedBy: FoundFrame | undefined;
}

interface HeldFrame extends FoundFrame {
  /** The total captured length of all earlier frames, in octets. */
  readonly position: number;
  /** Set while the frame is a fragment of a datagram that is still incomplete. */
  datagram: Datagram | undefined;
}

interface Datagram {
  readonly name: string;
  readonly frames: HeldFrame[];
  readonly reassembly: Reassembly;
  /** Where its UDP header starts, once the first fragment has shown it to be GTP-U. */
  gtpUStart?: number;
}

/**
 * Finds in each frame the packet that the engine should judge, and keeps the frames' order. If `source`
 * throws, so does this, after the frames that it gave.
 */
export async function* findPackets(
  source: AsyncIterable<readonly Frame[]>,
  engine: GateEngine,
): AsyncGenerator<FoundFrame[]> {
  const finder = new PacketFinder(new UeLookup(engine));
  try {
    for await (const frames of source) {
      for (const frame of frames) finder.push(frame);
      yield* finder.take();
    }
  } catch (error) {
    yield* finder.end();
    throw error;
  }
  yield* finder.end();
}

/** Returns the packet at its wire length, with zeros for the uncaptured part, which no classifier reads. */
export function wholePacket({ direction, bytes, offset, length }: CapturedPacket): Packet {
  return { direction, bytes: Buffer.concat([bytes.subarray(offset)], length) };
}

/**
 * Reassembles fragmented GTP-U and releases frames in capture order. Only a first fragment shows whether a
 * datagram is GTP-U, so later frames are held until the datagram is complete or leaves the window.
 */
class PacketFinder {
  readonly #ueLookup: UeLookup;
  readonly #datagrams = new Map<string, Datagram>();
  readonly #held = new Queue<HeldFrame>();
  #ready: FoundFrame[] = [];
  #origin: Frame | undefined;
  #count = 0;
  #time = 0;
  #position = 0;

  constructor(ueLookup: UeLookup) {
    this.#ueLookup = ueLookup;
  }

  push(frame: Frame): void {
    this.#origin ??= frame;
    this.#time = Math.max(this.#time, millisecondsBetween(this.#origin, frame));
    this.#count++;
    this.#release();
    const found: HeldFrame = {
      number: this.#count,
      frame,
      time: this.#time,
      packet: 'not-ip',
      completedBy: undefined,
      position: this.#position,
      datagram: undefined,
    };
    this.#position += frame.bytes.length;
    this.#parseFrame(found);
    if (found.datagram === undefined && this.#held.first === undefined) this.#ready.push(found);
    else this.#held.push(found);
  }

  *take(): Generator<FoundFrame[]> {
    this.#release();
    const ready = this.#ready;
    this.#ready = [];
    for (let start = 0; start < ready.length; start += MAX_RUN_LENGTH)
      yield ready.slice(start, start + MAX_RUN_LENGTH);
  }

  end(): Generator<FoundFrame[]> {
    for (const datagram of this.#datagrams.values()) this.#close(datagram);
    return this.take();
  }

  #parseFrame(found: HeldFrame): void {
    const { bytes, wireLength } = found.frame;
    const start = findIpPacket(found.frame);
    if (typeof start === 'string') {
      found.packet = start;
      return;
    }
    const headers = findIpHeaders(bytes, start, wireLength);
    found.packet = packetOf('downlink', bytes, start, wireLength, headers);
    if (typeof headers === 'string') return;
    const { fragment, payload, end } = headers;
    const isTunnelled = !fragment?.offset && isGtpU(this.#ueLookup, bytes, headers);
    if (isTunnelled === undefined) found.packet = 'truncated';
    else if (fragment !== undefined) this.#addFragment(found, headers, fragment, isTunnelled);
    else if (isTunnelled) found.packet = findInGtpU(this.#ueLookup, bytes, payload, end);
  }

  #addFragment(found: HeldFrame, headers: IpHeaders, fragment: CapturedFragment, isTunnelled: boolean): void {
    const mayHideUdp = headers.family === 6 && headers.protocol === ExtensionHeader.destinationOptions;
    if (headers.protocol !== Protocol.udp && !mayHideUdp) return;
    const name = reassemblyKey(found.frame.bytes, headers, fragment);
    const datagram = this.#datagrams.get(name) ?? { name, frames: [], reassembly: new Reassembly() };
    const { frames, reassembly } = datagram;
    this.#datagrams.set(name, datagram);
    frames.push(found);
    found.datagram = datagram;
    if (isTunnelled) datagram.gtpUStart = headers.payload - fragment.start;
    const fits = reassembly.add(found.frame.bytes, headers, fragment);
    if (fits && !reassembly.isComplete) return;
    this.#close(datagram);
    if (datagram.gtpUStart === undefined) return;
    for (const frame of frames) frame.completedBy = found;
    found.packet = fits
      ? findInGtpU(this.#ueLookup, reassembly.captured(), datagram.gtpUStart, reassembly.length)
      : MALFORMED_G_PDU;
  }

  /** Ends a datagram's reassembly. Unless it is GTP-U, its fragments are classified as downlink packets. */
  #close({ name, frames, gtpUStart }: Datagram): void {
    this.#datagrams.delete(name);
    for (const frame of frames) {
      frame.datagram = undefined;
      if (gtpUStart !== undefined) frame.packet = 'outer-fragment';
    }
  }

  #release(): void {
    for (let first = this.#held.first; first !== undefined; first = this.#held.first) {
      if (first.datagram !== undefined) {
        if (this.#isInWindow(first)) return;
        this.#close(first.datagram);
      }
      this.#ready.push(first);
      this.#held.dropFirst();
    }
  }

  #isInWindow({ time, number, position }: HeldFrame): boolean {
    const { milliseconds, frames, bytes } = REASSEMBLY_WINDOW;
    return (
      this.#time - time <= milliseconds &&
      this.#count - number <= frames &&
      this.#position - position <= bytes
    );
  }
}
