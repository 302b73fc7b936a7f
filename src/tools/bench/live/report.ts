import { html, type Markup, page } from '../../../base/markup.js';
import { formatFigure } from '../report.js';
import { barChart, CHART_STYLE, type Lane, markChart, type Range, rangeChart } from './charts.js';
import type { Percentiles } from './latency.js';
import type { LiveResult } from './live.js';
import {
  caveatsOf,
  faultsOf,
  gateTable,
  latencyTable,
  nameOf,
  settingOf,
  type Table,
  throughputTable,
  verdictOf,
} from './summary.js';
import { passes } from './trial.js';

const STYLE = html`${CHART_STYLE}
p { margin: .25rem 0; color: var(--faint) }
/* A shadow shows while there is more to the right: the cover that hides it scrolls with the table. */
.table { margin: 1rem 0; overflow-x: auto; background: linear-gradient(var(--paper) 0 0) right / 1.5rem local no-repeat,
  linear-gradient(to left, var(--rule), transparent) right / 1.5rem scroll no-repeat }
table { width: 100%; border-collapse: collapse; font-size: .85rem; white-space: nowrap;
  font-variant-numeric: tabular-nums }
th, td { padding: .25rem .5rem; border-bottom: 1px solid var(--rule); text-align: right }
th:first-child { position: sticky; left: 0; padding-left: 0; text-align: left; background: var(--paper) }
tbody th { font-weight: 400 }
`;

const RANGE_KEY = 'the dot is the median, the bar ends at 99%, and the tick is the most';

export function reportPage(result: LiveResult): string {
  const body = html`${settingOf(result).map((sentence) => html`<p>${sentence}</p>`)}
<p class="verdict ${faultsOf(result).length === 0 ? 'good' : 'bad'}">${verdictOf(result)}</p>
${caveatsOf(result).map((sentence) => html`<p>${sentence}</p>`)}
${section(throughputTable(result), throughputCharts(result))}
${section(latencyTable(result), latencyCharts(result))}
${section(gateTable(result), gateCharts(result))}`;
  return page({ title: 'sblp-gate: live benchmark', style: STYLE, body });
}

function section({ title, headings, rows }: Table, charts: readonly Markup[]): Markup {
  const lines = rows.map(
    ([name, ...cells]) => html`<tr><th>${name}${cells.map((cell) => html`<td>${cell}`)}\n`,
  );
  return html`<h2>${title}</h2>
${charts}
<div class="table"><table><thead><tr>${headings.map((heading) => html`<th>${heading}`)}
<tbody>${lines}</table></div>`;
}

function throughputCharts({ throughput, settings }: LiveResult): Markup[] {
  const searches = throughput.map((each) => ({
    name: nameOf(each),
    data: each.trials.map((trial) => ({ value: trial.offeredRate, isGood: passes(trial, settings.loss) })),
    figure: '',
  }));
  const bars = (key: 'forwardedRate' | 'packetsPerCpuSecond') =>
    throughput.flatMap(({ best, ...each }) =>
      best ? { name: nameOf(each), data: best[key], figure: formatFigure(best[key]) } : [],
    );
  return [
    barChart('Packets a second, by the wall clock', bars('forwardedRate')),
    barChart("Packets for each second of the GGSN's processor time", bars('packetsPerCpuSecond')),
    markChart('Each trial at its rate: above the line if it passed, and below if it did not', searches),
  ];
}

function latencyCharts({ throughput }: LiveResult): Markup[] {
  const loaded = throughput.flatMap((each) => laneOf(nameOf(each), each.best?.latency));
  const light = throughput.flatMap((each) => laneOf(nameOf(each), each.light.latency));
  return [
    rangeChart(`At the throughput: ${RANGE_KEY}`, loaded),
    rangeChart(`At the light load: ${RANGE_KEY}`, light),
  ];
}

function gateCharts({ gates }: LiveResult): Markup[] {
  const lanes = gates.flatMap(({ direction, closeEffect, closeAcknowledgement, openEffect }) => [
    ...laneOf(`${direction} shut`, closeEffect),
    ...laneOf(`${direction} acknowledged`, closeAcknowledgement),
    ...laneOf(`${direction} open`, openEffect),
  ]);
  return [rangeChart(`From each decision: ${RANGE_KEY}`, lanes)];
}

function laneOf(name: string, times: Percentiles | undefined): Lane<Range>[] {
  if (times === undefined) return [];
  const { p50, p99, max } = times;
  return [{ name, data: { low: p50, high: p99, highest: max }, figure: `${formatFigure(p50)} µs` }];
}
