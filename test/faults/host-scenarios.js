// Each export runs a PDF and a GGSN in network and mount namespaces of their own.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ip } from '../support/namespace.js';
import { hear, placeCall, placeTwoCalls } from './calls.js';
import { startProcesses } from './processes.js';

export async function tunDeleted({ directory }) {
  const network = await startProcesses(directory, { tun: 'gi0' });
  const primary = await network.access.attach(1);
  const call = await placeCall(network, primary, 6000);
  ip('link delete gi0');
  const { status, stderr } = await network.ggsn.ended;
  const result = { status, stderr, sgsn: [primary.ending, call.bearer.ending], af: await hear(call) };
  await network.stop();
  return result;
}

export async function stateReadOnly({ directory }) {
  const state = join(directory, 'state');
  const remount = (mode) => execFileSync('mount', ['-o', `remount,${mode}`, state]);
  mkdirSync(state);
  execFileSync('mount', ['-t', 'tmpfs', 'none', state]);
  const network = await startProcesses(directory);
  const { primary, talking, held, media } = await placeTwoCalls(network);

  remount('ro');
  await talking.negotiate('inactive');
  await held.negotiate('sendrecv');
  const running = await media();
  await network.ggsn.stop('SIGKILL');
  await network.startGgsn();
  const refusal = await network.ggsn.stop();
  const files = readdirSync(state).map((name) => [name, readFileSync(join(state, name), 'utf8')]);

  remount('rw');
  await network.startGgsn();
  const restartCounter = await network.access.sgsn.echo();
  const after = { sgsn: primary.ending, af: [await hear(talking), await hear(held)], media: await media() };
  await network.stop();
  return { running, refusal, files, restartCounter, after };
}
