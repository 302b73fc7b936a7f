export interface SgsnOptions {
  /** The SGSN's own address, on which it binds UDP ports 2123 and 2152. */
  readonly address: string;
  /** The address of the GGSN to which primary activations are sent. */
  readonly ggsn: string;
  /** The default is 0. Another value on the same address tells the GGSN of a restart. */
  readonly restartCounter?: number;
  /** Milliseconds to wait for a response, by default 3000. */
  readonly t3Response?: number;
  /** How many times a request is sent in all, by default 5. */
  readonly n3Requests?: number;
  /** Sees every datagram that is sent or received, on both ports. */
  readonly tap?: (datagram: Datagram) => void;
}

export interface Datagram {
  readonly source: { readonly address: string; readonly port: number };
  readonly destination: { readonly address: string; readonly port: number };
  /** The UDP payload. */
  readonly bytes: Uint8Array;
}

export interface UeOptions {
  /** The default is a new one in the test network 001 01. */
  readonly imsi?: string;
  readonly msisdn?: string;
}

/** Rates are in bit/s. A rate that the QoS profile cannot encode is rounded down. */
export interface Qos {
  readonly trafficClass?: 'conversational' | 'streaming' | 'interactive' | 'background';
  /** 1 to 3, highest first. For the interactive class only. */
  readonly handlingPriority?: number;
  readonly maximumRate?: { readonly uplink?: number; readonly downlink?: number };
  /** For the conversational and streaming classes only. */
  readonly guaranteedRate?: { readonly uplink?: number; readonly downlink?: number };
}

export interface PacketFilter {
  /**
   * An IPFilterRule, such as `permit out udp from 192.0.2.1 to assigned 5004`, with one port or range
   * at each end. A TFT cannot say "every packet", so a filter that narrows nothing is sent as a TOS with mask 0.
   */
  readonly filter: string;
  /** 0 to 255, lowest first. */
  readonly precedence: number;
  /** 0 to 15. In a new TFT the default is the filter's place in the list. */
  readonly identifier?: number;
  /** Applies the filter to the opposite direction too. */
  readonly bidirectional?: boolean;
}

export type TftChange =
  | { readonly operation: 'create' | 'add' | 'replace'; readonly filters: readonly PacketFilter[] }
  | { readonly operation: 'delete-filters'; readonly identifiers: readonly number[] }
  | { readonly operation: 'delete' };

/** One set of binding information (TS 29.207 §4.1). */
export interface Binding {
  readonly token: Uint8Array;
  /** Media component and IP flow, both counted from 1. */
  readonly flows: readonly { readonly component: number; readonly flow: number }[];
}

/** Octets given for `qos` or `tft` are sent as they are, as that information element's value. */
export interface Activation {
  /** The default is the UE's lowest free NSAPI from 5 up. */
  readonly nsapi?: number;
  /** The default is the interactive class, with handling priority 3 and 256 Mbit/s. */
  readonly qos?: Qos | Uint8Array;
  readonly tft?: readonly PacketFilter[] | Uint8Array;
  readonly bindings?: readonly Binding[];
  /** Sets the IM CN Subsystem Signalling Flag. */
  readonly imsSignalling?: boolean;
  /** The Protocol Configuration Options to ask for. */
  readonly ask?: readonly ('dns' | 'dns-by-ipcp' | 'pcscf' | 'mtu')[];
}

export interface PrimaryActivation extends Activation {
  /** The default is `internet`. */
  readonly apn?: string;
  /** The default follows from the static addresses, and is `ipv4` if there are none. */
  readonly type?: 'ipv4' | 'ipv6' | 'ipv4v6';
  /** Static addresses. */
  readonly ipv4?: string;
  readonly ipv6?: string;
}

/** Fields that are left out keep their current values, within `qos` too. */
export interface Modification {
  readonly qos?: Qos | Uint8Array;
  /** Filters to `add` or `replace` need their `identifier`. `bindings` alone are sent with "no TFT operation". */
  readonly tft?: TftChange | Uint8Array;
  readonly bindings?: readonly Binding[];
}

/** The GGSN's answers in the Protocol Configuration Options. */
export interface Configuration {
  readonly dns: readonly string[];
  readonly pcscf: readonly string[];
  readonly mtu: number | undefined;
  readonly imsSignalling: boolean;
}

export interface RouterAdvertisement {
  /** The GGSN's link-local address. */
  readonly router: string;
  readonly prefix: string;
  readonly mtu: number | undefined;
}

export type GgsnRequest =
  | { readonly type: 'update'; readonly qos: Qos | undefined }
  | { readonly type: 'delete'; readonly teardown: boolean; readonly cause: number | undefined };

/** `abandoned` covers every end without signalling: `abandon`, `close`, and a newer context on its NSAPI. */
export type Ending = 'deactivated' | 'deleted-by-ggsn' | 'unknown-to-ggsn' | 'abandoned';

export interface WaitOptions {
  /** Milliseconds, by default 10,000. */
  readonly timeout?: number;
}

export interface PdpContext {
  readonly nsapi: number;
  /** The UE's addresses, which a secondary context shares with its primary. */
  readonly ipv4: string | undefined;
  readonly ipv6: string | undefined;
  /** The cause in the Create PDP Context Response: 128, or 129 or 130 if IPv4v6 was cut to one family. */
  readonly cause: number;
  readonly chargingId: number;
  /** The QoS that was last negotiated. */
  readonly qos: Qos;
  readonly configuration: Configuration;
  /** The TEIDs of its user plane: `uplink` is the GGSN's and `downlink` the SGSN's. */
  readonly teids: { readonly uplink: number; readonly downlink: number };
  /** How the context ended. Absent while it is active. */
  readonly ending: Ending | undefined;
  /** Downlink packets that were lost because 1,024 were already waiting for `receive`. */
  readonly overflow: number;
  activateSecondary(activation?: Activation): Promise<PdpContext>;
  modify(modification: Modification): Promise<void>;
  /** `teardown` ends every context with this address. By default it is set for the last one only. */
  deactivate(options?: { readonly teardown?: boolean }): Promise<void>;
  /** Forgets the context without telling the GGSN. */
  abandon(): void;
  /** Sends any octets uplink as a G-PDU. With `evenIfEnded`, an ended context sends on its last TEID. */
  send(packet: Uint8Array, options?: { readonly evenIfEnded?: boolean }): Promise<void>;
  /** The next downlink IP packet, other than router advertisements and the replies to `ping`. */
  receive(options?: WaitOptions): Promise<Uint8Array>;
  /** Takes all the downlink packets that are waiting. */
  drain(): Uint8Array[];
  /** Sends one echo request, and gives the milliseconds until its reply. */
  ping(destination: string, options?: WaitOptions): Promise<number>;
  solicitRouter(): Promise<RouterAdvertisement>;
  /** Waits for the GGSN's next request for this context. The SGSN has already answered it. */
  nextRequest(options?: WaitOptions): Promise<GgsnRequest>;
  /** Sets the cause for the GGSN's later Update PDP Context Requests. It starts as 128, which accepts. */
  answerUpdatesWith(cause: number): void;
}

export interface Ue {
  readonly imsi: string;
  /** The active contexts, in the order of their activation. */
  readonly contexts: readonly PdpContext[];
  /**
   * Activates a primary context. With IPv6 it also solicits a router, and takes the prefix advertised. If no
   * router answers, it deactivates the context and throws.
   */
  activate(activation?: PrimaryActivation): Promise<PdpContext>;
  /**
   * Moves to another SGSN, which updates each context. If an update fails, that context is abandoned and the
   * promise rejects.
   */
  handOver(sgsn: Sgsn): Promise<void>;
}

export interface Sgsn {
  readonly address: string;
  addUe(options?: UeOptions): Ue;
  /** Sends an Echo Request on GTP-C, and gives the GGSN's restart counter. */
  echo(): Promise<number>;
  /** Abandons its contexts and closes its sockets. */
  close(): void;
}
