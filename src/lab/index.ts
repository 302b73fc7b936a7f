export { NoResponseError } from '../gtp/requests.js';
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
