import type { ComponentView, SessionView } from '../../pdf/schemas.js';
import { element } from '../dom.js';
import { bitRate } from '../format.js';
import { PagedList } from '../paged-list.js';
import { entry, icidLine, joined, line, row } from '../parts.js';

const ORIGINS = { gq: 'Gq', rx: 'Rx', 'admin-api': 'admin API' } as const;

export const sessions = new PagedList({
  name: 'sessions',
  title: 'Sessions',
  criteria: { address: 'UE address', icid: 'ICID', gcid: 'GCID', sessionId: 'Session-Id', id: 'Id' },
  view: sessionEntry,
});

function sessionEntry(session: SessionView): HTMLElement {
  const { id, origin, sessionId, addresses, icid, isForked, components, bearers } = session;
  const about = [
    line(addresses.length > 0 && `UE ${addresses.join(', ')}`, isForked && 'forked'),
    ...(icid ? [icidLine(icid)] : []),
    line(sessionId && `Session-Id ${sessionId}`),
  ];
  const media = components.length > 0 ? components.flatMap(componentRows) : [line('No media are described.')];
  const carriers = bearers.length > 0 ? bearers.map(bearerRow) : [plainRow('bearer', 'none')];
  const byAddress = (session.addressBindings ?? []).map(({ address, pepId, state }) =>
    plainRow('address', joined(pepId, address, state)),
  );
  return entry(id, ORIGINS[origin], about, [...media, ...carriers, ...byAddress]);
}

function componentRows({ number, mediaType, applicationId, status, flows }: ComponentView): Node[] {
  const classes = [...new Set(flows.map(({ qosClass }) => `class ${qosClass}`))];
  const gates = flows.flatMap((flow) =>
    flow.gates.map((gate) =>
      row(
        gate.status,
        gate.status,
        element('code', '', gate.filter),
        element('span', 'count', `flow <${number},${flow.number}>${flow.usage === 'rtcp' ? ' RTCP' : ''}`),
        element('span', 'count', bitRate(flow.rate[gate.direction])),
      ),
    ),
  );
  return [
    plainRow('media', joined(mediaType ?? `component ${number}`, applicationId, status, ...classes)),
    ...gates,
  ];
}

function bearerRow({ pepId, handle, gcid, flows }: SessionView['bearers'][number]): Node {
  const carried = flows.map(({ component, flow }) => `<${component},${flow}>`).join(' ');
  return plainRow('bearer', joined(pepId, `handle ${handle}`, gcid && `GCID ${gcid}`, `flows ${carried}`));
}

function plainRow(badge: string, text: string): Node {
  return row(badge, 'plain', element('span', 'plain wide', text));
}
