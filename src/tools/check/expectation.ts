import { parseInteger } from '../../base/validation.js';
import { keyword, mapping, name, refuse, scalar } from '../../config/fields.js';
import { dscp } from '../../config/network-fields.js';
import type { DropReason, SkipReason, Verdict } from '../../engine/api.js';
import { DROP_CODES, SKIP_CODES } from '../../engine/verdicts.js';

/** What became of a packet. In an expectation, a field that is left out may be anything. */
export interface Outcome {
  readonly verdict?: Verdict['verdict'];
  readonly reason?: Verdict['reason'];
  readonly context?: string;
  /** `none` if no filter decided. */
  readonly rule?: number | 'none';
  readonly dscp?: number;
}

const FIELDS = ['verdict', 'reason', 'context', 'rule', 'dscp'] as const;

const REASONS = Object.keys({ ...DROP_CODES, ...SKIP_CODES }) as (DropReason | SkipReason)[];

const rule = scalar(
  'an index or "none"',
  (value) => (value.toLowerCase() === 'none' ? 'none' : parseInteger(value, 'a rule', 0, 0xffffffff)),
  { anyOf: [{ type: 'integer', minimum: 0 }, { const: 'none' }] },
);

export const expectation = mapping({
  verdict: keyword(['forward', 'drop', 'skip']).optional().describe('skip is for the control plane'),
  reason: keyword(REASONS).optional().describe('It implies the verdict'),
  context: name.optional().describe("The context's name"),
  rule: rule.optional().describe("The index in that context's gates or TFT, or none"),
  dscp: dscp.optional().describe('The mark with which an uplink packet leaves'),
}).transform((expected, context): Outcome => {
  if (FIELDS.every((field) => expected[field] === undefined)) {
    return refuse(context, `it expects nothing: give at least one of ${FIELDS.join(', ')}`);
  }
  const { verdict, reason } = expected;
  if (reason === undefined) return expected;
  const implied = reason in DROP_CODES ? 'drop' : 'skip';
  if (verdict === undefined || verdict === implied) return { ...expected, verdict: implied };
  return refuse(context, `"${reason}" goes with the verdict "${implied}", not "${verdict}"`, ['reason']);
});

export function matchesExpectation(outcome: Outcome, expected: Outcome): boolean {
  return FIELDS.every((field) => expected[field] === undefined || expected[field] === outcome[field]);
}

/** Such as `drop, gate-closed, context voice, rule 1`. */
export function formatOutcome(outcome: Outcome): string {
  return FIELDS.filter((field) => outcome[field] !== undefined)
    .map((field) =>
      field === 'verdict' || field === 'reason' ? outcome[field] : `${field} ${outcome[field]}`,
    )
    .join(', ');
}
