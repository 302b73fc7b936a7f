import { InputError } from '../../base/errors.js';

/** The change did not fit, and nothing of it was applied. */
export class TableFullError extends InputError {
  override readonly name = 'TableFullError';

  constructor(what: string) {
    super(`the table is full: there is no room for more ${what}`);
  }
}
