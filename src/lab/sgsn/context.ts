import { InputError } from '../../base/errors.js';
import { checkInteger, checkKeys } from '../../base/validation.js';
import { formatAddress, parseAddress } from '../../net/address.js';
import { Cause, isAccepted } from '../../protocols/gtp/causes.js';
import type { DecodedElements, Elements } from '../../protocols/gtp/elements.js';
import type { Request, Response } from '../../protocols/gtp/endpoint.js';
import { MessageType } from '../../protocols/gtp/message-types.js';
import { readQos } from '../../protocols/gtp/qos.js';
import { ReceiveQueue } from '../receive-queue.js';
import type {
  Activation,
  Configuration,
  Ending,
  GgsnRequest,
  Modification,
  PdpContext,
  Qos,
  RouterAdvertisement,
  WaitOptions,
} from './api.js';
import { type GtpNode, mandatoryElement, type Tunnel } from './gtp-node.js';
import type { TunnelEnd } from './gtp-u-endpoint.js';
import { readConfiguration, requestedOptions } from './pco-request.js';
import type { PdnConnection } from './pdn-connection.js';
import { requestedQos } from './qos-request.js';
import { RefusalError } from './refusal.js';
import { requestedTft } from './tft-request.js';

export const ACTIVATION_KEYS = ['nsapi', 'qos', 'tft', 'bindings', 'imsSignalling', 'ask'] as const;

/** The NSAPIs that a context can have. 0 to 4 are reserved (TS 24.008 §10.5.6.2). */
const NSAPIS = [5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

/** One PDP context, from the request that creates it to its end. */
export class LabContext implements PdpContext, Tunnel {
  readonly nsapi: number;
  readonly connection: PdnConnection;
  cause = 0;
  chargingId = 0;
  configuration: Configuration = readConfiguration(undefined);
  ending: Ending | undefined;
  uplink: TunnelEnd | undefined;
  /** All of the UE's contexts, with those that await their response. */
  readonly #ueContexts: Set<LabContext>;
  readonly #packets = new ReceiveQueue<Uint8Array>('packet');
  readonly #requests = new ReceiveQueue<GgsnRequest>('request');
  readonly #created: Promise<void>;
  #downlink: ReturnType<GtpNode['open']>;
  #profile: Uint8Array;
  #updateCause: number = Cause.accepted;

  /** `elements` are those that only a primary or only a secondary activation has. */
  static async activate(
    ueContexts: Set<LabContext>,
    connection: PdnConnection,
    activation: Activation,
    elements: Elements,
  ): Promise<LabContext> {
    const context = new LabContext(ueContexts, connection, activation, elements);
    await context.#created;
    return context;
  }

  private constructor(
    ueContexts: Set<LabContext>,
    connection: PdnConnection,
    activation: Activation,
    elements: Elements,
  ) {
    const { nsapi = freeNsapi(ueContexts), qos, tft: filters, bindings } = activation;
    const tft =
      filters instanceof Uint8Array ? filters : filters && ({ operation: 'create', filters } as const);
    const requested = {
      pco: requestedOptions(activation, connection.families),
      tft: requestedTft({ tft, bindings }),
    };
    this.nsapi = checkInteger(nsapi, 'an NSAPI', 0, 15);
    this.connection = connection;
    this.#profile = requestedQos(qos);
    this.#ueContexts = ueContexts.add(this);
    // Open the tunnel first, because downlink packets may arrive before the Create response.
    this.#downlink = connection.node.open(this, connection.teid);
    this.#created = this.#create({ ...elements, ...requested });
  }

  get ipv4(): string | undefined {
    const { ipv4 } = this.connection.stack;
    return ipv4 && formatAddress(ipv4);
  }

  get ipv6(): string | undefined {
    const { ipv6 } = this.connection.stack;
    return ipv6 && formatAddress(ipv6);
  }

  get qos(): Qos {
    return readQos(this.#profile);
  }

  get teids(): PdpContext['teids'] {
    return { uplink: this.uplink?.teid ?? 0, downlink: this.#downlink.teid };
  }

  get overflow(): number {
    return this.#packets.overflow;
  }

  async activateSecondary(activation: Activation = {}): Promise<PdpContext> {
    this.#checkActive();
    checkKeys(activation, ACTIVATION_KEYS);
    return LabContext.activate(this.#ueContexts, this.connection, activation, { linkedNsapi: this.nsapi });
  }

  async modify(modification: Modification): Promise<void> {
    this.#checkActive();
    checkKeys(modification, ['qos', 'tft', 'bindings']);
    const qos = requestedQos(modification.qos, this.#profile);
    await this.#negotiate(MessageType.updateRequest, { qos, tft: requestedTft(modification) });
  }

  /** Updates the context from the new SGSN. The old SGSN delivers its packets until the GGSN has answered. */
  async updateAfterHandover(imsi: string): Promise<void> {
    if (this.ending !== undefined) return;
    const { node, teid } = this.connection;
    const old = this.#downlink;
    this.#downlink = node.open(this, teid);
    try {
      await this.#negotiate(MessageType.updateRequest, { imsi, teidControl: teid });
    } catch (error) {
      this.abandon();
      throw error;
    } finally {
      old.close();
    }
  }

  async deactivate(options: { readonly teardown?: boolean } = {}): Promise<void> {
    this.#checkActive();
    const { teardown = this.#siblings().length === 1 } = checkKeys(options, ['teardown']);
    await this.#request(MessageType.deleteRequest, { teardown: teardown || undefined });
    for (const context of teardown ? this.#siblings() : [this]) context.end('deactivated');
  }

  abandon(): void {
    this.end('abandoned');
  }

  end(ending: Ending): void {
    if (this.ending !== undefined) return;
    this.ending = ending;
    this.#ueContexts.delete(this);
    this.#downlink.close();
    this.#packets.close();
    this.#requests.close();
    if (this.#siblings().length === 0) this.connection.stack.close();
  }

  async send(packet: Uint8Array, { evenIfEnded = false } = {}): Promise<void> {
    await this.connection.node.send(evenIfEnded && this.uplink ? this.uplink : this.#checkActive(), packet);
  }

  deliver(packet: Buffer): void {
    if (!this.connection.stack.consume(packet)) this.#packets.put(packet);
  }

  receive(options?: WaitOptions): Promise<Uint8Array> {
    return this.#packets.take(options);
  }

  drain(): Uint8Array[] {
    return this.#packets.drain();
  }

  async ping(destination: string, options?: WaitOptions): Promise<number> {
    return this.connection.stack.ping(parseAddress(destination), (packet) => this.send(packet), options);
  }

  solicitRouter(): Promise<RouterAdvertisement> {
    const { stack, node } = this.connection;
    return stack.solicitRouter((packet) => this.send(packet), node.options);
  }

  nextRequest(options?: WaitOptions): Promise<GgsnRequest> {
    return this.#requests.take(options);
  }

  answerUpdatesWith(cause: number): void {
    this.#updateCause = checkInteger(cause, "a response's cause", Cause.accepted, 255);
  }

  async serve({ type, elements: { qos, teardown = false, cause } }: Request): Promise<Response> {
    // The request may have overtaken the response that creates the context.
    await this.#created.catch(() => {});
    if (this.ending !== undefined) return { teid: 0, elements: { cause: Cause.nonExistent } };
    const { teid } = this.connection.ggsn;
    if (type === MessageType.updateRequest) {
      const isGranted = isAccepted(this.#updateCause);
      if (isGranted && qos !== undefined) this.#profile = qos;
      this.#requests.put({ type: 'update', qos: qos && readQos(qos) });
      return { teid, elements: { cause: this.#updateCause, qos: isGranted ? qos : undefined } };
    }
    for (const context of teardown ? this.#siblings() : [this]) {
      context.#requests.put({ type: 'delete', teardown, cause });
      context.end('deleted-by-ggsn');
    }
    return { teid, elements: { cause: Cause.accepted } };
  }

  async #create(elements: Elements): Promise<void> {
    try {
      const response = await this.#negotiate(MessageType.createRequest, elements);
      for (const name of ['teidData', 'userAddress'] as const) mandatoryElement(response, name);
      if (elements.linkedNsapi === undefined) {
        mandatoryElement(response, 'teidControl');
        this.connection.assign(response.elements.endUserAddress);
      }
      this.cause = mandatoryElement(response, 'cause');
      this.chargingId = mandatoryElement(response, 'chargingId');
      this.configuration = readConfiguration(response.elements.pco);
    } catch (error) {
      this.abandon();
      throw error;
    }
    // A Create on an NSAPI in use makes the GGSN delete the older context, and for a primary activation all
    // the contexts of that one's address (TS 29.060 §7.3.1). Do the same here.
    const older = [...this.#ueContexts].find(
      (other) => other !== this && other.uplink && other.nsapi === this.nsapi,
    );
    if (older === undefined) return;
    for (const context of older.connection === this.connection ? [older] : older.#siblings())
      context.abandon();
  }

  /** Sends a Create or an Update, and takes the QoS and the GGSN's tunnel endpoints from the response. */
  async #negotiate(type: number, elements: Elements): Promise<DecodedElements> {
    const { connection } = this;
    const requested = {
      ...connection.node.identity,
      teidData: this.#downlink.teid,
      qos: this.#profile,
      ...elements,
    };
    const response = await this.#request(type, requested);
    const { teidControl = connection.ggsn.teid, gsnAddress = connection.ggsn.address } = response.elements;
    const { teidData = this.uplink?.teid, userAddress = this.uplink?.address } = response.elements;
    connection.ggsn = { address: gsnAddress, teid: teidControl };
    if (teidData !== undefined && userAddress) this.uplink = { address: userAddress, teid: teidData };
    this.#profile = response.elements.qos ?? requested.qos;
    return response;
  }

  async #request(type: number, elements: Elements): Promise<DecodedElements> {
    const { node, ggsn } = this.connection;
    try {
      return await node.request(ggsn, type, { ...elements, nsapi: this.nsapi });
    } catch (error) {
      if (error instanceof RefusalError && error.cause === Cause.nonExistent) this.end('unknown-to-ggsn');
      throw error;
    }
  }

  /** All contexts of this context's PDN connection, including itself. */
  #siblings(): LabContext[] {
    return [...this.#ueContexts].filter(({ connection }) => connection === this.connection);
  }

  #checkActive(): TunnelEnd {
    if (this.ending === undefined && this.uplink !== undefined) return this.uplink;
    throw new InputError(`the context with NSAPI ${this.nsapi} has ended: ${this.ending}`);
  }
}

function freeNsapi(contexts: ReadonlySet<LabContext>): number {
  const used = [...contexts].map(({ nsapi }) => nsapi);
  const nsapi = NSAPIS.find((each) => !used.includes(each));
  if (nsapi === undefined) throw new InputError(`a UE has at most ${NSAPIS.length} contexts`);
  return nsapi;
}
