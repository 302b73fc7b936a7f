import { byId, element } from './dom.js';
import { clockTime, compactNumber, tenths, whole } from './format.js';
import uPlot from './uplot.js';

const HEIGHT = 150;

/** In seconds: a chart starts with the shortest span, and grows to the longest. */
const SPAN = { shortest: 30, longest: 300 } as const;

// These colours are legible on both the light and the dark background.
const AXIS_COLOUR = '#7b8797';
const GRID = { stroke: '#7b879730', width: 1 };
const GOOD_COLOURS = ['#149468', '#3179e0', '#9a5fe0', '#7b8797'];
const BAD_COLOURS = [
  '#dd4430',
  '#d98e04',
  '#9a5fe0',
  '#0e9fb3',
  '#d14e9b',
  '#7f9312',
  '#a9713e',
  '#6f7ce8',
  '#e5712b',
  '#3f9d58',
  '#b0596a',
  '#7b8797',
];

interface Line {
  readonly name: string;
  readonly rate: number | null;
  readonly note: string;
}

/** The rates of some counters. A counter gets a line once it has counted something. */
export class RateChart {
  readonly #plot: uPlot;
  readonly #legend = element('div', 'legend');
  readonly #colours: readonly string[];
  readonly #times: number[] = [];
  readonly #rates = new Map<string, (number | null)[]>();

  constructor(id: string, tone: 'good' | 'bad') {
    const holder = byId(id, HTMLElement);
    const axis = {
      stroke: AXIS_COLOUR,
      grid: GRID,
      ticks: { show: false },
      font: '11px system-ui, sans-serif',
    };
    const options: uPlot.Options = {
      width: holder.clientWidth,
      height: HEIGHT,
      legend: { show: false },
      cursor: { show: false },
      scales: {
        x: { range: () => this.#span() },
        y: { range: (_plot, _least, most) => [0, Math.max((most ?? 0) * 1.15, 10)] },
      },
      axes: [
        {
          ...axis,
          size: 24,
          space: 90,
          values: (_plot, times) => times.map((time) => clockTime(time * 1000)),
        },
        { ...axis, size: 42, values: (_plot, rates) => rates.map(compactNumber) },
      ],
      series: [{}],
    };
    this.#colours = tone === 'good' ? GOOD_COLOURS : BAD_COLOURS;
    this.#plot = new uPlot(options, [[]], holder);
    holder.append(this.#legend);
    new ResizeObserver(() => this.#plot.setSize({ width: holder.clientWidth, height: HEIGHT })).observe(
      holder,
    );
  }

  /** Appends one sample to every line. A line whose rate is unknown gets a gap. */
  add(time: number, lines: readonly Line[]): void {
    for (const { name } of lines) if (!this.#rates.has(name)) this.#addLine(name);
    this.#times.push(time);
    const entries = [...this.#rates].map(([name, rates], index) => {
      const { rate = null, note = '' } = lines.find((line) => line.name === name) ?? {};
      rates.push(rate);
      const swatch = element('i', '');
      swatch.style.background = this.#colourOf(index);
      return element(
        'span',
        '',
        swatch,
        `${name} `,
        element('b', '', rate === null ? '–' : (rate < 10 ? tenths : whole)(rate)),
        note && ` (${note})`,
      );
    });
    const columns = [this.#times, ...this.#rates.values()];
    while (this.#times[0] < time - SPAN.longest) for (const column of columns) column.shift();
    this.#plot.setData([this.#times, ...this.#rates.values()]);
    this.#legend.replaceChildren(...(entries.length > 0 ? entries : ['None so far.']));
  }

  #addLine(name: string): void {
    const stroke = this.#colourOf(this.#rates.size);
    // Equal rates are common, so the first line is broad enough to show beneath the second.
    const width = this.#rates.size === 0 ? 4 : 2;
    this.#rates.set(
      name,
      this.#times.map(() => null),
    );
    this.#plot.addSeries({ stroke, fill: `${stroke}14`, width, points: { show: false } });
  }

  #colourOf(index: number): string {
    return this.#colours[index % this.#colours.length];
  }

  #span(): [number, number] {
    const end = this.#times.at(-1) ?? Date.now() / 1000;
    return [Math.min(this.#times[0] ?? end, end - SPAN.shortest), end];
  }
}

/** The time between two readings of a server's counters. */
export class Interval<Status extends { readonly time: string }> {
  /** In seconds. */
  readonly end: number;
  readonly #now: Status;
  readonly #before: Status | undefined;

  constructor(now: Status, before: Status | undefined) {
    this.end = Date.parse(now.time) / 1000;
    this.#now = now;
    this.#before = before;
  }

  rateOf(count: (status: Status) => number): number | null {
    if (this.#before === undefined) return null;
    const rate = (count(this.#now) - count(this.#before)) / (this.end - Date.parse(this.#before.time) / 1000);
    // Counters fall when the server restarts.
    return Number.isFinite(rate) && rate >= 0 ? rate : null;
  }

  /** A line for each name under which something has been counted. Counts of one name add up. */
  linesOf(counts: (status: Status) => readonly (readonly [name: string, count: number])[]): Line[] {
    const names = new Set(counts(this.#now).flatMap(([name, count]) => (count > 0 ? name : [])));
    return [...names].map((name) => {
      const total = (status: Status) =>
        counts(status).reduce((sum, [other, count]) => sum + (other === name ? count : 0), 0);
      return { name, rate: this.rateOf(total), note: `${compactNumber(total(this.#now))} in all` };
    });
  }
}
