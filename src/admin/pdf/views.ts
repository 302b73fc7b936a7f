import { formatAddress } from '../../net/address.js';
import { formatMaskedAddress } from '../../net/prefix.js';
import type { Description } from '../../pdf/description.js';
import { DiameterSession } from '../../pdf/gq/diameter-session.js';
import type { Session } from '../../pdf/session.js';
import { ueAddressesOf } from '../../pdf/session-index.js';
import { RX } from '../../protocols/gq/dictionary.js';
import { hexOf, viewIcid } from '../views.js';
import type { ComponentView, CorrelationView, SessionView } from './schemas.js';

export function viewSession(session: Session): SessionView {
  const { description } = session;
  const { id, icid, bearers } = viewCorrelation(session);
  return {
    id,
    ...originOf(session),
    addresses: [...new Set(ueAddressesOf(session).map(formatMaskedAddress))],
    icid,
    isForked: description.isForked,
    components: componentsOf(description),
    bearers,
    addressBindings: session.byAddress
      ?.status()
      .map((binding) => ({ ...binding, address: formatMaskedAddress(binding.address) })),
  };
}

export function viewCorrelation(session: Session): CorrelationView {
  const { icid } = session.description;
  return {
    id: session.id,
    icid: icid && viewIcid(icid),
    bearers: session.bearers().map(({ charging, ...bearer }) => ({
      ...bearer,
      ggsn: charging && formatAddress(charging.ggsn),
      gcid: charging && hexOf(charging.gcid),
    })),
  };
}

/** Omits the token of a Diameter AF's session, because anyone who has it can use the session's QoS. */
function originOf({ listener, token }: Session): Pick<SessionView, 'origin' | 'af' | 'sessionId' | 'token'> {
  if (!(listener instanceof DiameterSession)) return { origin: 'admin-api', token: hexOf(token) };
  const { application, af, id } = listener;
  return { origin: application === RX.id ? 'rx' : 'gq', af: af.name, sessionId: id };
}

function componentsOf({ components, flows }: Description): ComponentView[] {
  return components.map(({ number, mediaType, applicationId, status = 'enabled', flows: described }) => ({
    number,
    mediaType,
    applicationId,
    status,
    flows: [...flows.values()]
      .filter(({ id }) => id.component === number)
      .map(({ id, qosClass, rates, classifiers }) => ({
        number: id.flow,
        usage: described?.find((flow) => flow.number === id.flow)?.usage ?? 'media',
        qosClass,
        rate: rates,
        gates: classifiers.map(({ key, filter, open }) => ({
          direction: filter.direction,
          filter: key,
          status: open ? 'open' : 'closed',
        })),
      })),
  }));
}
