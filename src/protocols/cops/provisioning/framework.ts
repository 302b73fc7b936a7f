import { MAX_UNSIGNED32 } from '../../../base/validation.js';
import {
  adminString,
  inetAddress,
  inetAddressType,
  octetString,
  pointer,
  unsigned,
  unused,
  withDefault,
} from './attributes.js';
import { defineClass } from './classes.js';

// The classes of the Framework PIB (RFC 3318 §5) that TS 29.207 Annex B mandates.

const FRAMEWORK = [1, 3, 6, 1, 2, 2, 2];

export const ANY_PROTOCOL = 255;

/** The values that leave a filter's negation, DSCP and flow label without effect. Go uses no others. */
export const NOT_NEGATED = 2;
export const ANY_VALUE = -1;

const prefixLength = withDefault(unsigned(), 0);
const port = (fallback: number) => withDefault(unsigned(0, 0xffff), fallback);

export const PrcSupport = defineClass('frwkPrcSupport', [...FRAMEWORK, 1, 1, 1], 'notify', {
  supportedPrc: pointer,
  supportedAttrs: octetString,
});

export const DeviceId = defineClass('frwkDeviceId', [...FRAMEWORK, 1, 3, 1], 'notify', {
  descr: adminString,
  maxMsg: withDefault(unsigned(), MAX_UNSIGNED32),
  maxContexts: withDefault(unsigned(), MAX_UNSIGNED32),
});

export const BaseFilter = defineClass('frwkBaseFilter', [...FRAMEWORK, 3, 1, 1], 'install', {
  negation: unused(NOT_NEGATED),
});

export const IpFilter = defineClass(
  'frwkIpFilter',
  [...FRAMEWORK, 3, 2, 1],
  'install',
  {
    addrType: inetAddressType,
    dstAddr: inetAddress,
    dstPrefixLength: prefixLength,
    srcAddr: inetAddress,
    srcPrefixLength: prefixLength,
    dscp: unused(ANY_VALUE),
    flowId: unused(ANY_VALUE),
    protocol: withDefault(unsigned(0, 255), ANY_PROTOCOL),
    dstL4PortMin: port(0),
    dstL4PortMax: port(0xffff),
    srcL4PortMin: port(0),
    srcL4PortMax: port(0xffff),
  },
  { isIndexed: false },
);

export const FRAMEWORK_CLASSES = [PrcSupport, DeviceId, BaseFilter, IpFilter];
