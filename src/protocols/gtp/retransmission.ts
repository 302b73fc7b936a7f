import { randomInt } from 'node:crypto';
import type { Clock } from '../../base/clock.js';
import type { DecodedElements } from './elements.js';
import type { GtpHeader } from './header.js';

/** TS 29.060 §7.6. */
export interface Retransmission {
  /** Milliseconds to wait for a response. */
  readonly t3Response: number;
  /** Attempts in all. */
  readonly n3Requests: number;
}

export const DEFAULT_RETRANSMISSION: Retransmission = { t3Response: 3000, n3Requests: 5 };

export class NoResponseError extends Error {
  override readonly name = 'NoResponseError';
}

/** The sender no longer wanted the request carried out, so it was not repeated. */
export class WithdrawnError extends Error {
  override readonly name = 'WithdrawnError';
}

export interface RequestOptions {
  /** The sender's own TEID Control Plane. A response with any other but 0 is not for this request (§8.2). */
  readonly responseTeid?: number;
  /** Asked before each retransmission. */
  readonly isWithdrawn?: () => boolean;
}

interface Outstanding {
  readonly peer: string;
  readonly type: number;
  readonly responseTeid: number | undefined;
  readonly settle: (outcome: DecodedElements | Error) => void;
}

/**
 * The requests that await a response, each repeated until it comes or the attempts are used up.
 * @internal
 */
export class OutstandingRequests {
  readonly #clock: Clock;
  readonly #timing: Retransmission;
  readonly #outstanding = new Map<number, Outstanding>();
  /** Random, so that after a restart no peer takes a new request for a repeat. */
  #sequence = randomInt(0x10000);

  constructor(clock: Clock, timing: Retransmission) {
    this.#clock = clock;
    this.#timing = timing;
  }

  /** `send` transmits the request with that sequence number. */
  start(
    peer: string,
    type: number,
    send: (sequence: number) => void,
    { responseTeid, isWithdrawn }: RequestOptions = {},
  ): Promise<DecodedElements> {
    return new Promise((resolve, reject) => {
      if (this.#outstanding.size > 0xffff) throw new NoResponseError('every sequence number is in use');
      do this.#sequence = (this.#sequence + 1) & 0xffff;
      while (this.#outstanding.has(this.#sequence));
      const sequence = this.#sequence;
      let cancel: () => void;
      const settle = (outcome: DecodedElements | Error) => {
        cancel();
        this.#outstanding.delete(sequence);
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome);
      };
      const attempt = (made: number) => {
        if (made > 0 && isWithdrawn?.())
          return settle(new WithdrawnError(`a request to ${peer} was withdrawn`));
        if (made === this.#timing.n3Requests)
          return settle(new NoResponseError(`${peer} did not answer ${made} requests`));
        send(sequence);
        cancel = this.#clock.after(this.#timing.t3Response, () => attempt(made + 1));
      };
      attempt(0);
      this.#outstanding.set(sequence, { peer, type, responseTeid, settle });
    });
  }

  /** A response that matches no request is dropped, and gives false. */
  answer(peer: string, { type, teid, sequence }: Required<GtpHeader>, response: DecodedElements): boolean {
    const request = this.#outstanding.get(sequence);
    if (request?.peer !== peer || request.type + 1 !== type) return false;
    if (teid !== 0 && teid !== (request.responseTeid ?? teid)) return false;
    request.settle(response);
    return true;
  }

  close(): void {
    for (const { settle } of this.#outstanding.values())
      settle(new NoResponseError('the endpoint was closed'));
  }
}
