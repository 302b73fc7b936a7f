import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { SILENT } from '../../../dist/base/log.js';
import { type PdpContext, type Sgsn, startSgsn } from '../../../dist/lab/index.js';
import { reserveLoopbackSubnet } from '../../../dist/net/loopback.js';
import { parsePrefix } from '../../../dist/net/prefix.js';
import { type Pdf, startPdf } from '../../../dist/pdf/pdf.js';
import { parseCopsEndpoint } from '../../../dist/protocols/cops/options.js';
import { DEFAULT_RETRANSMISSION } from '../../../dist/protocols/gtp/retransmission.js';
import { Harness } from '../harness.js';
import { inParallel } from '../parallel.js';
import type { Reading } from './contexts-ggsn.js';

const GGSN = fileURLToPath(new URL('./contexts-ggsn.js', import.meta.url));

const PDF_NAME = 'pdf.bench.test';

/** Activations are timed a thousand at a time. */
const STEP = 1000;

export interface ContextCase {
  readonly name: string;
  readonly contexts: number;
  /** Steps that are brought up and taken down before the baseline, and before each round. */
  readonly warmUps: number;
  /** Milliseconds without signalling that count as rest. */
  readonly rest: number;
}

export const CONTEXT_CASE: ContextCase = {
  name: 'contexts-100k',
  contexts: 100_000,
  warmUps: 10,
  // A GGSN keeps each response for up to twice T3 × N3, in case the request is repeated.
  rest: 2 * DEFAULT_RETRANSMISSION.t3Response * DEFAULT_RETRANSMISSION.n3Requests + 1000,
};

/** Microseconds for one activation. */
export interface Cost {
  readonly elapsed: number;
  readonly cpu: number;
}

export interface Round {
  /** One for each step. */
  readonly costs: readonly Cost[];
  /** With all contexts up: straight after the last activation, and after a rest and a collection. */
  readonly busy: Reading;
  readonly rested: Reading;
  /** With all of them down again, after a rest and a collection. */
  readonly emptied: Reading;
}

export interface ContextResult {
  readonly baseline: Reading;
  readonly rounds: readonly Round[];
}

export async function timeContexts(one: ContextCase, bindByAddress = false): Promise<ContextResult> {
  const host = reserveLoopbackSubnet();
  const sgsn = await startSgsn({ address: host(2), ggsn: host(1) });
  const listen = parseCopsEndpoint(host(3));
  const pdf = bindByAddress
    ? await startPdf({ listen, fqdn: PDF_NAME, bindByAddress, log: SILENT })
    : undefined;
  const args = pdf ? [host(1), `${PDF_NAME}=${host(3)}`] : [host(1)];
  const ggsn = new Harness(process.execPath, ['--expose-gc', GGSN, ...args], 'ignore');
  try {
    await ggsn.read();
    if (pdf) await bindWaitingSession(pdf);
    await warmUp(sgsn, one);
    const baseline = await readAtRest(ggsn, 0, one.rest);
    return { baseline, rounds: [await runRound(sgsn, ggsn, one), await runRound(sgsn, ggsn, one)] };
  } finally {
    sgsn.close();
    ggsn.close();
    await pdf?.stop();
  }
}

/** A GGSN with no session at all would skip the look-up that each activation otherwise makes. */
async function bindWaitingSession(pdf: Pdf): Promise<void> {
  const session = pdf.sessions.open({}, undefined, [parsePrefix('10.255.255.254')]);
  for (let attempt = 0; attempt < 100; attempt++) {
    if (session.byAddress?.status().length) return session.enforce();
    await setTimeout(100);
  }
  throw new Error('the GGSN has not asked the PDF to bind by address');
}

async function runRound(sgsn: Sgsn, ggsn: Harness, one: ContextCase): Promise<Round> {
  const { contexts: count, rest } = one;
  // A rest cools both processes, and a slow first thousand would flatter the last.
  await warmUp(sgsn, one);
  const contexts: PdpContext[] = [];
  const costs: Cost[] = [];
  let busy = await read(ggsn, 0);
  while (contexts.length < count) {
    const [before, start] = [busy, performance.now()];
    contexts.push(...(await bringUp(sgsn)));
    const elapsed = ((performance.now() - start) * 1000) / STEP;
    busy = await read(ggsn, contexts.length);
    costs.push({ elapsed, cpu: (busy.cpuMicroseconds - before.cpuMicroseconds) / STEP });
  }
  const rested = await readAtRest(ggsn, contexts.length, rest);
  await takeDown(contexts);
  return { costs, busy, rested, emptied: await readAtRest(ggsn, 0, rest) };
}

async function warmUp(sgsn: Sgsn, { warmUps }: ContextCase): Promise<void> {
  for (let step = 0; step < warmUps; step++) await takeDown(await bringUp(sgsn));
}

async function bringUp(sgsn: Sgsn): Promise<PdpContext[]> {
  const contexts: PdpContext[] = [];
  const ues = Array.from({ length: STEP }, () => sgsn.addUe()).values();
  await inParallel(async () => {
    for (const ue of ues) contexts.push(await ue.activate());
  });
  return contexts;
}

function takeDown(contexts: readonly PdpContext[]): Promise<void> {
  const queue = contexts.values();
  return inParallel(async () => {
    for (const context of queue) await context.deactivate();
  });
}

async function readAtRest(ggsn: Harness, contexts: number, rest: number): Promise<Reading> {
  await setTimeout(rest);
  return read(ggsn, contexts, 'collect');
}

async function read(ggsn: Harness, contexts: number, command = 'read'): Promise<Reading> {
  const reading: Reading = JSON.parse(await ggsn.ask(command));
  if (reading.contexts === contexts) return reading;
  throw new Error(`the GGSN holds ${reading.contexts} contexts, not ${contexts}`);
}
