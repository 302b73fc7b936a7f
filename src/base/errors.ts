// src/base holds the helpers that every other folder uses and that know nothing of 3GPP. Read this file
// first, because the whole program reports bad input as an `InputError`. The others stand alone:
// validation.ts, text.ts and markup.ts check input and escape output; clock.ts, log.ts and rate-limit.ts
// serve the servers; bytes.ts serves the codecs; collections.ts and staged-file.ts hold data in memory and on
// disk.

/** Bad input from a user or a caller. The message names the cause and is fit to show as it is. */
export class InputError extends Error {
  override readonly name: string = 'InputError';
}

/** Runs `action`, and puts `place` in front of the message of any `InputError` that it throws. */
export function at<T>(place: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (error instanceof InputError) error.message = `${place}: ${error.message}`;
    throw error;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `errno` name of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error ? String(error.code) : undefined;
}
