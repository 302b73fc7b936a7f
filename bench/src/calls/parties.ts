import { setTimeout } from 'node:timers/promises';
import { systemClock } from '../../../dist/base/clock.js';
import { createLog } from '../../../dist/cli/server.js';
import { type Sgsn, startSgsn } from '../../../dist/lab/index.js';
import { parseEndpoint } from '../../../dist/net/address.js';
import { DIAMETER_PORT } from '../../../dist/protocols/diameter/options.js';
import { GqClient } from '../../../dist/protocols/gq/client.js';
import { type Core, RESPONSE_TIMEOUT } from './core.js';

export interface Parties {
  readonly sgsn: Sgsn;
  readonly af: GqClient;
}

/** Starts the core, then an SGSN at `address` and an AF. `cleanUps` are to be called last first. */
export async function startParties(
  core: Core,
  address: string,
  cleanUps: (() => unknown)[],
  signal: AbortSignal | undefined,
): Promise<Parties> {
  cleanUps.push(() => core.stop());
  await core.start();
  const sgsn = await startSgsn({ address, ggsn: core.address, t3Response: RESPONSE_TIMEOUT, n3Requests: 1 });
  cleanUps.push(() => sgsn.close());
  const af = await GqClient.connect({
    host: 'af.lab.test',
    realm: 'lab.test',
    server: parseEndpoint(core.address, DIAMETER_PORT),
    timeout: RESPONSE_TIMEOUT,
    clock: systemClock,
    log: createLog('warn'),
  });
  cleanUps.push(() => af.close());
  const deadline = performance.now() + RESPONSE_TIMEOUT;
  while ((await core.status()).pdfs[0].state !== 'up') {
    if (performance.now() > deadline) throw new Error('the Go interface did not come up');
    await setTimeout(50, undefined, { signal });
  }
  return { sgsn, af };
}
