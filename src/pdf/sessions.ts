import { randomBytes } from 'node:crypto';
import { encodeToken, readToken } from '../go/token.js';
import { asBuffer } from '../net/bytes.js';
import { InputError } from '../net/errors.js';
import { parseHostName } from '../net/host-name.js';
import type { ServiceInformation } from '../sdp/service-information.js';
import type { AfListener } from './api.js';
import type { Environment } from './environment.js';
import { SessionError } from './errors.js';
import { Session } from './session.js';

/** Whoever has a token can use the session's QoS, so its 128 bits are all random. */
const SESSION_ID_LENGTH = 16;

/** It keeps a token within 128 octets, which leaves room in a TFT for flow identifiers. */
const MAX_FQDN_LENGTH = 100;

export function parseFqdn(text: string): string {
  const name = parseHostName(text);
  if (name.length <= MAX_FQDN_LENGTH) return name;
  throw new InputError(
    `the name goes into every token, and so may have ${MAX_FQDN_LENGTH} characters at most`,
  );
}

/** The AF sessions that have not been released, by the SESSION_ID of their tokens (RFC 3520 §3.3.2). */
export class Sessions {
  readonly #fqdn: string;
  readonly #environment: Environment;
  readonly #sessions = new Map<string, Session>();
  #isClosed = false;

  constructor(fqdn: string, environment: Environment) {
    this.#fqdn = parseFqdn(fqdn);
    this.#environment = environment;
  }

  get size(): number {
    return this.#sessions.size;
  }

  open(listener: AfListener, information: ServiceInformation | undefined): Session {
    const { sessions: limit } = this.#environment.limits;
    if (this.#isClosed) throw new SessionError('stopped', 'the PDF has stopped');
    if (this.size >= limit) throw new SessionError('limit', `the limit of ${limit} sessions is reached`);
    const sessionId = randomBytes(SESSION_ID_LENGTH);
    const key = sessionId.toString('hex');
    // A copy, or each session would keep a slab of Node's buffer pool alive.
    const token = new Uint8Array(encodeToken({ fqdn: this.#fqdn, sessionId }));
    const session = new Session(token, listener, this.#environment, () => this.#sessions.delete(key));
    if (information !== undefined) session.describe(information);
    this.#sessions.set(key, session);
    return session;
  }

  find(token: Uint8Array): Session | undefined {
    const sessionId = readToken(token)?.sessionId;
    return sessionId && this.#sessions.get(asBuffer(sessionId).toString('hex'));
  }

  close(): void {
    this.#isClosed = true;
  }
}
