import type { FlowIdentifier } from '../../media/binding.js';
import type { FlowSet } from '../../media/service-information.js';
import type { Charging as BearerCharging } from '../../protocols/go/message-model.js';
import type {
  AbortCause,
  Charging,
  BearerEvent as ReAuthorisation,
} from '../../protocols/gq/bearer-events.js';
import type { BearerEvent, ReleaseCause } from '../api.js';

// Maps the PDF's bearer events to Gq's Specific-Action and Abort-Cause values (TS 29.209 §6.5.1, §6.5.14).

const ACTIONS = {
  established: 'establishment-of-bearer',
  charging: 'charging-correlation-exchange',
  loss: 'loss-of-bearer',
  recovery: 'recovery-of-bearer',
  release: 'release-of-bearer',
} as const;

export function reAuthorisationFor(event: BearerEvent): ReAuthorisation {
  const actions = [ACTIONS[event.kind]];
  if (event.kind === 'charging') return { actions, charging: chargingOf(event.charging, event.flows) };
  const cause = event.kind === 'release' ? abortCauseOf(event.cause) : undefined;
  return { actions, flows: flowSetsOf(event.flows), cause };
}

export function abortCauseOf(cause: ReleaseCause): AbortCause {
  return cause === 'insufficient-resources' ? 'insufficient-bearer-resources' : 'bearer-released';
}

export function chargingOf({ gcid, ggsn }: BearerCharging, flows: readonly FlowIdentifier[]): Charging {
  return { identifiers: [{ gcid, flows: flowSetsOf(flows) }], address: ggsn };
}

function flowSetsOf(ids: readonly FlowIdentifier[]): FlowSet[] {
  return [...new Set(ids.map(({ component }) => component))].map((component) => ({
    component,
    flows: ids.flatMap((id) => (id.component === component ? id.flow : [])),
  }));
}
