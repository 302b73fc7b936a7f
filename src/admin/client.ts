import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { json } from 'node:stream/consumers';
import type { z } from 'zod';
import { formatEndpoint } from '../net/address.js';
import { codeOf, InputError, messageOf } from '../net/errors.js';
import { errorBody } from './errors.js';
import { type AdminSettings, TOKEN_VARIABLE } from './settings.js';

/** In milliseconds. */
const TIMEOUT = 10_000;

/** Asks a running server: with a POST if there is a body. `fetch` would not do, since it shuns some ports. */
export async function askAdmin<Answer>(
  { listen, token }: AdminSettings,
  path: string,
  schema: z.ZodType<Answer>,
  body?: object,
): Promise<Answer> {
  const server = formatEndpoint(listen);
  const sent = request(`http://${server}${path}`, {
    method: body ? 'POST' : 'GET',
    headers: { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) },
    agent: false,
    signal: AbortSignal.timeout(TIMEOUT),
  }).end(body && JSON.stringify(body));
  const [response]: IncomingMessage[] = await once(sent, 'response').catch((error) => {
    throw new Error(`cannot ask ${server}: ${causeOf(error)}`);
  });
  const content = await json(response).catch(() => undefined);
  const answer = schema.safeParse(content);
  if (answer.success) return answer.data;
  const refusal = errorBody.safeParse(content).data?.error;
  if (refusal === undefined) throw new Error(`${server} does not answer as the admin API of sblp-gate does`);
  if (refusal.code === 'unauthorised' && token === undefined)
    throw new InputError(`${server} demands a token: give --admin-token-file, or set ${TOKEN_VARIABLE}`);
  const message = refusal.message.replace(/^body\.\w+: /, '');
  throw refusal.code === 'internal' ? new Error(message) : new InputError(message);
}

function causeOf(error: unknown): string {
  if (codeOf(error) === 'ECONNREFUSED') return 'nothing listens there; was the server started with --admin?';
  return codeOf(error) === 'ABORT_ERR' ? `no answer came in ${TIMEOUT / 1000} s` : messageOf(error);
}
