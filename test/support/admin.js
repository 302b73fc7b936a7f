import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { ggsnApi } from '../../dist/admin/ggsn/api.js';
import { pdfApi } from '../../dist/admin/pdf/api.js';
import { startAdmin } from '../../dist/admin/server.js';
import { formatEndpoint, parseEndpoint } from '../../dist/net/address.js';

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

/** The admin API's address, from the `ready` line of a server that `startServer` started. */
export function adminOf({ stdout }) {
  return /admin=(\S+)/.exec(stdout)[1];
}

/** Serves the admin API of a GGSN in this process, until the test ends. */
export function serveAdmin(t, ggsn, token) {
  return serve(t, (log) => ggsnApi(ggsn, log), token);
}

/** Serves the admin API of a PDF in this process, until the test ends. */
export function servePdfAdmin(t, pdf) {
  return serve(t, (log) => pdfApi(pdf, log));
}

async function serve(t, apiOf, token) {
  const log = { info() {}, warn() {}, error: (fields) => t.fail(JSON.stringify(fields)) };
  const server = await startAdmin({ listen: parseEndpoint('127.0.0.1:0'), token }, apiOf(log), log);
  t.teardown(server.stop);
  const address = formatEndpoint(server.endpoint);
  return {
    address,
    stop: server.stop,
    call: (method, path, body) => call(address, method, path, { body }),
    get: async (path) => (await call(address, 'GET', path)).body,
    explain: async (packet) => (await call(address, 'POST', '/v1/explain', { body: { packet } })).body,
    scrape: () => scrape(address),
  };
}

/** Fetches `/metrics` as an object from series to value. Keys omit the `sblp_gate_` prefix and quotes. */
export async function scrape(admin) {
  const { body } = await call(admin, 'GET', '/metrics');
  const samples = [...body.matchAll(/^sblp_gate_(.*) (\S+)$/gm)];
  return Object.fromEntries(samples.map(([, series, value]) => [series.replaceAll('"', ''), Number(value)]));
}

/** Runs `promtool check metrics` on the text, and returns its exit status and output. */
export function promtoolComplaints(input) {
  const { status, stdout, stderr } = spawnSync('promtool', ['check', 'metrics'], { input, encoding: 'utf8' });
  return { status, text: stdout + stderr };
}
