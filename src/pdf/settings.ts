import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import type { Bandwidth } from '../media/service-information.js';
import type { Endpoint } from '../net/address.js';
import type { Prefix } from '../net/prefix.js';
import type { TlsSettings } from '../net/transport/tls.js';
import type { IntegrityKey } from '../protocols/cops/options.js';
import type { QosClass } from '../protocols/go/message-model.js';

// A PDF's settings, from its file, its flags or a test. Times are in milliseconds, and rates in bit/s.

export const SOURCE_PREFIX_CHOICES = ['keep', 'impose', 'strip'] as const;

/** Overrides what the AF requests for the components that have this AF-Application-Identifier. */
export interface ApplicationPolicy {
  readonly id: string;
  readonly qosClass?: QosClass;
  readonly mediaRate?: Bandwidth;
  readonly rtcpRate?: Bandwidth;
}

export interface OperatorPolicy {
  readonly sourcePrefix: (typeof SOURCE_PREFIX_CHOICES)[number];
  /** The three defaults apply where the AF gives no media type or no bandwidth. */
  readonly defaultQosClass: QosClass;
  readonly defaultMediaRate: number;
  readonly defaultRtcpRate: number;
  readonly maxBearerRate: number;
  readonly applications: readonly ApplicationPolicy[];
}

export interface Timers {
  /**
   * The delays from a session's release, and from the removal of media, to the bearer's revocation (TS 29.207
   * §5.2.1.3).
   */
  readonly sessionRelease: number;
  readonly mediaRemoval: number;
  readonly report: number;
  readonly serviceInformation: number;
  /** How long the handles of a disconnected GGSN are kept. */
  readonly retention: number;
}

export interface Limits {
  readonly sessions: number;
  readonly flowsPerSession: number;
  readonly ggsns: number;
  readonly handlesPerGgsn: number;
  /** Sets of binding information in one request. */
  readonly bindings: number;
}

/** A GGSN must meet every condition that is given. */
export interface AllowedGgsn {
  readonly pepId?: string;
  readonly address?: readonly Prefix[];
  readonly certificateName?: string;
  readonly keys?: readonly IntegrityKey[];
}

export interface GoSettings {
  /** If this is absent, any GGSN is admitted, and the PDF may listen only on a loopback address. */
  readonly ggsns?: readonly AllowedGgsn[];
  readonly enabled?: boolean;
  readonly keepAlive?: number;
  readonly tls?: TlsSettings;
  readonly redirect?: Endpoint;
}

export interface PdfSettings {
  /** Where Go is served. */
  readonly listen: Endpoint;
  readonly fqdn: string;
  /** Whether sessions are also enforced on the default contexts of the UEs whose addresses they name. */
  readonly bindByAddress?: boolean;
  readonly go?: GoSettings;
  readonly policy?: Partial<OperatorPolicy>;
  readonly timers?: Partial<Timers>;
  readonly limits?: Partial<Limits>;
}

export const DEFAULT_KEEP_ALIVE = 30_000;

/**
 * Carries G.711 or G.722 with its headers, which are policed too. The costliest usual form, SRTP over IPv6 in
 * packets of 10 ms, takes 120 kbit/s, and RTCP may share the flow.
 */
export const G711_RATE = 128_000;

export const DEFAULT_POLICY: OperatorPolicy = {
  sourcePrefix: 'keep',
  defaultQosClass: 'F',
  defaultMediaRate: G711_RATE,
  defaultRtcpRate: 6400,
  maxBearerRate: 16_000_000,
  applications: [],
};

export const DEFAULT_TIMERS: Timers = {
  sessionRelease: 5000,
  mediaRemoval: 10_000,
  report: 5000,
  serviceInformation: 3000,
  retention: 360_000,
};

export const DEFAULT_LIMITS: Limits = {
  sessions: 200_000,
  flowsPerSession: 64,
  ggsns: 1000,
  handlesPerGgsn: 200_000,
  bindings: 8,
};

/** What every part of a running PDF shares. */
export interface Environment {
  readonly policy: OperatorPolicy;
  readonly timers: Timers;
  readonly limits: Limits;
  readonly clock: Clock;
  readonly log: Log;
}
