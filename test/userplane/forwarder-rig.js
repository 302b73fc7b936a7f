// A worker's `Forwarder` between ports in memory, and the frames that reach it.
import { BATCH_CAPACITY } from '../../dist/engine/layout.js';
import { outcomeOf } from '../../dist/engine/verdicts.js';
import { parseAddress } from '../../dist/net/address.js';
import { internetChecksum } from '../../dist/net/checksum.js';
import { parsePrefix } from '../../dist/net/prefix.js';
import { Forwarder } from '../../dist/userplane/forwarder.js';
import { PortBatch } from '../../dist/userplane/port.js';
import { Signalling } from '../../dist/userplane/signalling.js';
import { udpPacket } from '../support/traffic.js';

export const GGSN = { 4: '192.0.2.1', 6: '2001:db8:ffff::1' };
export const SGSN = { 4: '192.0.2.10', 6: '2001:db8:ffff::10' };

/** Enough for a tunnel's headers, and odd so that packets lie at every alignment. */
const HEADROOM = 71;

const sharedBytes = (length) => new Uint8Array(new SharedArrayBuffer(length));

export function frameOf(packet) {
  const header = Buffer.from(`020000000001020000000002${packet[0] >> 4 === 4 ? '0800' : '86dd'}`, 'hex');
  return Buffer.concat([header, packet]);
}

/** A GTP-U message as the SGSN sends it. `options` are those of the outer packet. */
export function tunnelFrame(family, message, { hasChecksum = true, ...options } = {}) {
  const outer = udpPacket(SGSN[family], 2152, GGSN[family], 2152, message, options);
  if (!hasChecksum) outer.writeUInt16BE(0, outer.length - message.length - 2);
  return frameOf(outer);
}

/** So that a damaged IPv4 header is refused for its damage, and not for its checksum. */
export function mendIpv4Checksum(frame) {
  frame.writeUInt16BE(0, 24);
  frame.writeUInt16BE(internetChecksum(frame, 14, Math.min(14 + (frame[14] & 0x0f) * 4, frame.length)), 24);
}

class MemoryPort {
  waiting = [];
  sent = [];
  answers = [];

  constructor(direction, hasFrames, number) {
    this.batch = new PortBatch(direction, sharedBytes(BATCH_CAPACITY * 640));
    if (!hasFrames) return;
    this.macAddresses = sharedBytes(12);
    this.macAddresses.set([2, 0, 0, 0, number, 2, 2, 0, 0, 0, number, 1]);
  }

  receive(batch) {
    let offset = HEADROOM;
    batch.count = 0;
    for (const packet of this.waiting.splice(0)) {
      batch.data.set(packet, offset);
      batch.add(offset, packet.length, 0);
      offset += packet.length + HEADROOM;
    }
    return false;
  }

  send({ data, sendList, ipOffsets, ipLengths }, first, end, header) {
    for (const index of sendList.subarray(first, end))
      this.sent.push(data.subarray(ipOffsets[index] - header, ipOffsets[index] + ipLengths[index]));
  }

  sendOne(datagram, to) {
    this.answers.push({ datagram, to });
  }
}

/** By default both sides take frames. The port's number is the fifth octet of its MAC addresses, Gn's being zero. */
export class ForwarderRig {
  #time = 0;
  #signallingCount = 0;

  constructor(enforcer, options = {}) {
    const { family = 4, allowsZeroChecksum, hasFrames = true, gi = [{}], worker = 0, workers = 1 } = options;
    const address = parseAddress(GGSN[family]);
    this.gn = new MemoryPort('uplink', hasFrames, 0);
    this.gi = gi.map(({ hasFrames = true }, index) => new MemoryPort('downlink', hasFrames, index + 1));
    const signalling = new Signalling(this.gn, address, workers, () => {});
    const attend = (batch, count) => {
      this.#signallingCount = count;
      signalling.attend(batch, count);
    };
    this.forwarder = new Forwarder({
      enforcer,
      signalling: { attend },
      gn: { address, allowsZeroChecksum, port: this.gn },
      gi: gi.map(({ prefixes = [] }, index) => ({
        port: this.gi[index],
        prefixes: prefixes.map(parsePrefix),
      })),
      worker,
      workers,
      clock: { now: () => this.#time },
    });
  }

  /** Forwards one batch. `sent` has a list for each port of the other side, which the next batch overwrites. */
  serve(direction, packets, { ingress = 0, time = 0 } = {}) {
    const isUplink = direction === 'uplink';
    const { batch, waiting } = isUplink ? this.gn : this.gi[ingress];
    this.#time = time;
    this.#signallingCount = 0;
    waiting.push(...packets);
    this.forwarder.serve(this.forwarder.inputs[isUplink ? 0 : 1 + ingress]);
    return {
      batch,
      fates: packets.map((_, index) => outcomeOf(batch.verdicts[index]).reason ?? 'forward'),
      sent: (isUplink ? this.gi : [this.gn]).map(({ sent }) => sent.splice(0)),
      signalling: [...batch.signallingList.subarray(0, this.#signallingCount)],
      answers: this.gn.answers.splice(0),
    };
  }
}
