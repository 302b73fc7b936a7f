import { EnforcementError, SessionError } from '../../pdf/errors.js';
import { ApiError } from '../errors.js';

/** Makes a change, and gives the PDF's errors their codes in the API. */
export async function change<Result>(action: () => Result | Promise<Result>): Promise<Result> {
  try {
    return await action();
  } catch (error) {
    if (error instanceof EnforcementError)
      throw new ApiError('not-enforced', `the PDF has taken the change, but ${error.message}`);
    throw error instanceof SessionError ? new ApiError('unavailable', error.message) : error;
  }
}
