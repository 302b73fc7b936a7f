import { printable, tableLines } from '../../base/text.js';
import { addressesOf } from '../../capture/ip-headers.js';
import type { Context, Engine, Gate } from '../../engine/api.js';
import { formatAddress, formatEndpoint } from '../../net/address.js';
import { PROTOCOLS_WITH_PORTS, protocolName } from '../../net/protocols.js';
import type { CapturedPacket } from './direction.js';
import type { Report } from './jsonl-report.js';
import type { Outcome } from './outcomes.js';
import type { FoundFrame } from './packet-finder.js';

/** Column widths in characters. They are fixed, because lines are printed before later ones are known. */
const Width = { frame: 7, direction: 9, verdict: 7, reason: 19, maxContext: 24, rule: 4 } as const;

interface OutcomeRow {
  readonly text: string;
  frames: number;
}

export class TableReport implements Report {
  readonly #contexts: readonly Context[];
  readonly #widths: readonly number[];
  readonly #rows = new Map<Outcome, OutcomeRow>();

  constructor(engine: Engine) {
    this.#contexts = [...engine.ues()].flatMap((ue) => ue.contexts);
    const longest = this.#contexts.reduce((most, { name }) => Math.max(most, name.length), 'context'.length);
    this.#widths = [
      Width.direction,
      Width.verdict,
      Width.reason,
      Math.min(longest, Width.maxContext),
      Width.rule,
    ];
  }

  lines(frames: readonly FoundFrame[], outcomes: readonly Outcome[]): string {
    let text = this.#rows.size === 0 ? this.#heading() : '';
    for (let index = 0; index < frames.length; index++) {
      const { number, packet } = frames[index];
      const row = this.#rowOf(outcomes[index]);
      row.frames++;
      const summary = typeof packet === 'string' ? '' : summarise(packet);
      text += `${String(number).padStart(Width.frame)}  ${summary ? row.text + summary : row.text.trimEnd()}\n`;
    }
    return text;
  }

  end(): string {
    if (this.#rows.size === 0) return 'The capture holds no frames.\n';
    return formatTotals(
      [...this.#rows].map(([outcome, { frames }]) => ({ ...outcome, frames })),
      this.#contexts,
    );
  }

  #heading(): string {
    return `${'frame'.padStart(Width.frame)}  ${this.#cells(['direction', 'verdict', 'reason', 'context', 'rule'])}packet\n`;
  }

  #rowOf(outcome: Outcome): OutcomeRow {
    let row = this.#rows.get(outcome);
    if (row === undefined) {
      const { direction = '', verdict, reason = '', context = '', rule = '' } = outcome.verdict;
      row = {
        text: this.#cells([direction, verdict, reason, printable(context), String(rule)]),
        frames: 0,
      };
      this.#rows.set(outcome, row);
    }
    return row;
  }

  #cells(texts: readonly string[]): string {
    return texts.map((text, column) => `${text.padEnd(this.#widths[column])}  `).join('');
  }
}

/** Describes a packet in the syntax of a microtest's packet line. */
function summarise({ direction, bytes, offset, headers }: CapturedPacket): string {
  if (headers === undefined) return '';
  const { payload, protocol, fragment } = headers;
  const hasPorts = PROTOCOLS_WITH_PORTS.includes(protocol) && !fragment?.offset;
  const [source, destination] = addressesOf(bytes, headers).map((address, end) =>
    hasPorts
      ? formatEndpoint({ address, port: bytes.readUInt16BE(payload + end * 2) })
      : formatAddress(address),
  );
  let text = `${protocolName(protocol)} ${source} > ${destination}`;
  if (fragment !== undefined) text += ` fragment ${fragment.identification}`;
  if (fragment?.offset) text += ` offset ${fragment.offset}${fragment.more ? '' : ' last'}`;
  return direction === 'uplink' ? `${text} teid ${bytes.readUInt32BE(offset + 4)}` : text;
}

interface CountedOutcome extends Outcome {
  readonly frames: number;
}

type Cell = string | number;

const VERDICTS = ['forward', 'drop', 'skip'] as const;

/** The tables that end the table view: by verdict, then by gate. */
function formatTotals(outcomes: readonly CountedOutcome[], contexts: readonly Context[]): string {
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
  let unmatched = 0;
  for (const { name, gates } of contexts) {
    for (const [index, gate] of gates.entries()) {
      const count = counts.get(gate);
      if (count === undefined) unmatched++;
      else rows.push([printable(name), index, gate.status, count.forwarded, count.dropped, gate.filter]);
    }
  }
  const lines =
    rows.length > 0 ? align(['context', 'rule', 'status', 'forwarded', 'dropped', 'filter'], rows) : [];
  if (unmatched > 0) lines.push(`  ${unmatched} ${unmatched === 1 ? 'gate' : 'gates'} matched no packet`);
  return lines.length > 0 ? ['Totals by gate', ...lines] : [];
}

/** Lays out a table, with numbers aligned right and text aligned left. */
function align(headings: readonly string[], rows: readonly Cell[][]): string[] {
  const cells = [headings, ...rows].map((row) => row.map(String));
  return tableLines(cells, (column) => typeof rows[0][column] === 'string').map((line) => `  ${line}`);
}
