import type { FlowIdentifier } from '../media/binding.js';
import type { MediaComponent } from '../media/service-information.js';
import type { Direction } from '../net/filter.js';
import type { QosClass } from '../protocols/go/message-model.js';
import { type Classifier, classifiersOf, mergeClassifiers } from './classifiers.js';
import { liveFlows, undescribedDirection } from './components.js';
import { classOf, higherClass, rateOf } from './qos.js';
import type { OperatorPolicy } from './settings.js';

/** The QoS and the classifiers that are authorised for one flow identifier. */
export interface AuthorisedFlow {
  readonly id: FlowIdentifier;
  readonly isRtcp: boolean;
  readonly qosClass: QosClass;
  /** In bit/s. */
  readonly rates: Readonly<Record<Direction, number>>;
  readonly classifiers: readonly Classifier[];
  /** While only an offer is known, the direction that has a rate but no classifier yet. */
  readonly undescribed?: Direction;
}

/** A session's flows, keyed by the `flowKey` of their identifiers. */
export type Flows = ReadonlyMap<number, AuthorisedFlow>;

export function flowKey({ component, flow }: FlowIdentifier): number {
  return component * 0x10000 + flow;
}

export function authoriseFlows(
  components: readonly MediaComponent[],
  isStreaming: boolean,
  policy: OperatorPolicy,
): Flows {
  const flows = new Map<number, AuthorisedFlow>();
  for (const component of components) {
    const qosClass = classOf(component, isStreaming, policy);
    const undescribed = undescribedDirection(component);
    for (const flow of liveFlows(component)) {
      const id = { component: component.number, flow: flow.number };
      const rate = (direction: Direction) =>
        rateOf(component, flow, direction, policy) +
        (flow.includesRtcp
          ? rateOf(component, { number: flow.number, usage: 'rtcp' }, direction, policy)
          : 0);
      const rates = { downlink: rate('downlink'), uplink: rate('uplink') };
      const classifiers = classifiersOf(component, flow, policy);
      flows.set(flowKey(id), {
        id,
        isRtcp: flow.usage === 'rtcp',
        qosClass,
        rates,
        classifiers,
        undescribed,
      });
    }
  }
  return flows;
}

/** Early dialogues add their filters, and get the highest QoS of any, not the sum (TS 29.209 Annex A.1.1). */
export function mergeEarlyDialogues(earlier: Flows, later: Flows): Flows {
  const flows = new Map(earlier);
  for (const [key, flow] of later) {
    const other = earlier.get(key) ?? flow;
    flows.set(key, {
      id: flow.id,
      isRtcp: flow.isRtcp,
      qosClass: higherClass(other.qosClass, flow.qosClass),
      rates: {
        downlink: Math.max(other.rates.downlink, flow.rates.downlink),
        uplink: Math.max(other.rates.uplink, flow.rates.uplink),
      },
      classifiers: mergeClassifiers([...other.classifiers, ...flow.classifiers]),
    });
  }
  return flows;
}

/** Within the given components, closes each gate that is not also open in `other`. */
export function keepClosed(flows: Flows, other: Flows, components: readonly number[]): Flows {
  if (components.length === 0) return flows;
  const result = new Map(flows);
  for (const [key, flow] of flows) {
    if (!components.includes(flow.id.component)) continue;
    const allowed = new Set(other.get(key)?.classifiers.flatMap((each) => (each.open ? each.key : [])));
    const classifiers = flow.classifiers.map((each) => ({
      ...each,
      open: each.open && allowed.has(each.key),
    }));
    result.set(key, { ...flow, classifiers });
  }
  return result;
}
