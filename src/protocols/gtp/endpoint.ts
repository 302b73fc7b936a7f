// GTP version 1 (TS 29.060). The codec is header.ts, message-types.ts, elements.ts and element-values.ts, in
// reading order; qos.ts, tft.ts and pco.ts decode the elements that TS 24.008 defines. This file is the GTP-C
// transport, built on retransmission.ts, response-cache.ts and unknown-peer-limiter.ts.

import type { RemoteInfo, Socket } from 'node:dgram';
import type { Clock } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { RateLimit, RateLimitedLog } from '../../base/rate-limit.js';
import { type Address, formatAddress } from '../../net/address.js';
import { bindUdp, endpointOf } from '../../net/transport/udp.js';
import { Cause, isAccepted, Rejection } from './causes.js';
import { type DecodedElements, decodeElements, type Elements } from './elements.js';
import { decodeGtp, GtpFlag, LONG_HEADER_LENGTH, VERSION_1 } from './header.js';
import {
  encodeMessage,
  GTP_C_PORT,
  MessageType,
  SUPPORTED_EXTENSION_HEADERS,
  TUNNEL_REQUESTS,
} from './message-types.js';
import { type CachedRequest, ResponseCache } from './response-cache.js';
import { OutstandingRequests, type RequestOptions, type Retransmission } from './retransmission.js';
import { UnknownPeerLimiter } from './unknown-peer-limiter.js';

/** A Create, Update or Delete PDP Context Request. */
export interface Request extends DecodedElements {
  readonly type: number;
  readonly teid: number;
  readonly source: Address;
}

export interface Response {
  /** For the header. */
  readonly teid: number;
  readonly elements: Elements;
}

type Remote = Pick<RemoteInfo, 'address' | 'port'>;

/** Sees each datagram that a socket sends or receives. */
export type Tap = (datagram: { source: Remote; destination: Remote; bytes: Uint8Array }) => void;

export interface EndpointOptions extends Retransmission {
  readonly address: Address;
  readonly restartCounter: number;
  /** Accepts information elements that are out of order. */
  readonly anyOrder?: boolean;
  readonly clock: Clock;
  readonly log: Log;
  readonly tap?: Tap;
  /** Called once for each request, however often it is repeated. It must refuse one that has a `fault`. */
  readonly onRequest: (request: Request) => Promise<Response | undefined>;
}

/** Limits Version Not Supported and Supported Extension Headers Notification, which anyone can provoke. */
const NOTIFICATIONS_PER_SECOND = 100;

/** The most requests that may await their responses at once, as when a PDF is slow to decide. */
const MAX_IN_PROGRESS = 20_000;

/** How many restarted peers are remembered. It exceeds the GGSN's limit on paths. */
const MAX_RESTARTED = 16_384;

/** One GSN's GTP-C socket: reliable requests, repeats, Echo and the error rules of TS 29.060 §11.1. */
export class ControlEndpoint {
  readonly #socket: Socket;
  readonly #options: EndpointOptions;
  readonly #local: Remote;
  readonly #requests: OutstandingRequests;
  readonly #responses: ResponseCache;
  readonly #notificationLimit = new RateLimit(NOTIFICATIONS_PER_SECOND);
  readonly #unknownPeers: UnknownPeerLimiter;
  readonly #log: RateLimitedLog;
  /** By sender and sequence number, the latest request that is being served. */
  readonly #latest = new Map<string, CachedRequest>();
  /** By address, a number for each peer's latest restart. The oldest comes first. */
  readonly #restarts = new Map<string, number>();
  #restartCount = 0;
  #inProgress = 0;
  #isClosed = false;

  static async bind(options: EndpointOptions): Promise<ControlEndpoint> {
    return new ControlEndpoint(await bindUdp({ address: options.address, port: GTP_C_PORT }), options);
  }

  private constructor(socket: Socket, options: EndpointOptions) {
    const { clock, log, t3Response, n3Requests } = options;
    this.#socket = socket;
    this.#options = options;
    this.#local = { address: formatAddress(options.address), port: GTP_C_PORT };
    this.#requests = new OutstandingRequests(clock, options);
    this.#responses = new ResponseCache(clock, t3Response * n3Requests);
    this.#unknownPeers = new UnknownPeerLimiter(clock);
    this.#log = new RateLimitedLog(log, clock);
    socket.on('message', (datagram, from) => this.#receive(datagram, from));
    socket.on('error', (error) => this.#log.write('warn', `GTP-C: ${error.message}`));
  }

  /** Rejects with a `NoResponseError` once the attempts are used up, or with a `WithdrawnError`. */
  request(
    to: Address,
    type: number,
    teid: number,
    elements: Elements,
    options?: RequestOptions,
  ): Promise<DecodedElements> {
    const address = formatAddress(to);
    const send = (sequence: number) =>
      this.#send(encodeMessage(type, teid, sequence, elements), { address, port: GTP_C_PORT });
    return this.#requests.start(address, type, send, options);
  }

  /** Stops cached responses from matching this peer, whose new requests may equal old ones in every octet. */
  noteRestart(peer: Address): void {
    const address = formatAddress(peer);
    this.#restarts.delete(address);
    if (this.#restarts.set(address, ++this.#restartCount).size <= MAX_RESTARTED) return;
    const [oldest] = this.#restarts.keys();
    this.#restarts.delete(oldest);
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#requests.close();
    this.#responses.close();
    this.#socket.close();
  }

  #receive(datagram: Buffer, from: RemoteInfo): void {
    const { address, port } = from;
    this.#options.tap?.({ source: { address, port }, destination: this.#local, bytes: datagram });
    const [flags, type] = datagram;
    if (datagram.length >= 8 && flags >> 5 !== 1 && type !== MessageType.versionNotSupported) {
      this.#sendNotification(encodeMessage(MessageType.versionNotSupported, 0, 0, {}), from);
    }
    if (datagram.length < LONG_HEADER_LENGTH || (flags & 0xf0) !== VERSION_1 || !(flags & GtpFlag.sequence))
      return;
    const [teid, sequence] = [datagram.readUInt32BE(4), datagram.readUInt16BE(8)];
    const contents = this.#read(datagram, from);
    if (TUNNEL_REQUESTS.includes(type)) void this.#serve(datagram, contents, from);
    else if (type === MessageType.echoRequest) {
      if (!this.#unknownPeers.mayReplyTo(address)) return;
      this.#send(
        encodeMessage(MessageType.echoResponse, 0, sequence, { recovery: this.#options.restartCounter }),
        from,
      );
    } else if (
      contents.fault === undefined &&
      this.#requests.answer(address, { type, teid, sequence }, contents)
    ) {
      this.#unknownPeers.markKnown(address);
    }
  }

  #read(datagram: Buffer, from: RemoteInfo): DecodedElements {
    const message = decodeGtp(datagram);
    if ('malformed' in message) {
      return {
        elements: {},
        incorrect: [],
        fault: new Rejection(Cause.invalidMessageFormat, message.malformed),
      };
    }
    const contents = decodeElements(message.payload, this.#options);
    if (message.unsupportedExtension === undefined) return contents;
    this.#sendNotification(SUPPORTED_EXTENSION_HEADERS, from);
    const reason = `the extension header 0x${message.unsupportedExtension.toString(16)} is not supported`;
    return { ...contents, fault: new Rejection(Cause.unknownExtensionHeader, reason) };
  }

  async #serve(datagram: Buffer, contents: DecodedElements, from: RemoteInfo): Promise<void> {
    const [type, teid, sequence] = [datagram[1], datagram.readUInt32BE(4), datagram.readUInt16BE(8)];
    const transaction = `${from.address} ${from.port} ${sequence}`;
    // A Recovery element already tells the requests before a restart from those after it.
    const restart = contents.elements.recovery === undefined ? this.#restarts.get(from.address) : undefined;
    const key = restart === undefined ? transaction : `${transaction} ${restart}`;
    const repeated = this.#responses.find(key, datagram);
    if (repeated !== undefined) {
      const { response } = repeated;
      if (
        response !== undefined &&
        !this.#latest.has(transaction) &&
        this.#unknownPeers.mayReplyTo(from.address)
      )
        this.#send(Buffer.from(response, 'latin1'), from);
      return;
    }
    const cached = this.#responses.add(key, datagram);
    this.#latest.set(transaction, cached);
    const source = endpointOf(from).address;
    const response = await this.#respond({ ...contents, type, teid, source });
    // The sender would take this response for that to a later request with the same sequence number.
    const isSuperseded = this.#latest.get(transaction) !== cached;
    if (!isSuperseded) this.#latest.delete(transaction);
    if (isAccepted(response?.elements.cause)) this.#unknownPeers.markKnown(from.address);
    // An unanswered request is not cached, because its retransmission may be acceptable (§7.3.5).
    if (response === undefined || !this.#unknownPeers.mayReplyTo(from.address))
      return this.#responses.forget(key, cached);
    const bytes = encodeMessage(type + 1, response.teid, sequence, response.elements);
    cached.response = bytes.toString('latin1');
    if (!isSuperseded) this.#send(bytes, from);
  }

  /** A Delete is never turned away, since it frees resources and stops traffic. */
  async #respond(request: Request): Promise<Response | undefined> {
    const refusal = (cause: number) => ({ teid: request.elements.teidControl ?? 0, elements: { cause } });
    const origin = () => `a request from ${formatAddress(request.source)}`;
    if (this.#inProgress >= MAX_IN_PROGRESS && request.type !== MessageType.deleteRequest) {
      this.#log.write('warn', `${origin()} is refused, because ${MAX_IN_PROGRESS} are being served`);
      return refusal(Cause.noResources);
    }
    this.#inProgress++;
    try {
      return await this.#options.onRequest(request);
    } catch (error) {
      this.#log.write('error', `${origin()} failed: ${messageOf(error)}`, { err: error });
      return refusal(Cause.systemFailure);
    } finally {
      this.#inProgress--;
    }
  }

  /** Sends to the peer's GTP-C port, whichever port the offending message came from (§10.1). */
  #sendNotification(message: Buffer, { address }: RemoteInfo): void {
    if (this.#notificationLimit.allows(this.#options.clock.now()))
      this.#send(message, { address, port: GTP_C_PORT });
  }

  /** A datagram that cannot be sent is lost like any other. */
  #send(datagram: Buffer, { address, port }: Remote): void {
    if (this.#isClosed || port === 0) return;
    this.#options.tap?.({ source: this.#local, destination: { address, port }, bytes: datagram });
    this.#socket.send(datagram, port, address, (error) => {
      if (error) this.#options.log.debug(`GTP-C to ${address}: ${error.message}`);
    });
  }
}
