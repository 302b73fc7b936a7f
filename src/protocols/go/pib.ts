import {
  enumeration,
  inetAddress,
  inetAddressType,
  octetString,
  optionalPointer,
  pointer,
  unsigned,
  withDefault,
} from '../cops/provisioning/attributes.js';
import { defineClass, type ProvisioningClass } from '../cops/provisioning/classes.js';
import { FRAMEWORK_CLASSES } from '../cops/provisioning/framework.js';
import { ADDRESS_CLASSES } from './address-pib.js';

// The Go PIB (TS 29.207 Annex B).

const GO = [1, 3, 6, 1, 4, 1, 10415, 1, 1];

const limit = withDefault(unsigned(), 0);
const direction = enumeration({ uplink: 1, downlink: 2 });

export const AuthReqCap = defineClass('go3gppAuthReqCap', [...GO, 1, 1, 1], 'notify', {
  bindingInfos: limit,
  flowIds: limit,
});

export const AuthReqDecCap = defineClass('go3gppAuthReqDecCap', [...GO, 1, 2, 1], 'notify', {
  icids: limit,
});

export const AuthReqHandler = defineClass('go3gppAuthReqHandler', [...GO, 2, 1, 1], 'install', {
  enable: withDefault(enumeration({ enable: 1, disable: 2 }), 'enable'),
  bindingInfo: limit,
});

export const AuthReqEvent = defineClass('go3gppAuthReqEvent', [...GO, 3, 1, 1], 'notify', {
  bindingInfos: pointer,
});

export const BindingInfo = defineClass('go3gppBindingInfo', [...GO, 4, 1, 1, 1], 'notify', {
  token: octetString,
  flowIds: optionalPointer,
  next: optionalPointer,
});

export const FlowId = defineClass('go3gppFlowId', [...GO, 4, 1, 2, 1], 'notify', {
  flowId: unsigned(),
  next: optionalPointer,
});

export const AuthReqFailDec = defineClass('go3gppAuthReqFailDec', [...GO, 4, 2, 1, 1], 'install', {
  reason: enumeration({ noCorrespondingSession: 1, invalidBundling: 2, authorizationFailure: 3 }),
});

export const AuthReqDec = defineClass('go3gppAuthReqDec', [...GO, 4, 2, 2, 1], 'install', {
  icids: optionalPointer,
  dirDecs: pointer,
});

export const Icid = defineClass('go3gppIcid', [...GO, 4, 2, 3, 1], 'install', {
  value: octetString,
  next: optionalPointer,
});

export const AuthReqDirDec = defineClass('go3gppAuthReqDirDec', [...GO, 4, 2, 4, 1], 'install', {
  direction,
  qos: pointer,
  gates: pointer,
  next: pointer,
});

export const Qos = defineClass('go3gppQos', [...GO, 4, 2, 5, 1], 'install', {
  serviceClass: enumeration({ A: 1, B: 2, C: 3, D: 4, E: 5, F: 6 }),
  dataRateUnit: enumeration({ bps: 1, kbps: 2, mbps: 3 }),
  dataRate: unsigned(),
});

export const GateDec = defineClass('go3gppGateDec', [...GO, 4, 2, 6, 1], 'install', {
  direction,
  gates: pointer,
  next: pointer,
});

export const Gate = defineClass('go3gppGate', [...GO, 4, 2, 7, 1], 'install', {
  filter: pointer,
  status: withDefault(enumeration({ close: 1, open: 2 }), 'close'),
  next: pointer,
});

export const Report = defineClass('go3gppReport', [...GO, 5, 1, 1], 'notify', {
  status: enumeration({ success: 1, failure: 2, usage: 3 }),
  details: pointer,
});

export const RprtGprsChrgInfo = defineClass('go3gppRprtGPRSChrgInfo', [...GO, 5, 2, 1], 'notify', {
  addrType: inetAddressType,
  ggsnAddr: inetAddress,
  gcid: octetString,
});

export const RprtUsage = defineClass('go3gppRprtUsage', [...GO, 5, 3, 1], 'notify', {
  indication: enumeration({ changedToZero: 1, changedFromZero: 2 }),
});

const STANDARD_CLASSES: readonly ProvisioningClass[] = [
  AuthReqCap,
  AuthReqDecCap,
  AuthReqHandler,
  AuthReqEvent,
  BindingInfo,
  FlowId,
  AuthReqFailDec,
  AuthReqDec,
  Icid,
  AuthReqDirDec,
  Qos,
  GateDec,
  Gate,
  Report,
  RprtGprsChrgInfo,
  RprtUsage,
  ...FRAMEWORK_CLASSES,
];

/** Every class that the Go interface uses. */
export const CLASSES = [...STANDARD_CLASSES, ...ADDRESS_CLASSES];

/** What a GGSN lists in its capabilities. It offers the extension by a request of its own. */
export const ADVERTISED_CLASSES = STANDARD_CLASSES.filter(({ access }) => access === 'install');

export const INSTALL_CLASSES = CLASSES.filter(({ access }) => access === 'install');
export const NOTIFY_CLASSES = CLASSES.filter(({ access }) => access === 'notify');
