import type { StatusView } from '../../ggsn/schemas.js';
import { bitRate } from '../format.js';
import { Interval, RateChart } from '../rate-chart.js';

const DIRECTIONS = ['downlink', 'uplink'] as const;

const forwarded = new RateChart('forwarded', 'good');
const dropped = new RateChart('dropped', 'bad');

/** Adds the rates between two readings. */
export function extendCharts(now: StatusView, before: StatusView | undefined): void {
  const interval = new Interval(now, before);
  forwarded.add(
    interval.end,
    DIRECTIONS.map((name) => ({
      name,
      rate: interval.rateOf(({ traffic }) => traffic[name].forwarded.packets),
      note: bitRate(interval.rateOf(({ traffic }) => traffic[name].forwarded.bytes * 8) ?? 0),
    })),
  );
  dropped.add(interval.end, interval.linesOf(dropsByReason));
}

function dropsByReason({ traffic }: StatusView): [string, number][] {
  return DIRECTIONS.flatMap((direction) =>
    Object.entries(traffic[direction].dropped).map(([reason, { packets }]): [string, number] => [
      reason,
      packets,
    ]),
  );
}
