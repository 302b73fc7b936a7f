import type { StatusView } from '../../pdf/schemas.js';
import { Interval, RateChart } from '../rate-chart.js';

type Messages = StatusView['signalling'][number];

/** The signalling results that are not charted as failures. */
const NORMAL_RESULTS = [
  'none',
  'success',
  'usage',
  'provision',
  'authorise',
  'gates',
  'revoke',
  'shutting-down',
];

const decisions = new RateChart('decisions', 'good');
const failures = new RateChart('failures', 'bad');

/** Adds the rates between two readings. */
export function extendCharts(now: StatusView, before: StatusView | undefined): void {
  const interval = new Interval(now, before);
  const linesOf = (isShown: (messages: Messages) => boolean, nameOf: (messages: Messages) => string) =>
    interval.linesOf(({ signalling }) =>
      signalling.filter(isShown).map((each) => [nameOf(each), each.count]),
    );
  decisions.add(
    interval.end,
    linesOf(
      ({ message, result }) => message === 'DEC' && NORMAL_RESULTS.includes(result),
      ({ result }) => result,
    ),
  );
  failures.add(
    interval.end,
    linesOf(
      ({ result }) => !NORMAL_RESULTS.includes(result),
      ({ message, result }) => `${message} ${result}`,
    ),
  );
}
