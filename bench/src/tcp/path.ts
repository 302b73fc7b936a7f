//   UE's namespace                GGSN's namespace         server's namespace
//   iperf3 ── TUN ── sgsnemu ── Gn ── GGSN ── TUN ── Gi ── iperf3
import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import type { Direction } from '../../../dist/net/filter.js';
import { liveAddon } from '../../../dist/tools/bench/live/addon.js';
import { Namespace } from '../../../dist/tools/bench/live/namespace.js';
import { LINKS, UE_POOL } from '../../../dist/tools/bench/live/plan.js';
import { OSMO_CONFIGURATION } from '../live/osmo.js';
import { CLI } from '../processes.js';

export const SIDES = ['osmo-ggsn', 'ours'] as const;
export type Side = (typeof SIDES)[number];

export interface Transfer {
  readonly bitsPerSecond: number;
  readonly cpuSecondsPerGigabyte: number;
}

/** A G-PDU with a packet of 1,500 octets fits, so nothing is fragmented. */
export const GN_MTU = 1600;

/** In milliseconds. */
const PATIENCE = 20_000;

/** Policing is off, because sgsnemu asks for a low bit rate that osmo-ggsn would not enforce. */
const OUR_CONFIGURATION = JSON.stringify({
  gn: LINKS.gn.ggsn,
  log: 'warn',
  stateDir: '.',
  apns: [{ name: 'internet', pools: [UE_POOL], tun: 'gi-tun', police: false }],
});

const GGSNS = {
  'osmo-ggsn': { command: ['osmo-ggsn', '--config-file'], configuration: OSMO_CONFIGURATION },
  ours: { command: [process.execPath, CLI, 'ggsn', '--config'], configuration: OUR_CONFIGURATION },
} as const;

/** One GGSN between a UE and a server, in namespaces with no way out. */
export class TcpPath {
  readonly #ue = Namespace.create();
  readonly #ggsn = Namespace.create();
  readonly #server = Namespace.create();
  readonly #directory = mkdtempSync(join(tmpdir(), 'sblp-gate-'));
  readonly #programs: ChildProcess[] = [];
  readonly #signal: AbortSignal;
  #ggsnPid = -1;

  constructor(signal: AbortSignal) {
    this.#signal = signal;
  }

  async start(side: Side): Promise<void> {
    const { gn, gi } = LINKS;
    this.#connect('gn', this.#ue, GN_MTU);
    this.#connect('gi', this.#server, 1500);
    // osmo-ggsn listens on loopback for its operator.
    this.#ggsn.ip('link set lo up');
    this.#server.ip(`route add ${UE_POOL} via ${gi.ggsn}`);
    this.#ggsn.run(() => writeFileSync('/proc/sys/net/ipv4/ip_forward', '1'));
    await this.#spawn(this.#server, ['iperf3', '--server', '--bind', gi.tester]);

    const { command, configuration } = GGSNS[side];
    writeFileSync(join(this.#directory, 'configuration'), configuration);
    this.#ggsnPid = await this.#spawn(this.#ggsn, [...command, 'configuration']);
    await this.#waitFor(side, () => listensForGtpC(this.#ggsnPid));

    const ends = `--listen ${gn.tester} --remote ${gn.ggsn} --nsapi 5 --statedir . --pidfile sgsnemu.pid`;
    await this.#spawn(this.#ue, `sgsnemu ${ends} --createif --defaultroute`.split(' '));
    await this.#waitFor("sgsnemu's context", () => this.#ue.ip('route').includes('default'));
  }

  async transfer(direction: Direction, seconds: number): Promise<Transfer> {
    const words = ['--client', LINKS.gi.tester, '--json', '--time', String(seconds)];
    if (direction === 'downlink') words.push('--reverse');
    const options = { signal: this.#signal, timeout: seconds * 1000 + PATIENCE };
    const before = liveAddon().processorTime(this.#ggsnPid);
    const { stdout } = await this.#ue.run(() => promisify(execFile)('iperf3', words, options));
    const cpuSeconds = liveAddon().processorTime(this.#ggsnPid) - before;
    const { end, error }: IperfReport = JSON.parse(stdout);
    if (error !== undefined) throw new Error(`iperf3 failed: ${error}`);
    const { bytes, bits_per_second } = end.sum_received;
    return { bitsPerSecond: bits_per_second, cpuSecondsPerGigabyte: cpuSeconds / (bytes / 1e9) };
  }

  async close(): Promise<void> {
    for (const program of this.#programs) if (program.kill('SIGKILL')) await once(program, 'exit');
    for (const namespace of [this.#ue, this.#ggsn, this.#server]) namespace.close();
    rmSync(this.#directory, { recursive: true });
  }

  #connect(link: keyof typeof LINKS, neighbour: Namespace, mtu: number): void {
    this.#ggsn.ip(`link add ${link} type veth peer name ${link} netns ${neighbour.path}`);
    this.#ggsn.ip(`address add ${LINKS[link].ggsn}/24 dev ${link}`);
    neighbour.ip(`address add ${LINKS[link].tester}/24 dev ${link}`);
    for (const namespace of [this.#ggsn, neighbour]) namespace.ip(`link set dev ${link} mtu ${mtu} up`);
  }

  /** Returns the process's id. */
  async #spawn(namespace: Namespace, [command, ...words]: readonly string[]): Promise<number> {
    const program = namespace.run(() =>
      spawn(command, words, { cwd: this.#directory, stdio: ['ignore', 'ignore', 'inherit'] }),
    );
    await once(program, 'spawn');
    this.#programs.push(program);
    return program.pid ?? -1;
  }

  async #waitFor(what: string, isReady: () => boolean): Promise<void> {
    const deadline = performance.now() + PATIENCE;
    while (!isReady()) {
      if (performance.now() > deadline) throw new Error(`gave up waiting for ${what}`);
      await setTimeout(100, undefined, { signal: this.#signal });
    }
  }
}

/** The kernel lists the sockets of a process's namespace, with port 2123 in hexadecimal. */
function listensForGtpC(pid: number): boolean {
  return readFileSync(`/proc/${pid}/net/udp`, 'latin1').includes(':084B ');
}

interface IperfReport {
  readonly error?: string;
  readonly end: { readonly sum_received: { readonly bytes: number; readonly bits_per_second: number } };
}
