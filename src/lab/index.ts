// The lab: emulators of the nodes around a GGSN and a PDF, and the commands that are built on them. This file
// is the public `sblp-gate/lab` module, which exports only the two emulators.
//
// Read sgsn/ (an SGSN with its UEs, on Gn) and af/ (a P-CSCF, on Gq) first. testbed/ starts them with the
// servers, scenario/ runs a scenario file on a testbed, record/ turns a run into a ladder diagram, a capture
// and a report, demo/ is the `demo` command, and ue/ is the `sgsn` command's UE on a TUN device.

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
