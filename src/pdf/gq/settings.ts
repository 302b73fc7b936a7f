import type { Endpoint } from '../../net/address.js';
import type { TlsSettings } from '../../net/transport/tls.js';
import type { AllowedPeer } from '../../protocols/diameter/options.js';

// Times are in milliseconds.

export interface GqTimers {
  /** The silence before a DWR is sent: Tw of RFC 3539. */
  readonly watchdog: number;
  /** How long to wait for an RAA or an ASA. */
  readonly answer: number;
  /** How long the sessions of an AF that cannot be reached are kept. */
  readonly retention: number;
  /** The delay from an ASR to the release of its session, if no STR comes. */
  readonly termination: number;
  /** A session with no bearer is aborted after this long without an AAR. */
  readonly idle: number;
}

export interface GqSettings {
  readonly listen: Endpoint;
  /** The default is the PDF's FQDN. */
  readonly originHost?: string;
  /** If it is given, requests for other realms are refused. The default is the host's parent domain. */
  readonly originRealm?: string;
  /** If this is absent, any peer is admitted, and the PDF may listen only on a loopback address. */
  readonly peers?: readonly AllowedPeer[];
  readonly tls?: TlsSettings;
  /** Whether Rx is served too, as it is by default. */
  readonly rx?: boolean;
  /** Whether the tokens of Rx sessions may be looked up by the UE's address. By default they may not. */
  readonly tokenLookup?: boolean;
  readonly timers?: Partial<GqTimers>;
}

export const DEFAULT_GQ_TIMERS: GqTimers = {
  watchdog: 30_000,
  answer: 10_000,
  retention: 300_000,
  termination: 30_000,
  idle: 3_600_000,
};
