import type { FlowIdentifier } from '../../media/binding.js';
import { type Charging, sameCharging } from '../../protocols/go/message-model.js';
import { type FlowBinding, includesFlow, withoutMoved } from '../bindings.js';
import type { Session } from '../session.js';
import type { Environment } from '../settings.js';

export type FlowBindings = readonly FlowBinding<Session>[];

export function sessionsOf(flowBindings: FlowBindings): Set<Session> {
  return new Set(flowBindings.map(({ session }) => session));
}

/** A session's flows on a bearer, without those that have moved, whose release the AF already knows of. */
export function flowsOf(flowBindings: FlowBindings, session: Session): FlowIdentifier[] {
  return flowBindings.flatMap((binding) =>
    binding.session === session && binding.status !== 'moved' ? binding.flow.id : [],
  );
}

function missingFrom(known: FlowBindings, flowBindings: FlowBindings): FlowBindings {
  return flowBindings.filter(({ session, flow }) => !includesFlow(known, session, flow.id));
}

/** Notifies the AFs of changes to one bearer (TS 29.207 §4.3.2.1), without repeating what they already know. */
export class AfNotifier {
  charging: Charging | undefined;
  readonly #environment: Environment;
  #isZeroRate = false;
  #cancelRecovery: (() => void) | undefined;

  constructor(environment: Environment) {
    this.#environment = environment;
  }

  /**
   * Reports the flows gained and lost, and any new charging identifier, once the GGSN has confirmed a grant.
   */
  confirm(before: FlowBindings, flowBindings: FlowBindings, charging: Charging | undefined): void {
    const added = missingFrom(withoutMoved(before), flowBindings);
    const dropped = missingFrom(flowBindings, before);
    const isNew = charging !== undefined && !sameCharging(charging, this.charging);
    if (isNew) this.charging = { ggsn: charging.ggsn, gcid: Uint8Array.from(charging.gcid) };
    for (const session of sessionsOf(flowBindings)) {
      const gained = flowsOf(added, session);
      const lost = flowsOf(dropped, session);
      const charged = isNew ? flowsOf(flowBindings, session) : gained;
      if (gained.length > 0) session.notify({ kind: 'established', flows: gained });
      if (this.charging && charged.length > 0)
        session.notify({ kind: 'charging', flows: charged, charging: this.charging });
      if (lost.length > 0) session.notify({ kind: 'release', flows: lost, cause: 'modified', isLast: false });
    }
  }

  usage(flowBindings: FlowBindings, isZeroRate: boolean): void {
    this.stop();
    if (isZeroRate === this.#isZeroRate) return;
    this.#isZeroRate = isZeroRate;
    for (const session of sessionsOf(withoutMoved(flowBindings)))
      session.notify({ kind: isZeroRate ? 'loss' : 'recovery', flows: flowsOf(flowBindings, session) });
  }

  /**
   * After resynchronisation a GGSN reports a lasting loss of bearer again, but not a recovery that it missed.
   * So a recovery is assumed unless the loss is repeated within the report timeout.
   */
  recoverUnlessLossRepeats(currentBindings: () => FlowBindings): void {
    const { clock, timers } = this.#environment;
    this.stop();
    if (this.#isZeroRate)
      this.#cancelRecovery = clock.after(timers.report, () => this.usage(currentBindings(), false));
  }

  stop(): void {
    this.#cancelRecovery?.();
    this.#cancelRecovery = undefined;
  }
}
