import {
  ADDRESS,
  extensible,
  FAILED,
  GROUPED,
  IDENTITY,
  LOOSE_TEXT,
  OCTETS,
  TEXT,
  UNSIGNED,
} from './avp-types.js';
import { define } from './dictionary.js';

// The commands and AVPs of the base protocol (RFC 6733 §3.1, §4.5).

export const BASE_APPLICATION = 0;

/** A relay advertises this one, and has it in common with every peer (§2.4). */
export const RELAY_APPLICATION = 0xffffffff;

export interface Command {
  readonly code: number;
  /** Without `-Request` or `-Answer`. */
  readonly name: string;
  /** Whether its answers hold Auth-Application-Id. */
  readonly answersWithApplication?: boolean;
}

export const BaseCommand = {
  capabilitiesExchange: { code: 257, name: 'Capabilities-Exchange' },
  reAuth: { code: 258, name: 'Re-Auth' },
  abortSession: { code: 274, name: 'Abort-Session' },
  sessionTermination: { code: 275, name: 'Session-Termination' },
  deviceWatchdog: { code: 280, name: 'Device-Watchdog' },
  disconnectPeer: { code: 282, name: 'Disconnect-Peer' },
} as const satisfies Record<string, Command>;

export const DISCONNECT_CAUSES = ['rebooting', 'busy', 'do-not-want-to-talk-to-you'];

const TERMINATION_CAUSES = [
  'logout',
  'service-not-provided',
  'bad-answer',
  'administrative',
  'link-broken',
  'auth-expired',
  'user-moved',
  'session-timeout',
];

const NOT_MANDATORY = { isMandatory: false };

export const Base = {
  userName: define(1, 'User-Name', TEXT),
  class: define(25, 'Class', OCTETS),
  sessionTimeout: define(27, 'Session-Timeout', UNSIGNED),
  proxyState: define(33, 'Proxy-State', OCTETS),
  eventTimestamp: define(55, 'Event-Timestamp', UNSIGNED),
  hostIpAddress: define(257, 'Host-IP-Address', ADDRESS),
  authApplicationId: define(258, 'Auth-Application-Id', UNSIGNED),
  acctApplicationId: define(259, 'Acct-Application-Id', UNSIGNED),
  vendorSpecificApplicationId: define(260, 'Vendor-Specific-Application-Id', GROUPED),
  sessionId: define(263, 'Session-Id', TEXT),
  originHost: define(264, 'Origin-Host', IDENTITY),
  supportedVendorId: define(265, 'Supported-Vendor-Id', UNSIGNED),
  vendorId: define(266, 'Vendor-Id', UNSIGNED),
  firmwareRevision: define(267, 'Firmware-Revision', UNSIGNED, NOT_MANDATORY),
  resultCode: define(268, 'Result-Code', UNSIGNED),
  productName: define(269, 'Product-Name', TEXT, NOT_MANDATORY),
  disconnectCause: define(273, 'Disconnect-Cause', extensible(DISCONNECT_CAUSES)),
  authRequestType: define(274, 'Auth-Request-Type', UNSIGNED),
  authGracePeriod: define(276, 'Auth-Grace-Period', UNSIGNED),
  authSessionState: define(277, 'Auth-Session-State', UNSIGNED),
  originStateId: define(278, 'Origin-State-Id', UNSIGNED),
  failedAvp: define(279, 'Failed-AVP', FAILED),
  proxyHost: define(280, 'Proxy-Host', IDENTITY),
  errorMessage: define(281, 'Error-Message', LOOSE_TEXT, NOT_MANDATORY),
  routeRecord: define(282, 'Route-Record', IDENTITY),
  destinationRealm: define(283, 'Destination-Realm', IDENTITY),
  proxyInfo: define(284, 'Proxy-Info', GROUPED),
  reAuthRequestType: define(285, 'Re-Auth-Request-Type', UNSIGNED),
  authorizationLifetime: define(291, 'Authorization-Lifetime', UNSIGNED),
  destinationHost: define(293, 'Destination-Host', IDENTITY),
  errorReportingHost: define(294, 'Error-Reporting-Host', IDENTITY, NOT_MANDATORY),
  terminationCause: define(295, 'Termination-Cause', extensible(TERMINATION_CAUSES, 1)),
  originRealm: define(296, 'Origin-Realm', IDENTITY),
  experimentalResult: define(297, 'Experimental-Result', GROUPED),
  experimentalResultCode: define(298, 'Experimental-Result-Code', UNSIGNED),
  inbandSecurityId: define(299, 'Inband-Security-Id', UNSIGNED),
};
