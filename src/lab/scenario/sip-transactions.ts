import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { verbatim } from '../../config/fields.js';
import type { End } from '../af/api.js';

const METHODS = ['INVITE', 'UPDATE', 'BYE', 'CANCEL'] as const;

type Method = (typeof METHODS)[number];

/** A request has its method, and a response its status. */
export interface SipMessage {
  readonly text: string;
  readonly method?: Method;
  readonly status?: number;
}

export const sipMessage = verbatim('a SIP method or status', (text): SipMessage => {
  const method = METHODS.find((each) => each === text.toUpperCase());
  if (method !== undefined) return { text: method, method };
  if (/^[1-6]\d\d( |$)/.test(text)) return { text, status: Number.parseInt(text, 10) };
  throw new InputError(`${quote(text)} is not one of ${METHODS.join(', ')}, or a status such as 200 OK`);
});

interface SipStep {
  readonly sip: SipMessage;
  readonly from?: End;
  readonly offer?: string;
  readonly answer?: string;
  readonly earlyMedia?: unknown;
  readonly refused?: unknown;
}

/** The role of a SIP message, which depends on the transactions that are open when it is sent. */
export interface SipMessageRole {
  readonly from: End;
  /** Whether it is the 200 OK to the first INVITE. */
  readonly confirms: boolean;
  /** Whether it is a response that leaves an INVITE without its final one. */
  readonly isProvisional?: boolean;
}

/** Pairs each response with the latest request that has no final one. */
export class Transactions {
  readonly #open: { readonly method: Method; readonly from: End; readonly isFirst: boolean }[] = [];
  #caller: End | undefined;

  /** Records a message and returns its role. Throws if the message is not valid at this point of the call. */
  take(step: SipStep): SipMessageRole {
    const { method, status = 0 } = step.sip;
    if (step.offer !== undefined && method !== 'INVITE' && method !== 'UPDATE')
      throw new InputError('only an INVITE or an UPDATE carries an offer');
    if (step.answer !== undefined && !(status >= 100 && status < 300))
      throw new InputError('only a response below 300 carries an answer');
    if (step.earlyMedia !== undefined && !(status >= 100 && status < 200))
      throw new InputError('only a provisional response allows early media');
    return method === undefined ? this.#respond(status, step) : this.#request(method, step);
  }

  #request(method: Method, step: SipStep): SipMessageRole {
    const isFirst = this.#caller === undefined;
    const from = step.from ?? this.#caller ?? 'ue';
    if (isFirst && (method !== 'INVITE' || step.offer === undefined))
      throw new InputError('a call starts with an INVITE that has an offer');
    // The AF would not pass on what the PDF refused.
    if (step.refused === undefined) {
      this.#caller ??= from;
      if (method === 'INVITE' || method === 'UPDATE') this.#open.push({ method, from, isFirst });
    }
    return { from, confirms: false };
  }

  #respond(status: number, step: SipStep): SipMessageRole {
    const request = this.#open.at(-1);
    if (request === undefined) throw new InputError('there is no INVITE or UPDATE that it could answer');
    const from = opposite(request.from);
    if (step.from === request.from) throw new InputError(`the request came from "${request.from}" too`);
    const isWithinInvite = this.#open.slice(0, -1).some(({ method }) => method === 'INVITE');
    const isProvisional = status < 200 || (isWithinInvite && (request.method === 'UPDATE' || status >= 300));
    if (status >= 200 && step.refused === undefined) this.#open.pop();
    return { from, confirms: request.isFirst && status >= 200 && status < 300, isProvisional };
  }
}

export function opposite(end: End): End {
  return end === 'ue' ? 'far-end' : 'ue';
}
