import { InputError } from '../base/errors.js';
import { readTextFile } from '../config/text-file.js';
import { type Endpoint, formatEndpoint } from '../net/address.js';
import { isLoopback } from '../net/loopback.js';

export const TOKEN_VARIABLE = 'SBLP_GATE_ADMIN_TOKEN';

const MIN_TOKEN_LENGTH = 16;

export interface AdminSettings {
  readonly listen: Endpoint;
  /** If set, every request must present this token. */
  readonly token?: string;
}

/**
 * Reads the token from the file, or else from the environment. There is no flag for the token itself, because
 * every user of the machine can read a command line.
 */
export function readToken(file: string | undefined): string | undefined {
  const text = file === undefined ? process.env[TOKEN_VARIABLE] || undefined : readTextFile(file);
  const token = text?.trim();
  if (token === undefined || (token.length >= MIN_TOKEN_LENGTH && /^[!-~]+$/.test(token))) return token;
  throw new InputError(
    `${file ?? TOKEN_VARIABLE}: a token has at least ${MIN_TOKEN_LENGTH} ASCII characters and no spaces; ` +
      '"openssl rand -hex 32" makes one',
  );
}

export function checkSettings({ listen, token }: AdminSettings): void {
  if (token !== undefined || isLoopback(listen.address)) return;
  throw new InputError(
    `the admin API on ${formatEndpoint(listen)} is not on loopback, so it needs a token: ` +
      `give --admin-token-file, or set ${TOKEN_VARIABLE}`,
  );
}
