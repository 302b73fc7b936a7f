import { Validator } from '@seriousme/openapi-schema-validator';
import test from 'ava';
import { z } from 'zod';
import { pageOf, pageQuery, pageSchema } from '../../dist/admin/paging.js';
import { parsedText, route } from '../../dist/admin/route.js';
import { startAdmin } from '../../dist/admin/server.js';
import { IndexedPool } from '../../dist/base/collections.js';
import { formatAddress, formatEndpoint, parseAddress, parseEndpoint } from '../../dist/net/address.js';
import { call } from '../support/admin.js';

const TOKEN = '0123456789abcdef';

/** An API that keeps a list of addresses. */
async function start(t, token) {
  const hosts = new IndexedPool();
  const logged = [];
  const host = z.object({ address: z.string() }).meta({ id: 'Host' });
  const routes = [
    route({
      name: 'listHosts',
      method: 'GET',
      url: '/v1/hosts',
      summary: 'List',
      query: z.strictObject(pageQuery),
      response: pageSchema(host),
      handle: ({ query }) => pageOf(hosts.from(query.cursor), query, (address) => ({ address })),
    }),
    route({
      name: 'addHost',
      method: 'POST',
      url: '/v1/hosts',
      summary: 'Add',
      body: z.strictObject({ address: parsedText('An address', parseAddress) }),
      handle: ({ body }) => void hosts.add(formatAddress(body.address)),
    }),
    route({
      name: 'fail',
      method: 'DELETE',
      url: '/v1/hosts/{name}',
      summary: 'Fail',
      path: z.strictObject({ name: z.string() }),
      handle: ({ path }) => Promise.reject(new Error(`no way to delete ${path.name}`)),
    }),
  ];
  const log = { error: (fields) => logged.push(fields) };
  const server = await startAdmin(
    { listen: parseEndpoint('127.0.0.1:0'), token },
    { role: 'pdf', routes },
    log,
  );
  t.teardown(server.stop);
  const admin = formatEndpoint(server.endpoint);
  const add = (headers) => call(admin, 'POST', '/v1/hosts', { body: { address: '192.0.2.1' }, headers });
  return { admin, hosts, logged, add };
}

test('each kind of bad request is refused in JSON with its cause, and changes nothing', async (t) => {
  const { admin, hosts } = await start(t);
  const large = { address: 'x'.repeat(300_000) };
  const cases = [
    [404, /no "\/v1\/nothing"/, 'GET', '/v1/nothing'],
    [405, /takes GET, POST/, 'PUT', '/v1/hosts'],
    [400, /^query.limit: .*1000/, 'GET', '/v1/hosts?limit=1001'],
    [400, /^query.limit: it is given twice/, 'GET', '/v1/hosts?limit=1&limit=2'],
    [400, /^query.cursor: /, 'GET', '/v1/hosts?cursor=-1'],
    [400, /^query: .*"limt"/, 'GET', '/v1/hosts?limt=1'],
    [400, /^body: it is not JSON/, 'POST', '/v1/hosts', { body: '{' }],
    [400, /^body.address: "ten" is not an IP address/, 'POST', '/v1/hosts', { body: { address: 'ten' } }],
    [413, /262144 octets/, 'POST', '/v1/hosts', { body: large }],
    [413, /262144 octets/, 'POST', '/v1/hosts', { body: large, headers: { 'transfer-encoding': 'chunked' } }],
  ];
  for (const [status, cause, ...request] of cases) {
    const answer = await call(admin, ...request);
    t.is(answer.status, status, request[1]);
    t.regex(answer.body.error.message, cause);
  }
  t.deepEqual([...hosts.from()], []);
});

test('a fault in a route is logged and answered', async (t) => {
  const { admin, logged } = await start(t);
  const { status, body } = await call(admin, 'DELETE', '/v1/hosts/a%2Fb');
  t.deepEqual([status, body], [500, { error: { code: 'internal', message: 'no way to delete a/b' } }]);
  t.like(logged, [{ method: 'DELETE', why: 'no way to delete a/b' }]);
});

test('a page from another origin cannot drive it', async (t) => {
  const { admin, hosts, add } = await start(t);
  const refusals = [
    [403, { origin: 'http://page.test' }],
    [403, { origin: 'http://127.0.0.1:1' }],
    [403, { origin: 'null' }],
    [403, { 'sec-fetch-site': 'same-site' }],
    [403, { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'document' }],
    [403, { host: 'rebound.test', origin: 'http://rebound.test' }],
    [403, { host: '127.0.0.1.rebound.test' }],
    [415, { 'content-type': 'text/plain' }],
    [415, { 'content-type': 'text/plain; application/json' }],
  ];
  for (const [status, headers] of refusals)
    t.is((await add(headers)).status, status, JSON.stringify(headers));
  t.deepEqual([...hosts.from()], []);
  for (const host of [admin, 'localhost:8000', '[::1]:8000'])
    t.is((await add({ host, origin: `http://${host}`, 'sec-fetch-site': 'same-origin' })).status, 204);
});

test('a token is demanded of every request, as a bearer token or a password', async (t) => {
  const { admin, add } = await start(t, TOKEN);
  const basic = (password) => `Basic ${btoa(`anyone:${password}`)}`;
  for (const path of ['/', '/v1/health', '/v1/hosts']) t.is((await call(admin, 'GET', path)).status, 401);
  for (const authorization of [TOKEN, 'Bearer ', `Bearer ${TOKEN}0`, `Bearer ${TOKEN.slice(1)}`, basic('')])
    t.is((await add({ authorization })).status, 401, authorization);
  for (const authorization of [`Bearer ${TOKEN}`, basic(TOKEN)])
    t.is((await add({ authorization, host: 'ggsn.lab.test' })).status, 204);
  t.is((await add({ authorization: basic(TOKEN), origin: 'http://page.test' })).status, 403);
});

test('a walk through the pages meets each lasting item once, while others come and go', async (t) => {
  const { admin, hosts } = await start(t);
  for (const name of 'abcdefg') hosts.add(name);
  const first = (await call(admin, 'GET', '/v1/hosts?limit=3')).body;
  for (const position of [3, 0]) hosts.remove(position);
  hosts.add('h');
  const second = (await call(admin, 'GET', `/v1/hosts?limit=3&cursor=${first.next}`)).body;
  t.is([...first.items, ...second.items].map(({ address }) => address).join(''), 'abcefg');
  t.false('next' in second);
});

test('the description is valid OpenAPI, made from the schemas', async (t) => {
  const { admin } = await start(t);
  const { body } = await call(admin, 'GET', '/v1/openapi.json');
  t.deepEqual(await new Validator().validate(structuredClone(body)), { valid: true });
  t.like(body.paths['/v1/hosts'].get.parameters[0], {
    name: 'limit',
    required: false,
    schema: { maximum: 1000 },
  });
  t.like(body.paths['/v1/hosts/{name}'].delete.parameters, [{ name: 'name', in: 'path', required: true }]);
  t.deepEqual(body.components.schemas.Host.required, ['address']);
});
