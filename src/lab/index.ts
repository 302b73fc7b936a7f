export { DiameterError, NoAnswerError } from '../protocols/diameter/results.js';
export { NoResponseError } from '../protocols/gtp/retransmission.js';
export { startAf } from './af/af.js';
export type {
  Af,
  AfOptions,
  Call,
  CallEnding,
  CallEvent,
  CallOptions,
  ComponentDescription,
} from './af/api.js';
export type {
  Activation,
  Binding,
  Configuration,
  Datagram,
  Ending,
  GgsnRequest,
  Modification,
  PacketFilter,
  PdpContext,
  PrimaryActivation,
  Qos,
  RouterAdvertisement,
  Sgsn,
  SgsnOptions,
  TftChange,
  Ue,
  UeOptions,
  WaitOptions,
} from './sgsn/api.js';
export { RefusalError } from './sgsn/refusal.js';
export { startSgsn } from './sgsn/sgsn.js';
