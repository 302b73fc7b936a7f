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

const OF_3GPP = { vendor: VENDOR_3GPP };

export const Gq = {
  abortCause: define(500, 'Abort-Cause', enumerated(ABORT_CAUSES), OF_3GPP),
  chargingAddress: define(501, 'Access-Network-Charging-Address', ADDRESS, OF_3GPP),
  chargingIdentifier: define(502, 'Access-Network-Charging-Identifier', GROUPED, OF_3GPP),
  chargingIdentifierValue: define(503, 'Access-Network-Charging-Identifier-Value', OCTETS, OF_3GPP),
  afApplicationIdentifier: define(504, 'AF-Application-Identifier', LOOSE_TEXT, OF_3GPP),
  afChargingIdentifier: define(505, 'AF-Charging-Identifier', OCTETS, OF_3GPP),
  authorizationToken: define(506, 'Authorization-Token', OCTETS, OF_3GPP),
  flowDescription: define(507, 'Flow-Description', LOOSE_TEXT, OF_3GPP),
  flowGrouping: define(508, 'Flow-Grouping', GROUPED, OF_3GPP),
  flowNumber: define(509, 'Flow-Number', UNSIGNED, OF_3GPP),
  flows: define(510, 'Flows', GROUPED, OF_3GPP),
  flowStatus: define(511, 'Flow-Status', enumerated(FLOW_STATUSES), OF_3GPP),
  flowUsage: define(512, 'Flow-Usage', enumerated(['no-information', 'rtcp', 'af-signalling']), OF_3GPP),
  specificAction: define(513, 'Specific-Action', extensible(SPECIFIC_ACTIONS), OF_3GPP),
  downlinkBandwidth: define(515, 'Max-Requested-Bandwidth-DL', UNSIGNED, OF_3GPP),
  uplinkBandwidth: define(516, 'Max-Requested-Bandwidth-UL', UNSIGNED, OF_3GPP),
  mediaComponentDescription: define(517, 'Media-Component-Description', GROUPED, OF_3GPP),
  mediaComponentNumber: define(518, 'Media-Component-Number', UNSIGNED, OF_3GPP),
  mediaSubComponent: define(519, 'Media-Sub-Component', GROUPED, OF_3GPP),
  mediaType: define(520, 'Media-Type', enumerated(MEDIA_TYPES, { other: 0xffffffff }), OF_3GPP),
  rrBandwidth: define(521, 'RR-Bandwidth', UNSIGNED, OF_3GPP),
  rsBandwidth: define(522, 'RS-Bandwidth', UNSIGNED, OF_3GPP),
  sipForkingIndication: define(
    523,
    'SIP-Forking-Indication',
    enumerated(['single-dialogue', 'several-dialogues']),
    OF_3GPP,
  ),
};

/** It has no family in front. */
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

/** Only the UE's address is used. The rest are here because they come with the M flag. */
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
  codecData: define(524, 'Codec-Data', LOOSE_TEXT, OF_3GPP),
  serviceUrn: define(525, 'Service-URN', LOOSE_TEXT, OF_3GPP),
  acceptableServiceInfo: define(526, 'Acceptable-Service-Info', GROUPED, OF_3GPP),
  serviceInfoStatus: define(527, 'Service-Info-Status', UNSIGNED, OF_3GPP),
  afSignallingProtocol: define(529, 'AF-Signalling-Protocol', UNSIGNED, OF_3GPP),
  rxRequestType: define(533, 'Rx-Request-Type', UNSIGNED, OF_3GPP),
  supportedFeatures: define(628, 'Supported-Features', GROUPED, OF_3GPP),
  featureListId: define(629, 'Feature-List-ID', UNSIGNED, OF_3GPP),
  featureList: define(630, 'Feature-List', UNSIGNED, OF_3GPP),
  ipCanType: define(1027, 'IP-CAN-Type', UNSIGNED, OF_3GPP),
};

export const DICTIONARY = new Dictionary(Base, Gq, Rx);
