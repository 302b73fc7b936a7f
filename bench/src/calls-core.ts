import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { askAdmin } from '../../dist/admin/client.js';
import { type StatusView, status } from '../../dist/admin/ggsn/schemas.js';
import { parseEndpoint } from '../../dist/net/address.js';

const CLI = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

const FQDN = 'pdf.lab.test';

/** In milliseconds. It is the unit of /proc/PID/stat, whatever the kernel's own tick. */
const TICK = 10;

/** A GGSN and a PDF on one loopback address, each run by its command as a user would. */
export class Core {
  readonly address: string;
  readonly #stateDirectory = mkdtempSync(join(tmpdir(), 'sblp-gate-'));
  readonly #servers = new Map<'ggsn' | 'pdf', ChildProcess>();

  constructor(address: string) {
    this.address = address;
  }

  async start(): Promise<void> {
    const { address } = this;
    await this.#run('pdf', { listen: address, fqdn: FQDN });
    await this.#run('ggsn', {
      gn: address,
      pool: '10.0.0.0/8',
      'gi-udp': `${address}:5000=${address}:5001`,
      pdf: `${FQDN}=${address}`,
      'state-dir': this.#stateDirectory,
      admin: `${address}:8080`,
    });
  }

  status(): Promise<StatusView> {
    return askAdmin({ listen: parseEndpoint(this.address, 8080) }, '/v1/status', status);
  }

  /** In milliseconds, of all its threads. */
  processorTime(role: 'ggsn' | 'pdf'): number {
    const stat = readFileSync(`/proc/${this.#servers.get(role)?.pid}/stat`, 'utf8');
    const [user, system] = stat
      .replace(/^.*\) /, '')
      .split(' ')
      .slice(11);
    return (Number(user) + Number(system)) * TICK;
  }

  /** A GGSN that stopped in good order would first deactivate every context. */
  stop(): void {
    for (const server of this.#servers.values()) server.kill('SIGKILL');
    rmSync(this.#stateDirectory, { recursive: true });
  }

  async #run(role: 'ggsn' | 'pdf', flags: Readonly<Record<string, string>>): Promise<void> {
    const words = Object.entries({ ...flags, log: 'warn' }).map(([flag, value]) => `--${flag}=${value}`);
    const server = spawn(process.execPath, [...process.execArgv, CLI, role, ...words], {
      stdio: ['ignore', 'pipe', 'inherit'],
      env: { ...process.env, SBLP_GATE_ADMIN_TOKEN: '' },
    });
    this.#servers.set(role, server);
    await Promise.race([once(server.stdout, 'data'), once(server, 'exit')]);
    if (server.exitCode !== null || server.signalCode !== null)
      throw new Error(`the ${role.toUpperCase()} did not start`);
  }
}
