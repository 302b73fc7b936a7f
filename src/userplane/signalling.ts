import { RateLimit, RateLimitBySource } from '../base/rate-limit.js';
import { ActionFlags, ForwardingAction } from '../engine/layout.js';
import { forwardingActionOf } from '../engine/policer.js';
import type { TableMemory } from '../engine/table/memory.js';
import { VerdictCode } from '../engine/verdicts.js';
import type { Address, Endpoint } from '../net/address.js';
import { decodeGtp, encodeGtp, G_PDU, GTP_U_PORT } from '../protocols/gtp/header.js';
import { encodeMessage, MessageType, SUPPORTED_EXTENSION_HEADERS } from '../protocols/gtp/message-types.js';
import { type GnPort, type PortBatch, readRemote } from './port.js';

/**
 * Limits per second, for all workers together: on error messages sent to peers, and on messages of one type
 * passed to the main thread.
 */
const COMPLAINTS = 100;
const HANDOVERS = 5000;

/**
 * The limit on Echo Responses per second to one address. Under a global limit, a flood from one source would
 * make other SGSNs declare their paths down.
 */
const ECHOES = 1000;

/**
 * Answers or passes on the uplink datagrams that need more than a verdict, such as Echo Requests and unknown
 * TEIDs.
 */
export class Signalling {
  readonly #port: GnPort;
  readonly #address: Address;
  readonly #handOver: (datagram: Uint8Array, from: Endpoint) => void;
  readonly #complaints: RateLimit;
  /** By message type, so that a flood of one kind does not keep out the other. */
  readonly #handovers: ReadonlyMap<number, RateLimit>;
  readonly #echoes = new RateLimitBySource(ECHOES);

  constructor(
    port: GnPort,
    address: Address,
    workers: number,
    handOver: (datagram: Uint8Array, from: Endpoint) => void,
  ) {
    this.#port = port;
    this.#address = address;
    this.#handOver = handOver;
    this.#complaints = new RateLimit(COMPLAINTS / workers);
    this.#handovers = new Map(
      [G_PDU, MessageType.errorIndication].map((type) => [type, new RateLimit(HANDOVERS / workers)]),
    );
  }

  /** Takes the first `count` datagrams of the batch's signalling list, and answers by the port they came from. */
  attend(batch: PortBatch, count: number, port = this.#port): void {
    for (let item = 0; item < count; item++) {
      const index = batch.signallingList[item];
      const verdict = batch.verdicts[index];
      if (verdict === VerdictCode.unknownTeid) this.#indicateError(batch, index, port);
      else if (verdict === VerdictCode.malformed) this.#notifyExtensions(batch, index, port);
      else this.#answer(batch, index, port);
    }
  }

  /**
   * Sends each of the batch's replies down the context that its cause came up. The downlink gates are not asked,
   * because they know nothing of ICMP, and a UE that never learns the MTU stalls.
   */
  sendReplies(batch: PortBatch, memory: TableMemory): void {
    const { heap } = memory;
    for (const { index, packet } of batch.replies.splice(0)) {
      const action = forwardingActionOf(memory, batch.rules[index]);
      const family = action && heap[action + ForwardingAction.flags] & ActionFlags.familyMask;
      if (family !== 4 && family !== 6) continue;
      const peer = action + ForwardingAction.peerAddress;
      const words = [...heap.subarray(peer, peer + (family === 4 ? 1 : 4))];
      const gPdu = encodeGtp({ type: G_PDU, teid: heap[action + ForwardingAction.peerTeid] >>> 0 }, packet);
      this.#port.sendOne(gPdu, { address: { family, words }, port: GTP_U_PORT });
    }
  }

  /** Sends an Error Indication for an unknown TEID (TS 29.281 §7.3.1). */
  #indicateError(batch: PortBatch, index: number, port: GnPort): void {
    const teid = batch.view.getUint32(batch.offsets[index] + 4);
    if (teid === 0 || !this.#complaints.allows(batch.times[index])) return;
    const elements = { teidData: teid, gsnAddress: this.#address };
    this.#complain(encodeMessage(MessageType.errorIndication, 0, 0, elements), batch, index, port);
  }

  /** Sends a Supported Extension Headers Notification (TS 29.060 §6.1). */
  #notifyExtensions(batch: PortBatch, index: number, port: GnPort): void {
    const message = decodeGtp(batch.packet(index));
    if ('malformed' in message || message.unsupportedExtension === undefined) return;
    if (this.#complaints.allows(batch.times[index]))
      this.#complain(SUPPORTED_EXTENSION_HEADERS, batch, index, port);
  }

  /**
   * Error messages go to the peer's GTP-U port, whatever the datagram's source port was (TS 29.060 §10.1).
   */
  #complain(message: Uint8Array, batch: PortBatch, index: number, port: GnPort): void {
    port.sendOne(message, { address: readRemote(batch.remotes, index).address, port: GTP_U_PORT });
  }

  #answer(batch: PortBatch, index: number, port: GnPort): void {
    const datagram = batch.packet(index);
    const message = decodeGtp(datagram);
    if ('malformed' in message) return;
    const from = readRemote(batch.remotes, index);
    if (message.type === MessageType.echoRequest) {
      if (!this.#echoes.allows(from.address.words.join(), batch.times[index])) return;
      // The user plane's restart counter is always zero (TS 29.281 §7.2.2).
      port.sendOne(encodeMessage(MessageType.echoResponse, 0, message.sequence ?? 0, { recovery: 0 }), from);
    } else if (this.#handovers.get(message.type)?.allows(batch.times[index]))
      this.#handOver(datagram.slice(), from);
  }
}
