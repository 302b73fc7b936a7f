import { randomInt } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { liveAddon } from './addon.js';
import type { LinkName } from './plan.js';
import type { Host, Wiring } from './wiring.js';

export const MEMIF_IDS: Readonly<Record<LinkName, number>> = { gi: 0, gn: 1 };

/** The memif port takes frames for any link address. */
const GGSN_MAC = '02:00:00:00:00:03';

const THIS_HOST: Host = { run: (action) => action() };

/** Gn and Gi in shared memory. No test packet meets the kernel, so this needs no namespace and no privilege. */
export class MemifWiring implements Wiring {
  readonly tester = THIS_HOST;
  readonly ggsn = THIS_HOST;
  /** The GGSN still binds GTP's ports, so each run takes a loopback address of its own. */
  readonly gnAddress = `127.${randomInt(1, 255)}.${randomInt(256)}.${randomInt(1, 255)}`;
  readonly socket: string;
  readonly ends;
  readonly #directory: string;

  /** The tester connects at its first trial. */
  constructor(queues: number) {
    const { TesterPort } = liveAddon();
    this.#directory = mkdtempSync(join(tmpdir(), 'sblp-gate-'));
    this.socket = join(this.#directory, 'memif');
    const endOf = (link: LinkName) => {
      const port = new TesterPort(this.socket, MEMIF_IDS[link], queues);
      return { sender: port, receiver: port, ggsnMac: GGSN_MAC };
    };
    this.ends = { gn: endOf('gn'), gi: endOf('gi') };
  }

  close(): void {
    for (const { sender } of Object.values(this.ends)) sender.close();
    rmSync(this.#directory, { recursive: true, force: true });
  }
}
