import type { FlowIdentifier } from '../../media/binding.js';
import type { Charging } from '../../protocols/go/message-model.js';
import { sameCharging } from '../../protocols/go/message-model.js';
import { type Claim, includesFlow, withoutMoved } from '../bindings.js';
import type { Session } from '../session.js';
import type { Environment } from '../settings.js';

type Claims = readonly Claim<Session>[];

export function sessionsOf(claims: Claims): Set<Session> {
  return new Set(claims.map(({ session }) => session));
}

/** Leaves out the flows that have moved, since the AF has already heard of their release. */
export function flowsOf(claims: Claims, session: Session): FlowIdentifier[] {
  return claims.flatMap((claim) =>
    claim.session === session && claim.status !== 'moved' ? claim.flow.id : [],
  );
}

function missingFrom(known: Claims, claims: Claims): Claims {
  return claims.filter(({ session, flow }) => !includesFlow(known, session, flow.id));
}

/** Tells the AFs what happens to one bearer (TS 29.207 §4.3.2.1), and nothing that they know already. */
export class Notifier {
  charging: Charging | undefined;
  readonly #environment: Environment;
  #isZeroRate = false;
  #cancelRecovery: (() => void) | undefined;

  constructor(environment: Environment) {
    this.#environment = environment;
  }

  /** The GGSN has carried out the answer to a request. */
  confirm(before: Claims, claims: Claims, charging: Charging | undefined): void {
    const added = missingFrom(withoutMoved(before), claims);
    const dropped = missingFrom(claims, before);
    const isNew = charging !== undefined && !sameCharging(charging, this.charging);
    if (isNew) this.charging = { ggsn: charging.ggsn, gcid: Uint8Array.from(charging.gcid) };
    for (const session of sessionsOf(claims)) {
      const gained = flowsOf(added, session);
      const lost = flowsOf(dropped, session);
      const charged = isNew ? flowsOf(claims, session) : gained;
      if (gained.length > 0) session.tell({ kind: 'established', flows: gained });
      if (this.charging && charged.length > 0)
        session.tell({ kind: 'charging', flows: charged, charging: this.charging });
      if (lost.length > 0) session.tell({ kind: 'release', flows: lost, cause: 'modified', isLast: false });
    }
  }

  usage(claims: Claims, isZeroRate: boolean): void {
    this.stop();
    if (isZeroRate === this.#isZeroRate) return;
    this.#isZeroRate = isZeroRate;
    for (const session of sessionsOf(withoutMoved(claims)))
      session.tell({ kind: isZeroRate ? 'loss' : 'recovery', flows: flowsOf(claims, session) });
  }

  /** After synchronisation a GGSN repeats a loss that lasts, and says nothing of one that has ended. */
  doubtLoss(currentClaims: () => Claims): void {
    const { clock, timers } = this.#environment;
    this.stop();
    if (this.#isZeroRate)
      this.#cancelRecovery = clock.after(timers.report, () => this.usage(currentClaims(), false));
  }

  stop(): void {
    this.#cancelRecovery?.();
    this.#cancelRecovery = undefined;
  }
}
