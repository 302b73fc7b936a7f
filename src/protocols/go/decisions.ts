import { encodeCops } from '../cops/codec.js';
import { INTEGRITY_OBJECT_LENGTH } from '../cops/integrity.js';
import { writeInstance } from '../cops/provisioning/classes.js';
import { ClassError, GlobalError, malformed, ProvisioningFault } from '../cops/provisioning/errors.js';
import { BaseFilter, IpFilter } from '../cops/provisioning/framework.js';
import { ItemWriter } from '../cops/provisioning/objects.js';
import type { Decision, DecisionMessage, Handle, RequestContext } from '../cops/state-messages.js';
import { readAddressDecision, writeAddressDecision } from './address-binding.js';
import { readAuthorisation, writeAuthorisation } from './authorisations.js';
import { readGateDecision, writeGateDecision } from './gates.js';
import {
  CONTEXTS,
  GO_CLIENT_TYPE,
  type GoDecision,
  orUnusable,
  type ProvisioningError,
  type Unusable,
} from './message-model.js';
import {
  AuthReqDec,
  AuthReqDirDec,
  AuthReqFailDec,
  AuthReqHandler,
  Gate,
  GateDec,
  INSTALL_CLASSES,
  Qos,
} from './pib.js';
import { mayRemove, REQUEST_STATE, readTransaction, type Transaction } from './transaction.js';

/** The classes that determine a DEC's kind. A DEC may install only one of them. */
const ROOT_CLASSES = [AuthReqHandler, AuthReqDec, AuthReqFailDec, GateDec];

/** What an authorisation that is in force points to. */
const PARTS_OF_AUTHORISATION = [AuthReqDirDec, Qos, Gate, BaseFilter, IpFilter];

/**
 * In octets: an upper bound on one gate with its filter, and also on the rest of a DEC without its ICID
 * values.
 */
const PART_LENGTH_BOUND = 512;

/**
 * Whether a decision's DEC fits in `maxLength` octets. It is encoded only if a cheap upper bound does not
 * fit.
 */
export function fitsMessage(handle: Handle, decision: GoDecision, maxLength: number): boolean {
  if (!('gates' in decision)) return true;
  const icids = 'icids' in decision ? decision.icids : [];
  const opaque = icids.reduce((sum, { length }) => sum + length, handle.length);
  if (opaque + (1 + icids.length + decision.gates.length) * PART_LENGTH_BOUND <= maxLength) return true;
  const { length } = encodeCops(GO_CLIENT_TYPE, encodeDecision(handle, decision, false));
  return length + INTEGRITY_OBJECT_LENGTH <= maxLength;
}

/** Throws an `InputError` for a decision that Go cannot express. */
export function encodeDecision(handle: Handle, decision: GoDecision, solicited: boolean): DecisionMessage {
  const message = { operation: 'DEC', handle, solicited, decisions: decisionsOf(decision) } as const;
  return decision.kind === 'error' ? { ...message, error: decision.error } : message;
}

function decisionsOf(decision: GoDecision): Decision[] {
  const writer = new ItemWriter();
  switch (decision.kind) {
    case 'provision': {
      const enable = decision.enabled ? 'enable' : 'disable';
      writeInstance(writer, AuthReqHandler, 1, { enable, bindingInfo: decision.maxBindings });
      return decisionsWithData(writer, 'install', CONTEXTS.capabilities);
    }
    case 'authorise':
      writeAuthorisation(writer, decision);
      return decisionsWithData(writer, 'install', CONTEXTS.create);
    case 'refuse': {
      // TS 29.207 §6.3.2 puts the Remove last, against RFC 3084 §3.2.
      const remover = new ItemWriter();
      remover.removal(writeInstance(writer, AuthReqFailDec, 1, { reason: decision.reason }));
      return [
        ...decisionsWithData(writer, 'install', CONTEXTS.terminate),
        ...decisionsWithData(remover, 'remove', CONTEXTS.terminate),
      ];
    }
    case 'gates':
      if (decision.gates.length === 0) return decisionsOf({ kind: 'nothing' });
      writeGateDecision(writer, decision.gates);
      return decisionsWithData(writer, 'install', CONTEXTS.update);
    case 'address-handler':
    case 'bind':
    case 'unbind':
      writeAddressDecision(writer, decision);
      return decisionsWithData(writer, 'install', CONTEXTS.update);
    case 'revoke':
      return [{ context: CONTEXTS.terminate, command: 'remove', flags: REQUEST_STATE }];
    case 'nothing':
      return [{ context: CONTEXTS.create, command: 'null', flags: 0 }];
    case 'error':
      return [];
  }
}

function decisionsWithData(
  writer: ItemWriter,
  command: Decision['command'],
  context: RequestContext,
): Decision[] {
  return writer.finish().map((data) => ({ context, command, flags: 0, data }));
}

export function readDecision({ error, decisions }: DecisionMessage): GoDecision | Unusable {
  if (error !== undefined) return { kind: 'error', error };
  return orUnusable(() => {
    const transaction = readTransaction(decisions);
    const decision = transaction.installs.isEmpty ? readRemovals(transaction) : readInstalls(transaction);
    const warning = warningAbout(transaction);
    return warning === undefined ? decision : { ...decision, warning };
  });
}

function readInstalls(transaction: Transaction): GoDecision {
  const { installs, removesState } = transaction;
  const roots = ROOT_CLASSES.filter((type) => installs.has(type));
  const byAddress = readAddressDecision(installs);
  if (byAddress !== undefined) {
    if (!removesState && roots.every((type) => type === AuthReqDec)) return byAddress;
    throw malformed('it mixes binding by address with another decision');
  }
  if (roots.length === 0) throw malformed('it installs parts of a decision, and no decision');
  if (roots.length > 1) throw malformed(`it mixes ${roots.map(({ name }) => name).join(' and ')}`);
  const failure = installs.only(AuthReqFailDec);
  if (failure !== undefined) return { kind: 'refuse', reason: failure.values.reason };
  if (removesState) throw malformed('it installs into a request state that it removes');
  // An authorisation replaces all that came before, so what its DEC removes makes no difference.
  const authorisation = installs.only(AuthReqDec);
  if (authorisation !== undefined)
    return { kind: 'authorise', ...readAuthorisation(installs, authorisation) };
  const handler = installs.only(AuthReqHandler)?.values;
  if (handler !== undefined) {
    return { kind: 'provision', enabled: handler.enable === 'enable', maxBindings: handler.bindingInfo };
  }
  checkAuthorisationStaysWhole(transaction);
  return { kind: 'gates', gates: readGateDecision(installs) };
}

function readRemovals(transaction: Transaction): GoDecision {
  const { removals, removesState } = transaction;
  if (removesState || removals.some((removal) => mayRemove(removal, AuthReqDec))) return { kind: 'revoke' };
  checkAuthorisationStaysWhole(transaction);
  const removesHandler = removals.some((removal) => mayRemove(removal, AuthReqHandler));
  return removesHandler ? { kind: 'provision', enabled: false, maxBindings: 0 } : { kind: 'nothing' };
}

/**
 * Refuses a Remove of part of the authorisation, unless the same DEC installs that part again (RFC 3084
 * §3.2).
 */
function checkAuthorisationStaysWhole({ installs, removals }: Transaction): void {
  for (const removal of removals) {
    const type = [AuthReqDec, ...PARTS_OF_AUTHORISATION].find((each) => mayRemove(removal, each));
    if (type === undefined || installs.find<unknown>(type, removal.prid) !== undefined) continue;
    const error = { code: ClassError.deletedInRef, instance: removal.prid };
    throw new ProvisioningFault(error, `it removes a ${type.name} that the authorisation needs`);
  }
}

/** RFC 3084 §2.2.1, §2.3. */
function warningAbout({ installs, removals }: Transaction): ProvisioningError | undefined {
  if (installs.hasSurplus) return { code: GlobalError.unknownPibData };
  const unknown = removals.find((removal) => !INSTALL_CLASSES.some((type) => mayRemove(removal, type)));
  return unknown && { code: ClassError.unknownPrc, instance: unknown.prid };
}
