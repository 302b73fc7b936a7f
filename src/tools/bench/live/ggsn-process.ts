// The GGSN that `bench live` measures. It has a process to itself, so that its processor time is its own.
import { destination, pino } from 'pino';
import { systemClock } from '../../../base/clock.js';
import { messageOf } from '../../../base/errors.js';
import type { GateStatus } from '../../../engine/api.js';
import { startGgsn } from '../../../ggsn/ggsn.js';
import { ANY_APN } from '../../../ggsn/settings.js';
import { parseAddress } from '../../../net/address.js';
import { parsePrefix } from '../../../net/prefix.js';
import type { GiPort } from '../../../userplane/interfaces.js';
import { contextOf, type Subscriber, UE_POOL } from './plan.js';

export interface Ports {
  readonly gi: GiPort;
  readonly gnXdp?: string;
}

export interface Setup {
  readonly gn: string;
  readonly ports: Ports;
  readonly workers: number;
  readonly subscribers: readonly Subscriber[];
}

/** A change to the first UE's gates. Times are by `systemClock`, which all processes share. */
export interface Decision {
  readonly decidedAt: number;
  readonly acknowledgedAt: number;
}

async function serve({ gn, ports: { gi, ...gnPort }, workers, subscribers }: Setup): Promise<void> {
  const { engine } = await startGgsn({
    gn: parseAddress(gn),
    ...gnPort,
    apns: [{ name: ANY_APN, pools: [parsePrefix(UE_POOL)], gi }],
    workers,
    log: pino({ level: 'warn', base: null }, destination({ dest: 2, sync: true })),
    onFailure: fail,
  });
  const [first] = subscribers.map((each, index) => engine.addUe(each.address, [contextOf(each, index)]));
  const { gates } = first.contexts[0];
  process.on('message', async (status: GateStatus) => {
    const decidedAt = systemClock.now();
    await Promise.all(gates.map((gate) => (status === 'open' ? gate.open() : gate.close())));
    process.send?.({ decidedAt, acknowledgedAt: systemClock.now() } satisfies Decision);
  });
  process.send?.('ready');
}

function fail(error: unknown): never {
  console.error(messageOf(error));
  process.exit(1);
}

// Exits at once when the parent does. The kernel removes the process's devices, and nothing else needs
// cleaning up.
process.once('disconnect', () => process.kill(process.pid, 'SIGKILL'));
process.once('message', (setup: Setup) => serve(setup).catch(fail));
