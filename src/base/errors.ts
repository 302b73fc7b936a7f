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
