import { randomInt } from 'node:crypto';
import { asBuffer } from '../../base/bytes.js';
import type { Probe } from '../record/entries.js';
import { udpPayloadOf } from '../testbed/far-end.js';

const PAYLOAD_LENGTH = 32;
const VERSION_2 = 0x80;
const DYNAMIC_PAYLOAD_TYPE = 97;
const RTCP_APPLICATION = 204;
const SAMPLES_PER_FRAME = 160;

/** Payload offsets of the run's identifier and the probe's number, after the RTP or RTCP APP header. */
const RUN_ID_OFFSET = 12;
const PROBE_NUMBER_OFFSET = 16;

/** Numbers each packet that a scenario sends, so that it is known wherever and whenever it arrives. */
export class Probes {
  readonly #runId = randomInt(2 ** 32);
  readonly #sent: Probe[] = [];
  readonly #sequences = new Map<string, number>();

  /** RTP for an even port, and an RTCP APP packet for an odd one (RFC 3550 §5.1, §6.7, §11). */
  payloadFor(probe: Probe, sourcePort: number, destinationPort: number): Buffer {
    const payload = Buffer.alloc(PAYLOAD_LENGTH);
    const ssrc = (this.#runId ^ sourcePort) >>> 0;
    payload[0] = VERSION_2;
    if (destinationPort % 2 === 0) {
      const stream = `${sourcePort} ${destinationPort}`;
      const sequence = this.#sequences.get(stream) ?? 0;
      this.#sequences.set(stream, (sequence + 1) & 0xffff);
      payload[1] = DYNAMIC_PAYLOAD_TYPE;
      payload.writeUInt16BE(sequence, 2);
      payload.writeUInt32BE(sequence * SAMPLES_PER_FRAME, 4);
      payload.writeUInt32BE(ssrc, 8);
    } else {
      payload[1] = RTCP_APPLICATION;
      payload.writeUInt16BE(PAYLOAD_LENGTH / 4 - 1, 2);
      payload.writeUInt32BE(ssrc, 4);
      payload.write('SBLP', 8);
    }
    payload.writeUInt32BE(this.#runId, RUN_ID_OFFSET);
    payload.writeUInt32BE(this.#sent.push(probe) - 1, PROBE_NUMBER_OFFSET);
    return payload;
  }

  /** Records where a probe arrived. Ignores any packet that is not a probe of this run. */
  arrive(packet: Uint8Array, place: string): void {
    const payload = asBuffer(udpPayloadOf(packet) ?? Uint8Array.of());
    if (payload.length !== PAYLOAD_LENGTH || payload.readUInt32BE(RUN_ID_OFFSET) !== this.#runId) return;
    const probe = this.#sent.at(payload.readUInt32BE(PROBE_NUMBER_OFFSET));
    if (probe !== undefined) probe.arrivedOn ??= place;
  }
}
