// Each party dies in mid-call and is restarted, one after the other in the same network.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import test from 'ava';
import { until } from '../support/sockets.js';
import { activateBearer, hear, placeTwoCalls } from './calls.js';
import { startProcesses } from './processes.js';

const WAIT = { timeout: 60_000 };

let directory;
let network;

test.before(async () => {
  directory = mkdtempSync(join(tmpdir(), 'sblp-gate-'));
  network = await startProcesses(directory);
});

test.after.always(async () => {
  await network?.stop();
  rmSync(directory, { recursive: true, force: true });
});

/** Nothing of the old calls is left with any party, and new ones work. They are then cleared away. */
async function checkFreshStart(t, old) {
  const { primary, talking, held, media } = await placeTwoCalls(network);
  for (const { call } of [old.talking, old.held])
    t.like(await t.throwsAsync(activateBearer(primary, call)), { policyCode: 6 });
  await talking.negotiate('inactive');
  await held.negotiate('sendrecv');
  t.deepEqual(await media(), ['closed', 'open']);
  await primary.deactivate({ teardown: true });
  t.deepEqual([await hear(talking), await hear(held)], ['abort', 'abort']);
  // The one that the probes need.
  await until(() => network.contexts() === 1);
  t.deepEqual(network.errors(), []);
}

/** Events are taken in turn, so the BYEs wait for the STRs that the aborts have brought. */
async function hearAborts(t, { talking, held }) {
  t.deepEqual([await hear(talking), await hear(held)], ['abort', 'abort']);
  await Promise.all([talking.call.bye(), held.call.bye()]);
}

async function awaitDeletion(t, { talking, held, media }) {
  for (const { bearer } of [talking, held]) t.like(await bearer.nextRequest(WAIT), { type: 'delete' });
  t.deepEqual(await media(), ['gone', 'gone']);
}

test.serial('the PDF is killed: gates keep their state, and its successor ends the calls', async (t) => {
  const calls = await placeTwoCalls(network);
  await network.pdf.stop('SIGKILL');
  await t.throwsAsync(calls.held.negotiate('sendrecv'), { name: 'NoAnswerError' });
  t.deepEqual(await calls.media(), ['open', 'closed']);
  await network.startPdf();
  await hearAborts(t, calls);
  await awaitDeletion(t, calls);
  await calls.primary.deactivate();
  await checkFreshStart(t, calls);
});

test.serial('the GGSN is killed: the SGSN and the AF learn of it from its successor', async (t) => {
  const calls = await placeTwoCalls(network);
  await network.ggsn.stop('SIGKILL');
  t.like(await t.throwsAsync(calls.held.negotiate('sendrecv')), { resultCode: 5012 });
  await network.startGgsn();
  await hearAborts(t, calls);
  await network.access.sgsn.echo();
  for (const context of [calls.primary, calls.talking.bearer, calls.held.bearer])
    t.is(context.ending, 'unknown-to-ggsn');
  t.deepEqual(await calls.media(), ['gone', 'gone']);
  await checkFreshStart(t, calls);
});

test.serial("the AF dies: gates keep their state until its successor's first message", async (t) => {
  const calls = await placeTwoCalls(network);
  await network.killAf();
  t.deepEqual(await calls.media(), ['open', 'closed']);
  await network.startAf();
  await awaitDeletion(t, calls);
  await calls.primary.deactivate();
  await checkFreshStart(t, calls);
});

test.serial("the SGSN dies: its successor's first request ends its contexts, and the AF hears", async (t) => {
  const calls = await placeTwoCalls(network);
  await network.access.restartSgsn();
  t.deepEqual(await calls.media(), ['gone', 'gone']);
  await hearAborts(t, calls);
  await checkFreshStart(t, calls);
});
