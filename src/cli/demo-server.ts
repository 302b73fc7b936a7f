import { setMaxListeners } from 'node:events';
import { ggsnApi } from '../admin/ggsn/api.js';
import { pdfApi } from '../admin/pdf/api.js';
import { type AdminServer, startAdmin } from '../admin/server.js';
import type { EngineName } from '../engine/api.js';
import { FAULTS, generateCalls } from '../lab/demo/call-generator.js';
import { makePlan } from '../lab/testbed/plan.js';
import { startTestbed } from '../lab/testbed/testbed.js';
import { formatEndpoint, parseAddress } from '../net/address.js';
import { createLog, ServerLifetime } from './server.js';

const LINES = 8;

/** Keeps calls running on loopback until the process is interrupted. A `port` of 0 takes any that are free. */
export async function serveDemo(engine: EngineName, port: number): Promise<void> {
  const log = createLog('warn');
  const lifetime = new ServerLifetime();
  const testbed = await startTestbed(makePlan({}), { engine, log, tap() {} });
  const admins: AdminServer[] = [];
  const interruption = new AbortController();
  const { signal } = interruption;
  let lines: Promise<void>[] = [];
  try {
    const { ggsn, pdf } = testbed;
    if (!(ggsn && pdf)) throw new Error('the lab has started no servers');
    for (const [index, api] of [ggsnApi(ggsn, log), pdfApi(pdf, log)].entries()) {
      const listen = { address: parseAddress('127.0.0.1'), port: port && port + index };
      admins.push(await startAdmin({ listen, token: undefined }, api, log));
    }
    setMaxListeners(LINES, signal);
    lines = Array.from({ length: LINES }, (_, line) =>
      generateCalls(testbed, FAULTS[line % FAULTS.length], log, signal),
    );
    const [ggsnPage, pdfPage] = admins.map(({ endpoint }) => `http://${formatEndpoint(endpoint)}/`);
    console.log(`ready ggsn=${ggsnPage} pdf=${pdfPage}`);
    console.error(`${LINES} lines are making calls on loopback. Open either page, and press Ctrl-C to end.`);
    await Promise.race([lifetime.ended, ...lines]);
  } finally {
    interruption.abort();
    await Promise.allSettled([...lines, ...admins.map(({ stop }) => stop())]);
    await testbed.stop();
  }
}
