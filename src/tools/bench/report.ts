import type { BenchResult } from './bench.js';

const TIMED = {
  classification: 'classification alone (parse, match, gate, count); --full times all that a worker does',
  'whole-turn': "a worker's whole turn, from Ethernet frame to Ethernet frame, without I/O",
} as const;

/** With thousands separators. A fraction gets three significant digits, since no timing here holds more. */
export function formatFigure(value: number): string {
  const whole = Number.isInteger(value) || value >= 100;
  return value.toLocaleString('en', whole ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}

export function formatResult(result: BenchResult): string {
  const { engine, kernel, workers, filters, ues, tableBytes, compileMs } = result;
  const outcomes = (['forwarded', 'dropped', 'skipped'] as const).map(
    (outcome) => `${formatFigure(result[outcome])} ${outcome}`,
  );
  return [
    `Timed     ${TIMED[result.timed]}`,
    `Engine    ${engine}${kernel === undefined ? '' : ` (${kernel})`}, ${several(workers, 'worker')}, batches of ${result.batchSize}`,
    `Policy    ${several(filters, 'filter')} of ${several(ues, 'UE')}`,
    `Table     ${formatFigure(tableBytes)} bytes, compiled in ${formatFigure(compileMs)} ms`,
    `One pass  ${several(result.packets, 'packet')} of ${formatFigure(result.meanOctets)} octets on average: ${outcomes.join(', ')}`,
    `Rate      ${formatFigure(result.mpps)} million packets/s over ${formatFigure(result.seconds)} s`,
  ].join('\n');
}

function several(count: number, noun: string): string {
  return `${formatFigure(count)} ${noun}${count === 1 ? '' : 's'}`;
}
