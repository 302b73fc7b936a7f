import type { DropReason, SkipReason, Verdict } from './api.js';

/** A verdict as the table and the batches hold it. */
export const enum VerdictCode {
  forward = 0,
  malformed = 1,
  unknownUe = 2,
  unknownTeid = 3,
  spoofed = 4,
  gateClosed = 5,
  noMatch = 6,
  orphanFragment = 7,
  overRate = 8,
  sendFailed = 9,
  gtpSignalling = 10,
  neighbourDiscovery = 11,
  /** Left by a fast path to the general walk in TypeScript, which also holds the fragment cache. */
  deferred = 15,
}

export const DROP_CODES: Readonly<Record<DropReason, number>> = {
  malformed: VerdictCode.malformed,
  'unknown-ue': VerdictCode.unknownUe,
  'unknown-teid': VerdictCode.unknownTeid,
  spoofed: VerdictCode.spoofed,
  'gate-closed': VerdictCode.gateClosed,
  'no-match': VerdictCode.noMatch,
  'orphan-fragment': VerdictCode.orphanFragment,
  'over-rate': VerdictCode.overRate,
  'send-failed': VerdictCode.sendFailed,
};

export const SKIP_CODES: Readonly<Record<SkipReason, number>> = {
  'gtp-signalling': VerdictCode.gtpSignalling,
  'neighbour-discovery': VerdictCode.neighbourDiscovery,
};

type Outcome = Pick<Verdict, 'verdict' | 'reason'>;

const OUTCOMES: Outcome[] = [{ verdict: 'forward' }];
for (const reason of Object.keys(DROP_CODES) as DropReason[]) {
  OUTCOMES[DROP_CODES[reason]] = { verdict: 'drop', reason };
}
for (const reason of Object.keys(SKIP_CODES) as SkipReason[]) {
  OUTCOMES[SKIP_CODES[reason]] = { verdict: 'skip', reason };
}

export function outcomeOf(code: number): Outcome {
  return OUTCOMES[code];
}
