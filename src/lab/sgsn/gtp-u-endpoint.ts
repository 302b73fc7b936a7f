import type { RemoteInfo, Socket } from 'node:dgram';
import { systemClock } from '../../base/clock.js';
import { RateLimit } from '../../base/rate-limit.js';
import { type Address, formatAddress, sameAddress } from '../../net/address.js';
import { bindUdp, endpointOf } from '../../net/transport/udp.js';
import { decodeElements } from '../../protocols/gtp/elements.js';
import type { Tap } from '../../protocols/gtp/endpoint.js';
import { decodeGtp, encodeGtp, G_PDU, GTP_U_PORT } from '../../protocols/gtp/header.js';
import {
  encodeMessage,
  MessageType,
  SUPPORTED_EXTENSION_HEADERS,
} from '../../protocols/gtp/message-types.js';

/** One end of a tunnel. */
export interface TunnelEnd {
  readonly address: Address;
  readonly teid: number;
}

export interface GtpUEndpointOptions {
  readonly address: Address;
  readonly tap?: Tap;
  /** Receives a G-PDU's payload, and returns whether the TEID is known. */
  readonly onPacket: (teid: number, packet: Buffer) => boolean;
  readonly onErrorIndication: (unknown: TunnelEnd) => void;
}

type Remote = Pick<RemoteInfo, 'address' | 'port'>;

/** The rate limit on Error Indications and Supported Extension Headers Notifications. */
const ERROR_MESSAGES_PER_SECOND = 100;

/** The SGSN's GTP-U socket: G-PDUs, Echo and Error Indication (TS 29.281 §7). */
export class GtpUEndpoint {
  readonly #socket: Socket;
  readonly #options: GtpUEndpointOptions;
  readonly #local: Remote;
  readonly #errorRateLimit = new RateLimit(ERROR_MESSAGES_PER_SECOND);

  static async bind(options: GtpUEndpointOptions): Promise<GtpUEndpoint> {
    return new GtpUEndpoint(await bindUdp({ address: options.address, port: GTP_U_PORT }), options);
  }

  private constructor(socket: Socket, options: GtpUEndpointOptions) {
    this.#socket = socket;
    this.#options = options;
    this.#local = { address: formatAddress(options.address), port: GTP_U_PORT };
    socket.on('message', (datagram, from) => this.#receive(datagram, from));
  }

  send({ address, teid }: TunnelEnd, packet: Uint8Array): Promise<void> {
    return this.#send(encodeGtp({ type: G_PDU, teid }, packet), {
      address: formatAddress(address),
      port: GTP_U_PORT,
    });
  }

  close(): void {
    this.#socket.close();
  }

  #receive(datagram: Buffer, from: RemoteInfo): void {
    const { address, port } = from;
    const { tap, onPacket, onErrorIndication } = this.#options;
    tap?.({ source: { address, port }, destination: this.#local, bytes: datagram });
    const message = decodeGtp(datagram);
    if ('malformed' in message) return;
    const { type, teid, sequence = 0, payload } = message;
    if (message.unsupportedExtension !== undefined) this.#sendError(SUPPORTED_EXTENSION_HEADERS, address);
    else if (type === G_PDU) {
      if (onPacket(teid, payload) || teid === 0) return;
      const elements = { teidData: teid, gsnAddress: this.#options.address };
      this.#sendError(encodeMessage(MessageType.errorIndication, 0, 0, elements), address);
    } else if (type === MessageType.echoRequest) {
      this.#answer(encodeMessage(MessageType.echoResponse, 0, sequence, { recovery: 0 }), { address, port });
    } else if (type === MessageType.errorIndication) {
      const { teidData, gsnAddress } = decodeElements(payload).elements;
      // Accept an Error Indication only from the node whose tunnel it names.
      if (teidData !== undefined && gsnAddress && sameAddress(gsnAddress, endpointOf(from).address))
        onErrorIndication({ address: gsnAddress, teid: teidData });
    }
  }

  /** Sends to the peer's GTP-U port, whatever the offending packet's source port (TS 29.060 §10.1). */
  #sendError(message: Buffer, address: string): void {
    if (this.#errorRateLimit.allows(systemClock.now())) this.#answer(message, { address, port: GTP_U_PORT });
  }

  /** Ignores a send error, which the peer cannot tell from a lost datagram. */
  #answer(message: Buffer, to: Remote): void {
    this.#send(message, to).catch(() => {});
  }

  #send(datagram: Buffer, to: Remote): Promise<void> {
    this.#options.tap?.({ source: this.#local, destination: to, bytes: datagram });
    return new Promise((resolve, reject) => {
      this.#socket.send(datagram, to.port, to.address, (error) => (error ? reject(error) : resolve()));
    });
  }
}
