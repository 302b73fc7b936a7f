import { html, type Markup, ticksUpTo } from '../../../base/markup.js';
import { formatFigure } from '../report.js';

// Positions are percentages and text is never scaled, so the charts fit any width.

export const CHART_STYLE = html`
figure { margin: .75rem 0; font-size: .85rem }
figcaption { margin-bottom: .3rem; color: var(--faint) }
.lanes { display: grid; grid-template-columns: auto 1fr auto; gap: .2rem .6rem; align-items: center }
.lanes span { white-space: nowrap; font-variant-numeric: tabular-nums }
.lanes span:nth-child(3n) { text-align: right }
svg { display: block; width: 100%; overflow: visible; fill: var(--faint); font-size: 11px }
line { stroke: var(--rule) }
.good { fill: var(--good); color: var(--good) }
.bad { fill: var(--bad); color: var(--bad) }
line.good { stroke: var(--good); stroke-width: 4 }
@media (max-width: 30rem) { .lanes span:nth-child(3n + 1) { max-width: 7rem; white-space: normal; line-height: 1.1 } }
`;

/** One row of a chart. */
export interface Lane<Data> {
  readonly name: string;
  readonly data: Data;
  /** The text shown at the right end of the row. */
  readonly figure: string;
}

export interface Range {
  readonly low: number;
  readonly high: number;
  readonly highest: number;
}

export interface Mark {
  readonly value: number;
  readonly isGood: boolean;
}

interface Scale {
  readonly ticks: readonly number[];
  readonly place: (value: number) => string;
}

const COMPACT = new Intl.NumberFormat('en', { notation: 'compact' });

export function barChart(caption: string, lanes: readonly Lane<number>[]): Markup {
  const scale = linearScale(lanes.map(({ data }) => data));
  return chart(
    caption,
    lanes,
    scale,
    (value) => html`<rect class="good" y="3" height="12" width="${scale.place(value)}"/>`,
  );
}

/** A good mark stands above the lane's middle and a bad one below, so that colour is not the only sign. */
export function markChart(caption: string, lanes: readonly Lane<readonly Mark[]>[]): Markup {
  const scale = linearScale(lanes.flatMap(({ data }) => data.map(({ value }) => value)));
  const draw = ({ value, isGood }: Mark) =>
    html`<rect class="${isGood ? 'good' : 'bad'}" x="${scale.place(value)}" y="${isGood ? 3 : 9}" width="3" height="6">
<title>${formatFigure(value)}</title></rect>`;
  return chart(caption, lanes, scale, (marks) => html`<line x2="100%" y1="9" y2="9"/>${marks.map(draw)}`);
}

/** A dot at `low`, a bar on to `high` and a tick at `highest`. */
export function rangeChart(caption: string, lanes: readonly Lane<Range>[]): Markup {
  const scale = logarithmicScale(lanes.flatMap(({ data }) => [data.low, data.highest]));
  return chart(caption, lanes, scale, (range) => {
    const [low, high, highest] = [range.low, range.high, range.highest].map(scale.place);
    return html`<line x1="${high}" x2="${highest}" y1="9" y2="9"/><rect x="${highest}" y="4" width="2" height="10"/>
<line class="good" x1="${low}" x2="${high}" y1="9" y2="9"/><circle class="good" cx="${low}" cy="9" r="5"/>`;
  });
}

function chart<Data>(
  caption: string,
  lanes: readonly Lane<Data>[],
  { ticks, place }: Scale,
  draw: (data: Data) => Markup,
): Markup {
  if (lanes.length === 0) return html``;
  const grid = ticks.map((tick) => html`<line x1="${place(tick)}" x2="${place(tick)}" y1="-2" y2="20"/>`);
  const labels = ticks.map(
    (tick) => html`<text x="${place(tick)}" y="11" text-anchor="middle">${COMPACT.format(tick)}</text>`,
  );
  const rows = lanes.map(
    ({ name, data, figure }) =>
      html`<span>${name}</span><svg height="18" aria-hidden="true">${grid}${draw(data)}</svg><span>${figure}</span>\n`,
  );
  return html`<figure><figcaption>${caption}</figcaption><div class="lanes">
${rows}<span></span><svg height="14" aria-hidden="true">${labels}</svg></div></figure>`;
}

/** From zero, in at most four round steps. */
function linearScale(values: readonly number[]): Scale {
  const ticks = ticksUpTo(Math.max(1, ...values), 4);
  return { ticks, place: (value) => percent(value / ticks[ticks.length - 1]) };
}

/** Over whole powers of ten. What is below 1 stands at 1. */
function logarithmicScale(values: readonly number[]): Scale {
  const power = (value: number) => Math.log10(Math.max(value, 1));
  const first = Math.floor(Math.min(...values.map(power)));
  const powers = Math.max(Math.ceil(Math.max(...values.map(power))) - first, 1);
  return {
    ticks: Array.from({ length: powers + 1 }, (_, index) => 10 ** (first + index)),
    place: (value) => percent((power(value) - first) / powers),
  };
}

function percent(share: number): string {
  return `${(100 * share).toFixed(2)}%`;
}
