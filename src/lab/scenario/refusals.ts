import { quote } from '../../base/text.js';
import { DiameterError } from '../../protocols/diameter/results.js';
import { RefusalError } from '../sgsn/refusal.js';
import type { Refusal } from './step-schema.js';

/** Awaits a request, and throws unless it gets the `expected` refusal, or succeeds when none is expected. */
export async function expectResult(request: Promise<unknown>, expected: Refusal | undefined): Promise<void> {
  const wanted = expected === undefined ? 'success' : `a refusal with ${formatRefusal(expected)}`;
  try {
    await request;
  } catch (error) {
    if (!(error instanceof RefusalError || error instanceof DiameterError)) throw error;
    if (expected !== undefined && matches(error, expected)) return;
    const found =
      error instanceof RefusalError
        ? error.message
        : `the PDF refused with result ${error.resultCode}: ${quote(error.message)}`;
    throw new Error(`expected ${wanted}, but ${found}`);
  }
  if (expected !== undefined) throw new Error(`expected ${wanted}, but it was granted`);
}

function matches(error: RefusalError | DiameterError, { result, naming = '', cause, policyCode }: Refusal) {
  const fits = (expected: number | undefined, found: number | undefined) => (expected ?? found) === found;
  if (error instanceof RefusalError) return fits(cause, error.cause) && fits(policyCode, error.policyCode);
  const isNamed = error.message.includes(naming) || Buffer.from(error.failed ?? []).includes(naming);
  return fits(result, error.resultCode) && isNamed;
}

function formatRefusal({ result, naming, cause, policyCode }: Refusal): string {
  const parts = [
    result && `result ${result}`,
    naming && `the words ${quote(naming)}`,
    cause && `cause ${cause}`,
    policyCode !== undefined && `policy rejection code ${policyCode}`,
  ];
  return parts.filter(Boolean).join(' and ');
}
