import type { FlowIdentifier } from '../../media/binding.js';
import type { Charging } from '../../protocols/go/message-model.js';
import { sameCharging } from '../../protocols/go/message-model.js';
import { type FlowBinding, includesFlow, withoutMoved } from '../bindings.js';
import type { Session } from '../session.js';
import type { Environment } from '../settings.js';

type FlowBindings = readonly FlowBinding<Session>[];

export function sessionsOf(flowBindings: FlowBindings): Set<Session> {
  return new Set(flowBindings.map(({ session }) => session));
}

/** Leaves out the flows that have moved, since the AF has already heard of their release. */
export function flowsOf(flowBindings: FlowBindings, session: Session): FlowIdentifier[] {
  return flowBindings.flatMap((binding) =>
    binding.session === session && binding.status !== 'moved' ? binding.flow.id : [],
  );
}

function missingFrom(known: FlowBindings, flowBindings: FlowBindings): FlowBindings {
  return flowBindings.filter(({ session, flow }) => !includesFlow(known, session, flow.id));
}

/** Tells the AFs what happens to one bearer (TS 29.207 §4.3.2.1), and nothing that they know already. */
export class AfNotifier {
  charging: Charging | undefined;
  readonly #environment: Environment;
  #isZeroRate = false;
  #cancelRecovery: (() => void) | undefined;

  constructor(environment: Environment) {
    this.#environment = environment;
  }

  /** The GGSN has carried out the answer to a request. */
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

  /** After synchronisation a GGSN repeats a loss that lasts, and says nothing of one that has ended. */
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
