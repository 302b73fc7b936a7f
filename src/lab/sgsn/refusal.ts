import { inWords, nameIn } from '../../base/text.js';
import { Cause } from '../../protocols/gtp/causes.js';

/** The GGSN refused a request. */
export class RefusalError extends Error {
  override readonly name = 'RefusalError';
  /** The GTP cause (TS 29.060 §7.7.1). */
  override readonly cause: number;
  /** The Policy Control rejection code (TS 29.207 Annex D), if the response had one. */
  readonly policyCode: number | undefined;

  /** @internal */
  constructor(cause: number, policyCode?: number) {
    const name = nameIn(Cause, cause);
    const meaning = name === undefined ? '' : ` (${inWords(name)})`;
    const policy = policyCode === undefined ? '' : ` and policy rejection code ${policyCode}`;
    super(`the GGSN refused with cause ${cause}${meaning}${policy}`);
    this.cause = cause;
    this.policyCode = policyCode;
  }
}
