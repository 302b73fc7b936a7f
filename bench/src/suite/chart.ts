import { html, type Markup, ticksUpTo } from '../../../dist/base/markup.js';
import { formatFigure } from '../../../dist/tools/bench/report.js';
import { type Spread, spreadOf } from '../rounds.js';
import { type CallCase, formatSize, isCalls, SIZES } from './cases.js';
import type { RateResult } from './rates.js';
import { SIDE_KINDS, type SideKind } from './side.js';

/** Middle tones on no background, which show on white and on black. Dashes tell them apart without colour. */
const INK = '#777e87';
const LINES: Readonly<Record<SideKind, { label: string; colour: string; dashes: string }>> = {
  native: { label: 'Native engine', colour: '#2b7de9', dashes: 'none' },
  ts: { label: 'TypeScript engine', colour: '#1a9c78', dashes: '9 3' },
  rte_acl: { label: 'rte_acl', colour: '#d9661f', dashes: '2 3' },
  rte_hash: { label: 'rte_hash with a scan', colour: '#b85cb8', dashes: '9 3 2 3' },
};

const COLUMNS = 2;
const PANEL = { width: 420, height: 270 };
const PLOT = { left: 56, right: 400, top: 34, bottom: 220, inset: 16 };
const LEGEND = { height: 64, step: 190 };
const MAX_TICKS = 6;

interface Point extends Spread {
  readonly panel: string;
  readonly kind: SideKind;
  readonly filters: number;
}

/** Rate against filter count, as SVG: one panel for each workload, all on one scale. */
export function drawChart(results: readonly RateResult[]): string {
  const points = results.flatMap(({ case: one, standings }): Point[] =>
    isCalls(one)
      ? standings.map(({ kind, mpps }) => ({
          panel: titleOf(one),
          kind,
          filters: one.filters,
          ...spreadOf(mpps),
        }))
      : [],
  );
  const titles = [...new Set(points.map(({ panel }) => panel))];
  const kinds = SIDE_KINDS.filter((kind) => points.some((point) => point.kind === kind));
  const ticks = ticksUpTo(Math.max(...points.map(({ highest }) => highest)), MAX_TICKS);
  const width = COLUMNS * PANEL.width;
  const height = LEGEND.height + Math.ceil(titles.length / COLUMNS) * PANEL.height;
  const panels = titles.map((title, index) => {
    const [x, y] = [
      (index % COLUMNS) * PANEL.width,
      LEGEND.height + Math.floor(index / COLUMNS) * PANEL.height,
    ];
    const own = points.filter(({ panel }) => panel === title);
    return html`<g transform="translate(${x} ${y})">${drawPanel(title, own, ticks)}</g>\n`;
  });
  const caption = 'Million packets a second on one core: the median, the lowest and the highest round';
  return html`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}"
viewBox="0 0 ${width} ${height}" role="img" font-family="sans-serif" font-size="13" fill="${INK}">
<title>${caption}</title>
<text x="${PLOT.left}" y="20" font-size="15">${caption}</text>
${kinds.map(drawKey)}${panels}</svg>\n`.markup;
}

function titleOf({ family, direction, popularity }: CallCase): string {
  return `IPv${family} ${direction}, ${popularity === 'zipf' ? 'Zipf' : popularity} traffic`;
}

function strokeOf(kind: SideKind): Markup {
  const { colour, dashes } = LINES[kind];
  return html`fill="none" stroke="${colour}" stroke-width="2" stroke-dasharray="${dashes}"`;
}

function drawKey(kind: SideKind, index: number): Markup {
  const x = PLOT.left + index * LEGEND.step;
  return html`<path d="M${x} 44h34" ${strokeOf(kind)}/>
<text x="${x + 42}" y="48">${LINES[kind].label}</text>\n`;
}

function drawPanel(title: string, points: readonly Point[], ticks: readonly number[]): Markup {
  const { left, right, top, bottom, inset } = PLOT;
  const xOf = (filters: number) =>
    Math.round(left + inset + ((right - left - 2 * inset) * SIZES.indexOf(filters)) / (SIZES.length - 1));
  const yOf = (mpps: number) => Math.round(bottom - ((bottom - top) * mpps) / Math.max(...ticks));
  const grid = ticks.map(
    (
      tick,
    ) => html`<path d="M${left} ${yOf(tick)}H${right}" stroke="${INK}" opacity="${tick === 0 ? 1 : 0.25}"/>
<text x="${left - 8}" y="${yOf(tick) + 4}" text-anchor="end">${formatFigure(tick)}</text>\n`,
  );
  const label = (x: number, y: number, text: string) =>
    html`<text x="${x}" y="${y}" text-anchor="middle">${text}</text>\n`;
  const sizes = SIZES.map((size) => label(xOf(size), bottom + 18, formatSize(size).replace('m', 'M')));
  const lines = SIDE_KINDS.map((kind) => {
    const corners = points
      .filter((point) => point.kind === kind)
      .map(({ filters, median }) => `${xOf(filters)},${yOf(median)}`);
    return html`<polyline points="${corners.join(' ')}" ${strokeOf(kind)}/>\n`;
  });
  const marks = points.map(({ kind, filters, median, lowest, highest }) => {
    const [x, { colour }] = [xOf(filters), LINES[kind]];
    return html`<path d="M${x} ${yOf(lowest)}V${yOf(highest)}" stroke="${colour}"/>
<circle cx="${x}" cy="${yOf(median)}" r="3.5" fill="${colour}"/>\n`;
  });
  return html`<text x="${left}" y="${top - 12}" font-weight="bold">${title}</text>
${grid}${sizes}${label((left + right) / 2, bottom + 36, 'Filters')}${lines}${marks}`;
}
