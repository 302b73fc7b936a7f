import { dirname, resolve } from 'node:path';
import type { z } from 'zod';
import { filePath, mapping } from './fields.js';
import { endpoint } from './network-fields.js';

/** The key `admin` in the two servers' files. */
export const adminFields = mapping({
  listen: endpoint.describe('ADDRESS:PORT'),
  tokenFile: filePath.optional().describe('Holds the token, which is needed off loopback'),
});

export type AdminConfiguration = z.output<typeof adminFields>;

/** Makes the token's path absolute. It is written relative to the configuration file. */
export function locateAdmin(
  admin: AdminConfiguration | undefined,
  file: string,
): AdminConfiguration | undefined {
  return admin && { ...admin, tokenFile: admin.tokenFile && resolve(dirname(file), admin.tokenFile) };
}
