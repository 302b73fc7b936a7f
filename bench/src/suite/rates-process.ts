// Runs one case, so that none inherits another's heap or what the JIT compiler learned from it.
import { InputError, messageOf } from '../../../dist/base/errors.js';
import type { RateCase } from './cases.js';
import { type RateOptions, type RateResult, timeRates } from './rates.js';

export type Outcome = RateResult | { readonly error: string; readonly isBadInput: boolean };

const [one, options]: [RateCase, RateOptions] = JSON.parse(process.argv[2]);
const outcome: Outcome = await timeRates(one, options).catch((error: unknown) => ({
  error: messageOf(error),
  isBadInput: error instanceof InputError,
}));
console.log(JSON.stringify(outcome));
