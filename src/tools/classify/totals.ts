import { printable, tableLines } from '../../base/text.js';
import type { Context, Gate } from '../../engine/api.js';
import type { Outcome } from './outcomes.js';

export interface CountedOutcome extends Outcome {
  readonly frames: number;
}

type Cell = string | number;

const VERDICTS = ['forward', 'drop', 'skip'] as const;

/** The tables that end the table view: by verdict, then by gate. */
export function formatTotals(outcomes: readonly CountedOutcome[], contexts: readonly Context[]): string {
  const tables = [byVerdict(outcomes), byGate(outcomes, contexts)].filter((lines) => lines.length > 0);
  return tables.map((lines) => `\n${lines.join('\n')}\n`).join('');
}

function byVerdict(outcomes: readonly CountedOutcome[]): string[] {
  const rows = VERDICTS.flatMap((wanted) => {
    const counts = new Map<string, number>();
    for (const {
      verdict: { verdict, reason = '' },
      frames,
    } of outcomes) {
      if (verdict === wanted) counts.set(reason, (counts.get(reason) ?? 0) + frames);
    }
    return [...counts.keys()].sort().map((reason) => [wanted, reason, counts.get(reason) ?? 0]);
  });
  const total = outcomes.reduce((sum, { frames }) => sum + frames, 0);
  return ['Totals by verdict', ...align(['verdict', 'reason', 'frames'], [...rows, ['all', '', total]])];
}

/** A policy may hold a million gates, so those that no packet met are only counted. */
function byGate(outcomes: readonly CountedOutcome[], contexts: readonly Context[]): string[] {
  const counts = new Map<Gate, { forwarded: number; dropped: number }>();
  for (const { gate, verdict, frames } of outcomes) {
    if (gate === undefined) continue;
    const count = counts.get(gate) ?? { forwarded: 0, dropped: 0 };
    count[verdict.verdict === 'forward' ? 'forwarded' : 'dropped'] += frames;
    counts.set(gate, count);
  }
  const rows: Cell[][] = [];
  let unmet = 0;
  for (const { name, gates } of contexts) {
    for (const [index, gate] of gates.entries()) {
      const count = counts.get(gate);
      if (count === undefined) unmet++;
      else rows.push([printable(name), index, gate.status, count.forwarded, count.dropped, gate.filter]);
    }
  }
  const lines =
    rows.length > 0 ? align(['context', 'rule', 'status', 'forwarded', 'dropped', 'filter'], rows) : [];
  if (unmet > 0) lines.push(`  ${unmet} ${unmet === 1 ? 'gate' : 'gates'} matched no packet`);
  return lines.length > 0 ? ['Totals by gate', ...lines] : [];
}

/** Numbers to the right, and text to the left. */
function align(headings: readonly string[], rows: readonly Cell[][]): string[] {
  const cells = [headings, ...rows].map((row) => row.map(String));
  return tableLines(cells, (column) => typeof rows[0][column] === 'string').map((line) => `  ${line}`);
}
