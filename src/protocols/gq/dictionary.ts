import { InputError } from '../../base/errors.js';
import { FLOW_STATUSES, MEDIA_TYPES } from '../../media/service-information.js';
import { type Address, addressBytes, readAddress } from '../../net/address.js';
import { type Prefix, prefixOf } from '../../net/prefix.js';
import type { AvpType } from '../diameter/avp.js';
import {
  ADDRESS,
  enumerated,
  extensible,
  GROUPED,
  LOOSE_TEXT,
  OCTETS,
  UNSIGNED,
} from '../diameter/avp-types.js';
import { Base, BaseCommand, type Command } from '../diameter/base.js';
import { Dictionary, define } from '../diameter/dictionary.js';
import type { Application } from '../diameter/options.js';
import { ABORT_CAUSES, SPECIFIC_ACTIONS } from './bearer-events.js';

// The commands and AVPs of Gq (TS 29.209 §6), and what its successor Rx adds (TS 29.214 §5).

export const VENDOR_3GPP = 10415;
const VENDOR_ETSI = 13019;

export const GQ: Application = { id: 16777222, vendor: VENDOR_3GPP };
export const RX: Application = { id: 16777236, vendor: VENDOR_3GPP };

export const GqCommand = {
  aa: { code: 265, name: 'AA', answersWithApplication: true },
  reAuth: BaseCommand.reAuth,
  abortSession: BaseCommand.abortSession,
  sessionTermination: BaseCommand.sessionTermination,
} as const satisfies Record<string, Command>;

/** Values of Experimental-Result-Code (TS 29.209 §6.4). */
export const GqResult = { invalidServiceInformation: 5061, filterRestrictions: 5062 } as const;

const VENDOR_SPECIFIC = { vendor: VENDOR_3GPP };

export const Gq = {
  abortCause: define(500, 'Abort-Cause', enumerated(ABORT_CAUSES), VENDOR_SPECIFIC),
  chargingAddress: define(501, 'Access-Network-Charging-Address', ADDRESS, VENDOR_SPECIFIC),
  chargingIdentifier: define(502, 'Access-Network-Charging-Identifier', GROUPED, VENDOR_SPECIFIC),
  chargingIdentifierValue: define(503, 'Access-Network-Charging-Identifier-Value', OCTETS, VENDOR_SPECIFIC),
  afApplicationIdentifier: define(504, 'AF-Application-Identifier', LOOSE_TEXT, VENDOR_SPECIFIC),
  afChargingIdentifier: define(505, 'AF-Charging-Identifier', OCTETS, VENDOR_SPECIFIC),
  authorizationToken: define(506, 'Authorization-Token', OCTETS, VENDOR_SPECIFIC),
  flowDescription: define(507, 'Flow-Description', LOOSE_TEXT, VENDOR_SPECIFIC),
  flowGrouping: define(508, 'Flow-Grouping', GROUPED, VENDOR_SPECIFIC),
  flowNumber: define(509, 'Flow-Number', UNSIGNED, VENDOR_SPECIFIC),
  flows: define(510, 'Flows', GROUPED, VENDOR_SPECIFIC),
  flowStatus: define(511, 'Flow-Status', enumerated(FLOW_STATUSES), VENDOR_SPECIFIC),
  flowUsage: define(
    512,
    'Flow-Usage',
    enumerated(['no-information', 'rtcp', 'af-signalling']),
    VENDOR_SPECIFIC,
  ),
  specificAction: define(513, 'Specific-Action', extensible(SPECIFIC_ACTIONS), VENDOR_SPECIFIC),
  downlinkBandwidth: define(515, 'Max-Requested-Bandwidth-DL', UNSIGNED, VENDOR_SPECIFIC),
  uplinkBandwidth: define(516, 'Max-Requested-Bandwidth-UL', UNSIGNED, VENDOR_SPECIFIC),
  mediaComponentDescription: define(517, 'Media-Component-Description', GROUPED, VENDOR_SPECIFIC),
  mediaComponentNumber: define(518, 'Media-Component-Number', UNSIGNED, VENDOR_SPECIFIC),
  mediaSubComponent: define(519, 'Media-Sub-Component', GROUPED, VENDOR_SPECIFIC),
  mediaType: define(520, 'Media-Type', enumerated(MEDIA_TYPES, { other: 0xffffffff }), VENDOR_SPECIFIC),
  rrBandwidth: define(521, 'RR-Bandwidth', UNSIGNED, VENDOR_SPECIFIC),
  rsBandwidth: define(522, 'RS-Bandwidth', UNSIGNED, VENDOR_SPECIFIC),
  sipForkingIndication: define(
    523,
    'SIP-Forking-Indication',
    enumerated(['single-dialogue', 'several-dialogues']),
    VENDOR_SPECIFIC,
  ),
};

/** An IPv4 address as four octets, without the address family that Diameter's Address type starts with. */
const BARE_IPV4: AvpType<Address> = {
  kind: 'address',
  length: 4,
  read: (data) => readAddress(4, data),
  write: addressBytes,
};

/** A reserved octet, the length, and as many octets as that needs (RFC 3162 §2.3). */
const IPV6_PREFIX: AvpType<Prefix> = {
  kind: 'prefix',
  read(data) {
    const length = data[1];
    if (length <= 128 && data.length >= 2 + Math.ceil(length / 8) && data.length <= 18) {
      return prefixOf(readAddress(6, Buffer.concat([data], 18), 2), length);
    }
    throw new InputError('it is not an IPv6 prefix');
  },
  write: (prefix) => Buffer.concat([Buffer.of(0, prefix.length), addressBytes(prefix)]),
};

/**
 * The AVPs of Rx. Only the UE's address is used. The rest are listed because peers set their M flag, and an
 * unknown mandatory AVP is refused.
 */
export const Rx = {
  framedIpAddress: define(8, 'Framed-IP-Address', BARE_IPV4),
  calledStationId: define(30, 'Called-Station-Id', LOOSE_TEXT),
  framedIpv6Prefix: define(97, 'Framed-IPv6-Prefix', IPV6_PREFIX),
  subscriptionId: define(443, 'Subscription-Id', GROUPED),
  subscriptionIdData: define(444, 'Subscription-Id-Data', LOOSE_TEXT),
  subscriptionIdType: define(450, 'Subscription-Id-Type', UNSIGNED),
  reservationPriority: define(458, 'Reservation-Priority', UNSIGNED, {
    vendor: VENDOR_ETSI,
    isMandatory: false,
  }),
  codecData: define(524, 'Codec-Data', LOOSE_TEXT, VENDOR_SPECIFIC),
  serviceUrn: define(525, 'Service-URN', LOOSE_TEXT, VENDOR_SPECIFIC),
  acceptableServiceInfo: define(526, 'Acceptable-Service-Info', GROUPED, VENDOR_SPECIFIC),
  serviceInfoStatus: define(527, 'Service-Info-Status', UNSIGNED, VENDOR_SPECIFIC),
  afSignallingProtocol: define(529, 'AF-Signalling-Protocol', UNSIGNED, VENDOR_SPECIFIC),
  rxRequestType: define(533, 'Rx-Request-Type', UNSIGNED, VENDOR_SPECIFIC),
  supportedFeatures: define(628, 'Supported-Features', GROUPED, VENDOR_SPECIFIC),
  featureListId: define(629, 'Feature-List-ID', UNSIGNED, VENDOR_SPECIFIC),
  featureList: define(630, 'Feature-List', UNSIGNED, VENDOR_SPECIFIC),
  ipCanType: define(1027, 'IP-CAN-Type', UNSIGNED, VENDOR_SPECIFIC),
};

export const DICTIONARY = new Dictionary(Base, Gq, Rx);
