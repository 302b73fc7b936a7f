import { lossPercent } from '../../../dist/tools/bench/live/trial.js';
import { formatFigure } from '../../../dist/tools/bench/report.js';
import { formatSpread, formatTable, type Row } from '../markdown.js';
import { spreadOf } from '../rounds.js';
import type { LiveStanding, Turn } from './compare.js';

const HEADINGS: Row = [
  'Direction',
  'GGSN',
  'kpps carried',
  'Lost',
  'k per CPU-second',
  'The same, flat out',
  'Times osmo-ggsn',
  'Target',
];

const NAMES = { 'osmo-ggsn': 'osmo-ggsn', tun: 'ours, TUN', raw: 'ours, raw' } as const;

/** The targets, as multiples of osmo-ggsn's packets per CPU-second. */
const TARGETS = { tun: { downlink: 7, uplink: 4 }, raw: { downlink: 12, uplink: 6 } } as const;

export function liveTable(standings: readonly LiveStanding[]): string {
  const rows = standings.map(({ direction, side, turns }): Row => {
    const thousands = (figureOf: (turn: Turn) => number) => turns.map((turn) => figureOf(turn) / 1e3);
    const figures = [
      direction,
      NAMES[side],
      formatSpread(thousands(({ carried }) => carried.forwardedRate)),
      `${spreadOf(turns.map(({ carried }) => lossPercent(carried))).median.toFixed(2)}%`,
      formatSpread(thousands(({ carried }) => carried.packetsPerCpuSecond)),
      formatFigure(spreadOf(thousands(({ flatOut }) => flatOut.packetsPerCpuSecond)).median),
    ];
    const peer = standings.find((other) => other.direction === direction && other.side === 'osmo-ggsn');
    if (side === 'osmo-ggsn' || peer === undefined) return [...figures, '', ''];
    const ratios = turns.map(({ carried }, round) => carried.packetsPerCpuSecond / bestOf(peer.turns[round]));
    const target = TARGETS[side][direction];
    return [
      ...figures,
      formatSpread(ratios),
      `${target}: ${spreadOf(ratios).median >= target ? 'met' : 'missed'}`,
    ];
  });
  return formatTable(HEADINGS, rows);
}

function bestOf({ flatOut, carried }: Turn): number {
  return Math.max(flatOut.packetsPerCpuSecond, carried.packetsPerCpuSecond);
}
