import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';

/** One request to an admin API at `ADDRESS:PORT`. Unlike `fetch`, it sends any header. */
export async function call(admin, method, path, { body, headers } = {}) {
  const json = body !== undefined && { 'content-type': 'application/json' };
  const sent = request(`http://${admin}${path}`, { method, agent: false, headers: { ...json, ...headers } });
  sent.end(typeof body === 'object' ? JSON.stringify(body) : body);
  const [response] = await once(sent, 'response');
  // A server that refuses a body may hang up before all of it is sent.
  sent.on('error', () => {});
  const content = await text(response);
  const isJson = response.headers['content-type']?.startsWith('application/json');
  return {
    status: response.statusCode,
    headers: response.headers,
    body: isJson ? JSON.parse(content) : content,
  };
}

/** Where a server that `startServer` started says that its admin API is. */
export function adminOf({ stdout }) {
  return /admin=(\S+)/.exec(stdout)[1];
}
