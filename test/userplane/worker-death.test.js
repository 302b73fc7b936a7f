import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { testNeeding } from '../support/needs.js';
import { until } from '../support/sockets.js';
import { context, startStaticGgsn } from '../support/static-ggsn.js';

const UE = '10.45.0.2';
const UES = [{ address: UE, contexts: [context('call', 1, { 5000: 'open', 5002: 'open' })] }];

async function diesInMidBatch(t, options) {
  const ggsn = await startStaticGgsn(t, UES, { hasFaults: true, ...options });
  const payloads = (port) => ggsn.delivered().flatMap((got) => (got.port === port ? got.payload : []));
  await ggsn.down(UE, 5000, 'before');
  await until(() => payloads(5000).length === 1);

  await ggsn.down(UE, 5000, 'STALL');
  await until(() => existsSync(join(ggsn.directory, 'stalled')));
  let isAnswered = false;
  const closing = ggsn.call('PATCH', '/v1/contexts/1/gates/0', { status: 'closed' }).finally(() => {
    isAnswered = true;
  });
  await until(async () => (await ggsn.get('/v1/contexts/1')).gates[0].status === 'closed');
  for (let count = 0; count < 50; count++)
    for (const port of [5000, 5002]) await ggsn.down(UE, port, 'queued');
  t.false(isAnswered, 'the worker still holds a packet that it judged while the gate was open');

  writeFileSync(join(ggsn.directory, 'resume'), '');
  t.like(await closing, { status: 200, body: { status: 'closed' } });
  await ggsn.untilLogged(/worker started/, options.workers + 1);
  for (const port of [5000, 5002]) await ggsn.down(UE, port, 'after');
  await until(() => payloads(5002).includes('after'));
  t.deepEqual(payloads(5000), ['before']);
  t.regex(ggsn.logged(/died/)[0].msg, /replaced: an injected fault/);
  t.is((await ggsn.get('/v1/contexts/1')).gates[0].traffic.forwarded.packets, 1);
  t.like(await ggsn.server.stop(), { status: 0 });
  return payloads(5002);
}

testNeeding('addon').serial(
  'a close outlasts a worker that dies in mid-batch, and nothing passes it',
  async (t) => {
    const passed = await diesInMidBatch(t, { workers: 2, flags: ['--workers', '2'] });
    t.is(passed.length, 51, 'the socket keeps its queue for the next worker');
  },
);

test.serial('so it does without the addon', async (t) => {
  await diesInMidBatch(t, { workers: 1, env: { SBLP_GATE_ADDON: 'off' } });
});

test.serial('a worker that keeps dying ends the server', async (t) => {
  const ggsn = await startStaticGgsn(t, UES, { hasFaults: true });
  for (const [index, fault] of ['EXIT', 'DIE', 'EXIT', 'DIE', 'DIE'].entries()) {
    await ggsn.untilLogged(/worker started/, index + 1);
    await ggsn.down(UE, 5000, fault);
  }
  const { status, stderr } = await ggsn.server.ended;
  t.is(status, 1);
  t.regex(stderr, /sblp-gate: worker 0 died 5 times in 60 s: an injected fault/);
  t.deepEqual(ggsn.delivered(), []);
});
