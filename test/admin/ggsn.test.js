import { Validator } from '@seriousme/openapi-schema-validator';
import test from 'ava';
import * as schemas from '../../dist/admin/ggsn/schemas.js';
import { imsiOf, portFilter, setUp, tft, toPort } from '../ggsn/network.js';
import { serveAdmin } from '../support/admin.js';
import { Type } from '../support/gtp.js';
import { until } from '../support/sockets.js';

const gateTo = (port, status) => ({ filter: `permit out 17 from any to any ${port}`, status });

/** With the static context `lab`, on TEID 7, whose gates are for the ports 5000 (open) and 5002. */
async function start(t) {
  const network = await setUp(t);
  const peer = { address: network.sgsn.address, teid: 107 };
  network.engine.addUe('10.99.0.0/24', [
    { name: 'lab', teid: 7, peer, gates: [gateTo(5000, 'open'), gateTo(5002)] },
  ]);
  return { ...network, admin: await serveAdmin(t, network) };
}

test('contexts and UEs are found by IMSI, address, TEID and name', async (t) => {
  const { admin, sgsn, engine } = await start(t);
  const first = await sgsn.create();
  const second = await sgsn.createSecondary(first, { tft: tft('create', portFilter(0, 10, 5004)) });
  const other = await sgsn.create({ imsi: imsiOf(2), teidData: 9, endUserAddress: { type: 'ipv6' } });
  engine.addUe('10.99.0.128/25', [{ name: 'inner', teid: 8 }]);
  const [one5, one6, two5] = [`${imsiOf(1)}/5`, `${imsiOf(1)}/6`, `${imsiOf(2)}/5`];
  for (const [query, names] of [
    ['', ['lab', one5, one6, two5, 'inner']],
    [`imsi=${imsiOf(1)}`, [one5, one6]],
    [`address=${first.ipv4}`, [one5, one6]],
    [`address=${other.ipv6}`, [two5]],
    ['address=10.99.0.127', ['lab']],
    ['address=10.99.0.128', ['inner']],
    [`teid=0x${second.teidData.toString(16)}`, [one6]],
    [`teid=${first.teidControl}`, [one5, one6]],
    [`name=${two5}`, [two5]],
    [`imsi=${imsiOf(2)}&address=${first.ipv4}`, []],
    [`imsi=${imsiOf(3)}`, []],
  ]) {
    const { items } = await admin.get(`/v1/contexts?${query}`);
    t.deepEqual(
      items.map(({ name }) => name),
      names,
      query,
    );
    for (const item of items) t.deepEqual(schemas.context.parse(item), item);
  }
  t.deepEqual((await admin.get(`/v1/ues?teid=${second.teidData}`)).items, [
    {
      addresses: [`${first.ipv4}/32`],
      imsi: imsiOf(1),
      apn: 'internet',
      sgsn: sgsn.address,
      controlTeid: first.teidControl,
      contexts: [
        { teid: first.teidData, name: one5 },
        { teid: second.teidData, name: one6 },
      ],
    },
  ]);
  t.like(await admin.get(`/v1/contexts/${second.teidData}`), {
    kind: 'secondary',
    nsapi: 6,
    peer: { address: sgsn.address, teid: 6 },
    policedRate: { downlink: 8_640_000, uplink: 8_640_000 },
    charging: { gcid: second.chargingId.toString(16).padStart(8, '0'), icids: [] },
    tft: [{ precedence: 10, filter: 'permit out ip from any to any 5004' }],
  });
  await sgsn.delete(first, { teardown: true });
  for (const query of [`imsi=${imsiOf(1)}`, `address=${first.ipv4}`])
    t.deepEqual(await admin.get(`/v1/ues?${query}`), { items: [] });
  for (const list of ['ues', 'contexts']) t.is((await admin.get(`/v1/${list}`)).items.length, 3);
});

test('every list is paged', async (t) => {
  const { admin, engine, sgsn, addSgsn } = await start(t);
  const another = await addSgsn();
  await sgsn.create({ recovery: 3 });
  await another.create({ imsi: imsiOf(2) });
  const ports = Array.from({ length: 20 }, (_, index) => index);
  engine.addUe('10.98.0.1', [{ name: 'many', teid: 8, gates: ports.map((port) => gateTo(port)) }]);
  async function walk(path) {
    const pages = [await admin.get(`${path}?limit=1`)];
    while (pages.at(-1).next && pages.length < 50)
      pages.push(await admin.get(`${path}?limit=1&cursor=${pages.at(-1).next}`));
    return pages.map(({ items: [item] }) => item);
  }
  for (const [path, length] of [
    ['/v1/ues', 4],
    ['/v1/contexts', 4],
    ['/v1/peers', 2],
    ['/v1/contexts/8/gates', 20],
  ]) {
    const items = await walk(path);
    t.is(items.length, length);
    t.deepEqual(items, (await admin.get(path)).items);
  }
  const { gates, gateCount } = await admin.get('/v1/contexts/8');
  t.deepEqual([gates.length, gateCount], [16, 20]);
  t.deepEqual((await admin.get(`/v1/peers?address=${sgsn.address}`)).items, [
    { kind: 'sgsn', address: sgsn.address, ues: 1, restartCounter: 3 },
  ]);
});

test('deactivation stops the traffic and tells the SGSN, without waiting for it', async (t) => {
  const { admin, sgsn, down } = await start(t);
  const { teidData, ipv4 } = await sgsn.create();
  t.is(await down(toPort(9, ipv4)), 5);
  t.is((await admin.call('DELETE', `/v1/contexts/${teidData}`)).status, 204);
  t.is(await down(toPort(9, ipv4)), 'unknown-ue');
  t.like(await sgsn.request(Type.delete), { teid: 0xc0, nsapi: 5, teardown: true });
  t.is((await admin.call('DELETE', `/v1/contexts/${teidData}`)).status, 404);
  t.like(await admin.call('DELETE', '/v1/contexts/7'), {
    status: 409,
    body: { error: { code: 'conflict' } },
  });
  t.is(await down(toPort(5000, '10.99.0.1')), 107);
});

test('a gate is opened and closed, and the answer waits for every worker', async (t) => {
  const { admin, engine, down } = await start(t);
  const set = (index, status) => admin.call('PATCH', `/v1/contexts/7/gates/${index}`, { status });
  t.is(await down(toPort(5002, '10.99.0.1')), 'gate-closed');
  t.like(await set(1, 'open'), { status: 200, body: { status: 'open', setBy: { kind: 'admin-api' } } });
  t.is(await down(toPort(5002, '10.99.0.1')), 107);

  // This thread's own reader stands in for a worker in the middle of a batch.
  engine.enforcer.enter();
  t.teardown(() => engine.enforcer.leave());
  let answer;
  const closing = set(1, 'closed').then((given) => (answer = given));
  await until(async () => (await admin.get('/v1/contexts/7')).gates[1].status === 'closed');
  await admin.get('/v1/health');
  t.is(answer, undefined);
  engine.enforcer.leave();
  t.like((await closing).body.traffic, { forwarded: { packets: 1 }, dropped: { packets: 1 } });
  t.is(await down(toPort(5002, '10.99.0.1')), 'gate-closed');
  t.deepEqual([(await set(2, 'open')).status, (await set(1, 'ajar')).status], [404, 400]);
});

test('the counts of gates follow every change, and no change that fails', async (t) => {
  const { admin, engine } = await start(t);
  const counts = async () => (await admin.get('/v1/status')).gates;
  const lab = engine.context('lab');
  await admin.call('PATCH', '/v1/contexts/7/gates/1', { status: 'open' });
  t.deepEqual(await counts(), { open: 2, closed: 0 });
  await lab.replaceGates([gateTo(5000, 'open'), gateTo(5002, 'closed'), gateTo(5004)]);
  t.deepEqual(await counts(), { open: 1, closed: 2 });
  t.like((await admin.get('/v1/contexts/7')).gates[1], { setBy: { kind: 'policy-file' } });
  t.throws(() =>
    engine.addUe('10.98.0.1', [
      { name: 'new', teid: 8, gates: [gateTo(1)] },
      { name: 'lab', teid: 9 },
    ]),
  );
  t.deepEqual(await counts(), { open: 1, closed: 2 });
  t.deepEqual((await admin.get('/v1/ues?address=10.98.0.1')).items, []);
  await lab.ue.remove();
  t.deepEqual(await counts(), { open: 0, closed: 0 });
});

test('an explanation names the subscriber, advises on the uplink and is of bounded length', async (t) => {
  const { admin, sgsn, engine } = await start(t);
  const { ipv4, teidData } = await sgsn.create();
  const line = `udp ${ipv4}:9 > 198.51.100.7:9`;
  t.regex(
    (await admin.explain(line)).steps.at(-1),
    new RegExp(`If you meant the uplink, add "teid ${teidData}"`),
  );
  const uplink = await admin.explain(`${line} teid ${teidData}`);
  t.like(uplink, {
    direction: 'uplink',
    verdict: 'forward',
    ue: { imsi: imsiOf(1) },
    context: { teid: teidData },
  });
  t.regex(uplink.steps.join('\n'), new RegExp(`IMSI ${imsiOf(1)} .*Beyond 8640000 bit/s`, 's'));

  const gates = Array.from({ length: 1000 }, (_, port) => gateTo(port));
  engine.addUe('10.98.0.1', [{ name: 'many', teid: 8, gates }]);
  const { steps, gate } = await admin.explain('udp 198.51.100.7:9 > 10.98.0.1:999');
  t.is(gate.index, 999);
  t.is(steps.filter((step) => step.includes('fails on')).length, 198);
  t.regex(steps.slice(200).join('\n'), /^801 more filters fail.\nThe gate 999 .* fits/);
  t.is(engine.counters().downlink.dropped['gate-closed'].packets, 0);
});

test('the description is valid OpenAPI, and these are all the routes', async (t) => {
  const description = await (await start(t)).admin.get('/v1/openapi.json');
  const routes = Object.entries(description.paths).map(
    ([path, methods]) => `${Object.keys(methods)} ${path}`,
  );
  t.deepEqual(await new Validator().validate(description), { valid: true });
  t.deepEqual(routes, [
    'get /v1/health',
    'get /v1/openapi.json',
    'get /v1/status',
    'get /v1/ues',
    'get /v1/contexts',
    'get,delete /v1/contexts/{teid}',
    'get /v1/contexts/{teid}/gates',
    'patch /v1/contexts/{teid}/gates/{index}',
    'get /v1/peers',
    'post /v1/explain',
    'post /v1/trace',
    'get /metrics',
  ]);
});

test('session gates show in the context, the status and an explanation', async (t) => {
  const { admin, sgsn, context, down } = await start(t);
  const { teidData } = await sgsn.create();
  const gates = [gateTo(6000, 'open'), gateTo(6002)];
  context().enforced.setSessionGates([{ id: 'call', gates, rate: { downlink: 80_000 } }]);
  t.is(await down(toPort(6002)), 'gate-closed');
  const view = await admin.get(`/v1/contexts/${teidData}`);
  t.deepEqual(schemas.context.parse(view), view);
  t.like(view.sessions[0], { id: 'call', policedRate: { downlink: 80_000 } });
  t.like(view.sessions[0].gates[1], {
    status: 'closed',
    setBy: { kind: 'session' },
    traffic: { dropped: { packets: 1 } },
  });
  t.deepEqual((await admin.get('/v1/status')).gates, { open: 2, closed: 2 });
  const { steps } = await admin.explain('udp 192.0.2.1:9 > 10.45.0.2:6000');
  t.regex(
    steps.join('\n'),
    /gate 0 of the session "call" is open.*Beyond 80000 bit\/s, the session's.*Beyond 8640000/s,
  );
});
