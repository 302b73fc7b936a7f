import { type Avps, avp, type Encoded, echo, missingAvpError } from './avp.js';
import { Base } from './base.js';
import { CommandFlag, type DiameterMessage, encodeDiameter } from './codec.js';
import { type Identity, writeOrigin } from './identity.js';
import { DiameterError, ResultCode } from './results.js';

// What all answers have in common (RFC 6733 §6.2, §7).

/** The part of an answer that is the same for a request and its duplicates. */
export interface AnswerContent {
  /** Encoded AVPs. */
  readonly content: Buffer;
  readonly isProtocolError: boolean;
}

/** Builds a successful answer, or a failed one if there is a `refusal`. `body` holds the command's own AVPs. */
export function answerContentOf(
  identity: Identity,
  body: readonly Encoded[],
  refusal?: DiameterError,
): AnswerContent {
  const isProtocolError = refusal?.isProtocolError ?? false;
  const content = Buffer.concat([
    writeResult(refusal),
    ...writeOrigin(identity),
    ...(isProtocolError ? [] : body),
    avp(Base.errorMessage, refusal?.message),
    avp(Base.failedAvp, refusal?.failed),
  ]);
  return { content, isProtocolError };
}

export function encodeAnswer(request: DiameterMessage, { content, isProtocolError }: AnswerContent): Buffer {
  const { command, application, hopByHop, endToEnd, avps } = request;
  const flags = (request.flags & CommandFlag.proxiable) | (isProtocolError ? CommandFlag.error : 0);
  return encodeDiameter({ flags, command, application, hopByHop, endToEnd }, [
    ...avps.find(Base.sessionId).slice(0, 1).map(echo),
    content,
    ...avps.find(Base.proxyInfo).map(echo),
  ]);
}

function writeResult(refusal: DiameterError | undefined): Encoded {
  if (refusal?.vendor === undefined) return avp(Base.resultCode, refusal?.resultCode ?? ResultCode.success);
  return avp(Base.experimentalResult, [
    avp(Base.vendorId, refusal.vendor),
    avp(Base.experimentalResultCode, refusal.resultCode),
  ]);
}

/** Returns the AVPs of a successful answer, and throws a `DiameterError` for any other. */
export function readAnswer({ avps, fault }: DiameterMessage): Avps {
  if (fault) throw fault;
  const experimental = avps.optional(Base.experimentalResult);
  const code = experimental?.required(Base.experimentalResultCode) ?? avps.optional(Base.resultCode);
  if (code === undefined) throw missingAvpError(Base.resultCode);
  if (code >= 2000 && code < 3000) return avps;
  throw new DiameterError(code, avps.optional(Base.errorMessage) ?? `refused with result ${code}`, {
    vendor: experimental?.required(Base.vendorId),
    failed: avps.all(Base.failedAvp).at(0),
  });
}
