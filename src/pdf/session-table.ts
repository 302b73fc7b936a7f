import { randomBytes } from 'node:crypto';
import { asBuffer } from '../base/bytes.js';
import { IndexedPool } from '../base/collections.js';
import { InputError } from '../base/errors.js';
import type { ServiceInformation } from '../media/service-information.js';
import { parseHostName } from '../net/address.js';
import type { Prefix } from '../net/prefix.js';
import { encodeToken, readToken } from '../protocols/go/token.js';
import type { AfListener } from './api.js';
import { SessionError } from './errors.js';
import { type AddressEnforcement, Session, type SessionEnvironment } from './session.js';
import { type SessionCriteria, SessionIndex } from './session-index.js';
import type { Environment } from './settings.js';

/** In octets. Whoever has a token can use the session's QoS, so all 128 bits of its SESSION_ID are random. */
const SESSION_ID_LENGTH = 16;

/**
 * The octets of `Session.id`. It is random so that an identifier from before a restart matches no new session.
 */
const ID_LENGTH = 8;

/** This limit keeps a token within 128 octets, which leaves room in a TFT for flow identifiers. */
const MAX_FQDN_LENGTH = 100;

export function parseFqdn(text: string): string {
  const name = parseHostName(text);
  if (name.length <= MAX_FQDN_LENGTH) return name;
  throw new InputError(
    `the name goes into every token, and so may have ${MAX_FQDN_LENGTH} characters at most`,
  );
}

/** The AF sessions that have not been released. */
export class SessionTable {
  readonly #fqdn: string;
  readonly #environment: SessionEnvironment;
  /** By the SESSION_ID of their tokens (RFC 3520 §3.3.2). */
  readonly #byToken = new Map<string, Session>();
  readonly #byId = new Map<string, Session>();
  readonly #slots = new IndexedPool<Session>();
  readonly #index = new SessionIndex();
  readonly #bindByAddress: ((session: Session) => AddressEnforcement) | undefined;
  #isClosed = false;

  constructor(
    fqdn: string,
    environment: Environment,
    bindByAddress?: (session: Session) => AddressEnforcement,
  ) {
    this.#bindByAddress = bindByAddress;
    this.#fqdn = parseFqdn(fqdn);
    this.#environment = {
      ...environment,
      onChange: (session) => this.#index.update(session),
      onRelease: ({ id, token, position }) => {
        this.#byToken.delete(tokenKey(token));
        this.#byId.delete(id);
        this.#slots.remove(position);
      },
    };
  }

  get size(): number {
    return this.#byId.size;
  }

  get limit(): number {
    return this.#environment.limits.sessions;
  }

  open(
    listener: AfListener,
    information: ServiceInformation | undefined,
    ue: readonly Prefix[] = [],
  ): Session {
    const { limit } = this;
    if (this.#isClosed) throw new SessionError('stopped', 'the PDF has stopped');
    if (this.size >= limit) throw new SessionError('limit', `the limit of ${limit} sessions is reached`);
    const sessionId = randomBytes(SESSION_ID_LENGTH);
    // A copy, or each session would keep a slab of Node's buffer pool alive.
    const token = new Uint8Array(encodeToken({ fqdn: this.#fqdn, sessionId }));
    const session = new Session(randomBytes(ID_LENGTH).toString('hex'), token, listener, this.#environment);
    if (information !== undefined) session.describe(information);
    this.#byToken.set(sessionId.toString('hex'), session);
    this.#byId.set(session.id, session);
    session.position = this.#slots.add(session);
    session.ue = ue;
    session.byAddress = this.#bindByAddress?.(session);
    session.byAddress?.refresh();
    return session;
  }

  find(token: Uint8Array): Session | undefined {
    return this.#byToken.get(tokenKey(token));
  }

  withId(id: string): Session | undefined {
    return this.#byId.get(id);
  }

  /** For each criterion given, the sessions that meet it. */
  matches(criteria: SessionCriteria): ReadonlySet<Session>[] {
    return this.#index.matches(criteria);
  }

  from(position?: number): Iterable<[position: number, session: Session]> {
    return this.#slots.from(position);
  }

  close(): void {
    this.#isClosed = true;
  }
}

function tokenKey(token: Uint8Array): string {
  const sessionId = readToken(token)?.sessionId;
  return sessionId ? asBuffer(sessionId).toString('hex') : '';
}
