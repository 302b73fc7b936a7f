import { parseDuration } from '../base/clock.js';
import type { EngineName, Rates } from '../engine/api.js';
import { checkBurst } from '../engine/model/settings.js';
import { type Address, type Endpoint, formatAddress, parseHostName } from '../net/address.js';
import type { Filter } from '../net/filter.js';
import type { Prefix } from '../net/prefix.js';
import type { Policy } from '../policy/policy.js';
import { COPS_PORT, parseCopsEndpoint, type Security } from '../protocols/cops/options.js';
import type { TrafficClass } from '../protocols/gtp/qos.js';
import type { Retransmission } from '../protocols/gtp/retransmission.js';
import type { GiPort } from '../userplane/interfaces.js';
import type { GnTransport } from '../userplane/udp/sockets.js';

// The GGSN's settings, from its file, its flags or a test. schemas/ggsn.json gives the defaults.

/** The name of the APN that takes every request that no other does. */
export const ANY_APN = '*';

/**
 * In milliseconds. After a run of losses TCP waits at least 200 ms to retransmit, and a bucket that holds less
 * than that pause wastes the rest of it.
 */
export const DEFAULT_BURST = 500;

export interface StaticAddress {
  readonly address: Prefix;
  /** The subscriber who always gets it. Without one, anyone may ask for an address within it. */
  readonly imsi?: string;
}

export type DscpClass = Exclude<TrafficClass, 'interactive'> | `interactive${1 | 2 | 3}`;

export interface ApnSettings {
  readonly name: string;
  readonly pools?: readonly Prefix[];
  readonly static?: readonly StaticAddress[];
  readonly gi?: GiPort;
  readonly mtu?: number;
  readonly dns?: readonly Address[];
  readonly pcscf?: readonly Address[];
  readonly imsSignalling?: boolean;
  /** If present, what no gate decides must match one of these. */
  readonly filters?: readonly Filter[];
  /** Whether a UE with no IMSI is admitted. By default it is, if it asks for the APN `sos`. */
  readonly emergency?: boolean;
  readonly maxRate?: Rates;
  readonly police?: boolean;
  readonly dscp?: Readonly<Partial<Record<DscpClass, number>>>;
  readonly go?: boolean;
  /** The FQDN of the PDF whose sessions are enforced on default contexts, without a token. */
  readonly bindByAddress?: string;
  /**
   * The QoS limit for a real-time secondary context without binding information. If absent, such a context is
   * refused.
   */
  readonly localQos?: { readonly trafficClass?: TrafficClass; readonly maxRate?: Rates };
}

/** A PDF that tokens may name. */
export interface PdfSettings {
  readonly fqdn: string;
  /** The PDF's address. If absent, the FQDN is resolved. */
  readonly host?: string;
  readonly port: number;
  readonly alternatives?: readonly Endpoint[];
  readonly security?: Security;
}

/** Times are in milliseconds. */
export interface GoSettings {
  readonly pdfs?: readonly PdfSettings[];
  readonly pepId?: string;
  readonly decisionTimeout?: number;
  readonly modificationTimeout?: number;
  readonly cacheLifetime?: number;
}

export interface GtpSettings extends Partial<Retransmission>, GnTransport {
  /** In milliseconds. */
  readonly echoInterval?: number;
  readonly anyOrder?: boolean;
}

export interface GgsnSettings {
  readonly gn: Address;
  /** The interface on which Gn's G-PDUs go through AF_XDP. */
  readonly gnXdp?: string;
  readonly apns: readonly ApnSettings[];
  /** Static contexts, which no signalling sets up or takes down. */
  readonly policy?: Policy;
  readonly engine?: EngineName;
  readonly workers?: number;
  /** How many milliseconds of its rate each token bucket holds. */
  readonly burst?: number;
  readonly gtp?: GtpSettings;
  readonly go?: GoSettings;
}

export function locatePdf(fqdn: string, endpoint: Endpoint | undefined): PdfSettings {
  return { fqdn, host: endpoint && formatAddress(endpoint.address), port: endpoint?.port ?? COPS_PORT };
}

export function parseBurst(text: string): number {
  return checkBurst(Math.round(parseDuration(text)));
}

/** Reads `FQDN[=ADDRESS[:PORT]]`. */
export function parsePdf(text: string): PdfSettings {
  const [fqdn, ...address] = text.split('=');
  return locatePdf(
    parseHostName(fqdn),
    address.length > 0 ? parseCopsEndpoint(address.join('=')) : undefined,
  );
}
