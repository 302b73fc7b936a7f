import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { requestAdmin } from '../../../dist/admin/client.js';
import { type StatusView, status } from '../../../dist/admin/ggsn/schemas.js';
import { parseEndpoint } from '../../../dist/net/address.js';
import { CLI, flagsOf, processorTimesOf } from '../processes.js';

const FQDN = 'pdf.lab.test';

/** The two ends of the Gi port, on the core's address. */
export const GI_PORTS = { ggsn: 5000, farEnd: 5001 } as const;

export type Role = 'ggsn' | 'pdf';

/** In milliseconds. It is long so that a busy machine makes calls slow instead of making them fail. */
export const RESPONSE_TIMEOUT = 120_000;

const WAIT = `${RESPONSE_TIMEOUT}ms`;
const CONFIGURATIONS = {
  ggsn: { go: { decisionTimeout: WAIT } },
  pdf: {
    go: { keepAlive: WAIT },
    timers: { report: WAIT, sessionRelease: WAIT },
    gq: { timers: { answer: WAIT } },
  },
};

/** A GGSN and a PDF on one loopback address, each run by its command as a user would. */
export class Core {
  readonly address: string;
  readonly #stateDirectory = mkdtempSync(join(tmpdir(), 'sblp-gate-'));
  readonly #servers = new Map<Role, ChildProcess>();
  readonly #nodeFlags: readonly string[];

  constructor(address: string, nodeFlags: readonly string[] = []) {
    this.#nodeFlags = nodeFlags;
    this.address = address;
  }

  async start(): Promise<void> {
    const { address } = this;
    await this.#run('pdf', { listen: address, fqdn: FQDN });
    await this.#run('ggsn', {
      gn: address,
      pool: '10.0.0.0/8',
      'gi-udp': `${address}:${GI_PORTS.ggsn}=${address}:${GI_PORTS.farEnd}`,
      pdf: `${FQDN}=${address}`,
      'state-dir': this.#stateDirectory,
      admin: `${address}:8080`,
    });
  }

  status(): Promise<StatusView> {
    return requestAdmin({ listen: parseEndpoint(this.address, 8080) }, '/v1/status', status);
  }

  process(role: Role): ChildProcess {
    const server = this.#servers.get(role);
    if (server?.connected !== true) throw new Error(`the ${role.toUpperCase()} is not running`);
    return server;
  }

  /** In milliseconds, of all its threads. */
  processorTime(role: Role): number {
    return processorTimesOf(this.process(role).pid ?? 0).own;
  }

  /** A GGSN that stopped in good order would first deactivate every context. */
  stop(): void {
    for (const server of this.#servers.values()) server.kill('SIGKILL');
    rmSync(this.#stateDirectory, { recursive: true });
  }

  async #run(role: Role, flags: Readonly<Record<string, string>>): Promise<void> {
    const config = join(this.#stateDirectory, `${role}.json`);
    writeFileSync(config, JSON.stringify(CONFIGURATIONS[role]));
    const words = flagsOf({ ...flags, config, log: 'warn' });
    const server = spawn(process.execPath, [...process.execArgv, ...this.#nodeFlags, CLI, role, ...words], {
      stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
      env: { ...process.env, SBLP_GATE_ADMIN_TOKEN: '' },
    });
    this.#servers.set(role, server);
    await Promise.race([server.stdout && once(server.stdout, 'data'), once(server, 'exit')]);
    if (server.exitCode !== null || server.signalCode !== null)
      throw new Error(`the ${role.toUpperCase()} did not start`);
  }
}
