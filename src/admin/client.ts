import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { json } from 'node:stream/consumers';
import type { z } from 'zod';
import { codeOf, InputError, messageOf } from '../base/errors.js';
import { formatEndpoint } from '../net/address.js';
import { errorBody } from './errors.js';
import { type AdminSettings, TOKEN_VARIABLE } from './settings.js';

/** In milliseconds. */
const TIMEOUT = 10_000;

interface RequestOptions {
  /** The default is a POST if there is a body, and otherwise a GET. */
  readonly method?: 'GET' | 'POST';
  readonly body?: object;
  /** In milliseconds. */
  readonly timeout?: number;
}

/** Sends a request to a running server's admin API, and validates the response against `schema`. */
export async function requestAdmin<Answer>(
  settings: AdminSettings,
  path: string,
  schema: z.ZodType<Answer>,
  body?: object,
  options?: Omit<RequestOptions, 'body'>,
): Promise<Answer> {
  const content = await json(await send(settings, path, { ...options, body })).catch(() => undefined);
  const answer = schema.safeParse(content);
  if (answer.success) return answer.data;
  throw errorFromResponse(settings, content);
}

/** Sends a POST and returns the response as a stream. The timeout applies only until the headers arrive. */
export async function streamAdmin(settings: AdminSettings, path: string): Promise<IncomingMessage> {
  const response = await send(settings, path, { method: 'POST' });
  if (response.statusCode !== 200)
    throw errorFromResponse(settings, await json(response).catch(() => undefined));
  return response.setTimeout(0);
}

/** Uses node:http because `fetch` refuses the ports on the Fetch standard's block list, such as 6000. */
async function send(
  { listen, token }: AdminSettings,
  path: string,
  { body, method = body ? 'POST' : 'GET', timeout = TIMEOUT }: RequestOptions,
): Promise<IncomingMessage> {
  const server = formatEndpoint(listen);
  const sent = request(`http://${server}${path}`, {
    method,
    headers: { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) },
    agent: false,
    timeout,
  }).end(body && JSON.stringify(body));
  sent.on('timeout', () => sent.destroy(new Error(`no answer came in ${timeout / 1000} s`)));
  const [response]: IncomingMessage[] = await once(sent, 'response').catch((error) => {
    throw new Error(`cannot ask ${server}: ${causeOf(error)}`);
  });
  // Later errors are also emitted on the response, where the caller handles them.
  sent.on('error', () => {});
  return response;
}

function errorFromResponse({ listen, token }: AdminSettings, content: unknown): Error {
  const server = formatEndpoint(listen);
  const refusal = errorBody.safeParse(content).data?.error;
  if (refusal === undefined) return new Error(`${server} does not answer as the admin API of sblp-gate does`);
  if (refusal.code === 'unauthorised' && token === undefined)
    return new InputError(`${server} demands a token: give --admin-token-file, or set ${TOKEN_VARIABLE}`);
  const message = refusal.message.replace(/^body\.\w+: /, '');
  return refusal.code === 'internal' ? new Error(message) : new InputError(message);
}

function causeOf(error: unknown): string {
  const isRefused = codeOf(error) === 'ECONNREFUSED';
  return isRefused ? 'nothing listens there; was the server started with --admin?' : messageOf(error);
}
