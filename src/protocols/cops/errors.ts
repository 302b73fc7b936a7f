import { inWords, nameIn } from '../../base/text.js';
import { type CodePair, CopsErrorCode } from './state-messages.js';

/** A fault in what a peer sent, with the Error object that tells it so (RFC 2748 §2.2.8). */
export class CopsError extends Error implements CodePair {
  override readonly name = 'CopsError';
  readonly code: number;
  readonly subCode: number;

  constructor(code: number, message: string, subCode = 0) {
    super(message);
    this.code = code;
    this.subCode = subCode;
  }
}

export function badFormat(message: string): CopsError {
  return new CopsError(CopsErrorCode.badMessageFormat, message);
}

/** The security mechanisms, numbered by the C-Type of their Integrity object. */
const MECHANISMS = { none: 0, integrity: 1, tls: 2 } as const;

/** An Authentication Required error whose sub-code names the mechanism that we want (RFC 4261 §4.2). */
export function securityMismatch(wanted: keyof typeof MECHANISMS, message: string): CopsError {
  return new CopsError(CopsErrorCode.authenticationRequired, message, 0x1000 | MECHANISMS[wanted]);
}

/** Why a connection ended, if it was by the peer's Client-Close. */
export function peerClosed(error: CodePair): string {
  return `the peer closed with ${describeError(error)}`;
}

/** Such as `error 11 (shutting down)`. */
export function describeError({ code, subCode }: CodePair): string {
  const words = inWords(nameIn(CopsErrorCode, code) ?? 'unknown');
  return `error ${code} (${words})${subCode ? `, sub-code 0x${subCode.toString(16).padStart(4, '0')}` : ''}`;
}
