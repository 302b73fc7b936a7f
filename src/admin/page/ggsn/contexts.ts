import type { ContextView, GateView } from '../../ggsn/schemas.js';
import { element } from '../dom.js';
import { bitRate, compactNumber } from '../format.js';
import { PagedList } from '../paged-list.js';
import { entry, icidLine, line, row } from '../parts.js';

export const contexts = new PagedList({
  name: 'contexts',
  title: 'Contexts',
  criteria: { imsi: 'IMSI', address: 'Address', teid: 'TEID', name: 'Name' },
  view: contextEntry,
});

function contextEntry(context: ContextView): HTMLElement {
  const { name, kind, addresses, apn, teid, trafficClass, charging, gates, gateCount, tft = [] } = context;
  const about = [
    line(...addresses, apn && `APN ${apn}`, trafficClass),
    line(`TEID ${teid}`, charging && `GCID ${charging.gcid}`),
    ...(charging?.icids ?? []).map(icidLine),
  ];
  const filters =
    gates?.map(gateRow) ?? tft.map(({ filter }) => row('TFT', 'plain', element('code', '', filter)));
  if (gates && gateCount > gates.length) filters.push(line(`and ${gateCount - gates.length} more gates`));
  for (const session of context.sessions ?? [])
    filters.push(line(`session ${session.id}`), ...session.gates.map(gateRow));
  const totals = (['downlink', 'uplink'] as const).map((direction) => {
    const rate = context.policedRate[direction];
    const text = `${direction}${rate === undefined ? '' : `, up to ${bitRate(rate)}`}`;
    return row('total', 'plain', element('span', 'plain', text), ...counts(context.traffic[direction]));
  });
  return entry(name, kind, about, [...filters, ...totals]);
}

function gateRow({ status, filter, setAt, traffic }: GateView): HTMLElement {
  const text = element('code', '', filter);
  text.title = `${status} since ${new Date(setAt).toLocaleString('en-GB')}`;
  return row(status, status, text, ...counts(traffic));
}

function counts({ forwarded, dropped }: GateView['traffic']): Node[] {
  return [
    element('span', 'count', `${compactNumber(forwarded.packets)} forwarded`),
    element(
      'span',
      dropped.packets > 0 ? 'count lost' : 'count',
      `${compactNumber(dropped.packets)} dropped`,
    ),
  ];
}
