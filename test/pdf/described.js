// Sessions without a PDF around them, for its pure decisions.
import { formatFilter } from '../../dist/net/filter.js';
import { bindFlows } from '../../dist/pdf/bindings.js';
import { applyUpdate, NO_DESCRIPTION } from '../../dist/pdf/description.js';
import { authorise } from '../../dist/pdf/go/authorisation.js';
import { DEFAULT_POLICY } from '../../dist/pdf/settings.js';
import { flowIds } from '../support/media.js';

/** A session after each of the updates in turn. An array stands for an update with only those components. */
export function sessionUnder(policy, ...updates) {
  let description = NO_DESCRIPTION;
  for (const update of updates) {
    const information = Array.isArray(update) ? { components: update } : update;
    description = applyUpdate(description, information, { ...DEFAULT_POLICY, ...policy }, 64);
  }
  return { description };
}

export const sessionOf = (...updates) => sessionUnder({}, ...updates);

export const lookUp = (session, flows = '1,1 1,2') => ({ session, flows: flowIds(flows) });

export function authorisationOf(session, flows) {
  return authorise(bindFlows([lookUp(session, flows)]), DEFAULT_POLICY.maxBearerRate, 0);
}

export const gateLines = ({ gates }) =>
  gates.map(
    ({ filter, open }) => `${open ? 'open' : 'closed'} ${formatFilter(filter).replace('permit ', '')}`,
  );

export const gatesOf = (session, flows) => gateLines(authorisationOf(session, flows));

/** Such as `A 43600 up, A 43600 down`. */
export function qosOf(session, flows) {
  const { uplink, downlink } = authorisationOf(session, flows).qos;
  const text = (qos, way) => (qos ? `${qos.qosClass} ${qos.rate} ${way}` : []);
  return [text(uplink, 'up'), text(downlink, 'down')].flat().join(', ');
}
