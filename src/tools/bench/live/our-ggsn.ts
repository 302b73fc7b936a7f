import { fileURLToPath } from 'node:url';
import type { GateStatus } from '../../../engine/api.js';
import type { Decision, Setup } from './ggsn-process.js';
import { Program } from './program.js';
import type { Testbed } from './testbed.js';

export type PortKind = 'tun' | 'raw';

export interface OurGgsnOptions extends Omit<Setup, 'gi'> {
  readonly port: PortKind;
}

const MODULE = fileURLToPath(new URL('./ggsn-process.js', import.meta.url));

/** Starts ggsn-process.ts as a child process, and sends it commands. */
export class OurGgsn extends Program {
  static async start(testbed: Testbed, { port, workers, subscribers }: OurGgsnOptions): Promise<OurGgsn> {
    const ggsn = new OurGgsn('the GGSN', testbed, [process.execPath, MODULE], {
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    const gi = port === 'tun' ? { tun: 'gi-tun' } : { raw: testbed.links.gi.ggsn.ifname };
    await ggsn.#request({ gi, workers, subscribers });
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
