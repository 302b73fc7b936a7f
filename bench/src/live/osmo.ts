import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError } from '../../../dist/base/errors.js';
import { startSgsn } from '../../../dist/lab/index.js';
import { LINKS, type Subscriber, UE_POOL } from '../../../dist/tools/bench/live/plan.js';
import { Program } from '../../../dist/tools/bench/live/program.js';
import type { Testbed } from '../../../dist/tools/bench/live/testbed.js';

const DEVICE = 'gi-tun';

/** The address that our GGSN gives its TUN device. No UE may have it. */
const GATEWAY = UE_POOL.replace('.0/', '.1/');
const QUEUE_LENGTH = 8192;

/** It logs nothing for a packet, and like ours sends no sequence numbers. */
export const OSMO_CONFIGURATION = `log stderr
 logging level set-all error
ggsn ggsn0
 gtp state-dir .
 gtp bind-ip ${LINKS.gn.ggsn}
 apn internet
  gtpu-mode tun
  tun-device ${DEVICE}
  type-support v4
  ip prefix dynamic ${UE_POOL}
  ip ifconfig ${GATEWAY}
  no g-pdu tx-sequence-numbers
  no shutdown
 no shutdown ggsn
`;

export function osmoVersion(): string {
  const { status, stdout } = spawnSync('osmo-ggsn', ['--version'], { encoding: 'utf8' });
  if (status !== 0) throw new InputError('osmo-ggsn is missing. On Debian: apt-get install osmo-ggsn');
  return stdout.split('\n')[0];
}

/** Starts osmo-ggsn, which chooses the UEs' addresses and its TEIDs. */
export async function startOsmoGgsn(
  testbed: Testbed,
  ues: number,
): Promise<{ ggsn: Program; subscribers: Subscriber[] }> {
  const directory = mkdtempSync(join(tmpdir(), 'sblp-gate-'));
  writeFileSync(join(directory, 'ggsn.cfg'), OSMO_CONFIGURATION);
  const ggsn = new Program('osmo-ggsn', testbed, ['osmo-ggsn', '-c', 'ggsn.cfg'], {
    cwd: directory,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  try {
    const subscribers = await attach(testbed, ggsn, ues);
    testbed.ggsn.ip(`link set dev ${DEVICE} txqueuelen ${QUEUE_LENGTH}`);
    return { ggsn, subscribers };
  } catch (error) {
    await ggsn.stop();
    throw error;
  } finally {
    rmSync(directory, { recursive: true });
  }
}

/**
 * Activates the contexts from an SGSN in the GGSN's namespace. Afterwards the SGSN's address leads to the
 * sink again.
 */
async function attach(testbed: Testbed, { ended }: Program, ues: number): Promise<Subscriber[]> {
  const { tester: address, ggsn } = LINKS.gn;
  testbed.ggsn.ip(`address add ${address}/32 dev lo`);
  const leave = testbed.ggsn.enter();
  const sgsn = await startSgsn({ address, ggsn, t3Response: 200, n3Requests: 100 }).finally(leave);
  try {
    // The Echo Request is retransmitted until osmo-ggsn has started.
    await Promise.race([sgsn.echo(), ended]);
    const subscribers: Subscriber[] = [];
    while (subscribers.length < ues) {
      const { ipv4, teids } = await sgsn.addUe().activate();
      if (ipv4 === undefined) throw new Error('osmo-ggsn gave a UE no IPv4 address');
      subscribers.push({ address: ipv4, teids });
    }
    return subscribers;
  } finally {
    sgsn.close();
    testbed.ggsn.ip(`address delete ${address}/32 dev lo`);
  }
}
