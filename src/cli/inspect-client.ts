import type { z } from 'zod';
import { requestAdmin } from '../admin/client.js';
import { explanation, status as ggsnStatus } from '../admin/ggsn/schemas.js';
import { describeStatus as describeGgsn } from '../admin/ggsn/status-text.js';
import { status as pdfStatus } from '../admin/pdf/schemas.js';
import { describeStatus as describePdf } from '../admin/pdf/status-text.js';
import { reloadReport } from '../admin/reload.js';
import { health } from '../admin/schemas.js';
import { type AdminSettings, readToken } from '../admin/settings.js';
import { InputError } from '../base/errors.js';
import { printable } from '../base/text.js';
import { type Endpoint, formatEndpoint } from '../net/address.js';

/** How long to wait for a reload, in milliseconds. It is long because a policy may be very large. */
const RELOAD_TIMEOUT = 600_000;

export interface InspectFlags {
  readonly admin: Endpoint;
  readonly adminTokenFile?: string;
  readonly json?: boolean;
}

export async function showStatus(flags: InspectFlags): Promise<void> {
  const server = serverOf(flags);
  const found = await requestAdmin(server, '/v1/health', health);
  const heading = `${found.role.toUpperCase()} ${found.version}, up since ${found.startedAt}`;
  async function show<Status>(schema: z.ZodType<Status>, describe: (status: Status) => string[]) {
    const status = await requestAdmin(server, '/v1/status', schema);
    print(flags, { ...found, ...status }, [heading, ...describe(status)]);
  }
  await (found.role === 'ggsn' ? show(ggsnStatus, describeGgsn) : show(pdfStatus, describePdf));
}

export async function showExplanation(packet: string, flags: InspectFlags): Promise<void> {
  const server = serverOf(flags);
  if ((await requestAdmin(server, '/v1/health', health)).role !== 'ggsn')
    throw new InputError(`${formatEndpoint(flags.admin)} is a PDF, and only a GGSN judges packets`);
  const answer = await requestAdmin(server, '/v1/explain', explanation, { packet });
  print(flags, answer, answer.steps);
}

export async function requestReload(flags: InspectFlags): Promise<void> {
  const options = { method: 'POST', timeout: RELOAD_TIMEOUT } as const;
  const answer = await requestAdmin(serverOf(flags), '/v1/reload', reloadReport, undefined, options);
  const { ues, needsRestart } = answer;
  const counts = Object.entries(ues ?? {}).map(([change, count]) => `${count} ${change}`);
  print(flags, answer, [
    ues ? `Reloaded. Static UEs: ${counts.join(', ')}.` : 'Reloaded.',
    ...(needsRestart.length > 0 ? [`Not in force until a restart: ${needsRestart.join(', ')}.`] : []),
  ]);
}

function serverOf({ admin, adminTokenFile }: InspectFlags): AdminSettings {
  return { listen: admin, token: readToken(adminTokenFile) };
}

function print({ json }: InspectFlags, answer: object, lines: readonly string[]): void {
  console.log((json ? [JSON.stringify(answer)] : lines).map(printable).join('\n'));
}
