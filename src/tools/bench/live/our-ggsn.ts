import { fileURLToPath } from 'node:url';
import type { GateStatus } from '../../../engine/api.js';
import type { Decision, Ports, Setup } from './ggsn-process.js';
import { MemifWiring } from './memif-wiring.js';
import { Program } from './program.js';
import { type Cables, Testbed } from './testbed.js';

export type PortKind = 'tun' | 'raw' | 'xdp' | 'memif';

export interface OurGgsnOptions extends Pick<Setup, 'workers' | 'subscribers'> {
  readonly port: PortKind;
}

const MODULE = fileURLToPath(new URL('./ggsn-process.js', import.meta.url));

/** The links that a kind of port needs, with the generator that suits it. */
export function wire(port: PortKind, workers: number, cables: Cables = {}): Testbed | MemifWiring {
  if (port === 'memif') return new MemifWiring(workers);
  return new Testbed(cables, port === 'xdp' ? 'xdp' : 'packet');
}

/** Starts ggsn-process.ts as a child process, and sends it commands. */
export class OurGgsn extends Program {
  static async start(testbed: Testbed | MemifWiring, { port, ...setup }: OurGgsnOptions): Promise<OurGgsn> {
    const ggsn = new OurGgsn('the GGSN', testbed, [process.execPath, MODULE], {
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    await ggsn.#request({ ...setup, gn: testbed.gnAddress, ports: portsOf(testbed, port) });
    return ggsn;
  }

  /** Opens or closes all gates of the first UE. */
  decide(status: GateStatus): Promise<Decision> {
    return this.#request(status);
  }

  #request<Answer>(message: Setup | GateStatus): Promise<Answer> {
    const answer = new Promise<Answer>((resolve) => this.child.once('message', resolve));
    this.child.send(message);
    return Promise.race([answer, this.ended]);
  }
}

function portsOf(testbed: Testbed | MemifWiring, port: PortKind): Ports {
  if (testbed instanceof MemifWiring) return { gi: { memif: testbed.socket } };
  const [gn, gi] = [testbed.links.gn.ggsn.ifname, testbed.links.gi.ggsn.ifname];
  if (port === 'xdp') return { gi: { xdp: gi }, gnXdp: gn };
  return { gi: port === 'raw' ? { raw: gi } : { tun: 'gi-tun' } };
}
