import { spawnSync } from 'node:child_process';
import { closeSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { loadAddon } from '../../engine/addon.js';
import type { EngineName } from '../../engine/api.js';
import { ioAddon } from '../../userplane/io-addon.js';
import { addAddress, bringUp } from '../../userplane/netlink/links.js';
import { FAR_ADDRESSES } from '../testbed/far-end.js';
import type { Placement } from '../testbed/plan.js';
import { playCall } from './voice-call.js';

/** The status with which the program in the namespace says that it could make no TUN there. */
export const NO_TUN = 3;

/** Plays the demo on a TUN in a private network namespace if this user may make one, else on the UDP port. */
export async function runDemo(classifier: EngineName): Promise<boolean> {
  const unshare = process.getuid?.() === 0 ? ['--net'] : ['--net', '--map-root-user'];
  const canUnshare = () => spawnSync('unshare', [...unshare, 'true'], { stdio: 'ignore' }).status === 0;
  let fallbackReason =
    loadAddon() === undefined ? 'a TUN needs the addon' : 'this user may not make a network namespace';
  if (loadAddon() !== undefined && canUnshare()) {
    const program = fileURLToPath(new URL('./in-namespace.js', import.meta.url));
    const { status } = spawnSync('unshare', [...unshare, process.execPath, program], { stdio: 'inherit' });
    if (status !== NO_TUN) return status === 0;
    fallbackReason = 'this user may not make a TUN';
  }
  return playCall(udpGi(fallbackReason), classifier);
}

const LOOPBACK_INDEX = 1;
const TUN_NAME = 'demo0';

/** What the demo's GGSN has for its Gi port. */
export interface DemoGi {
  readonly description: string;
  readonly placement: Placement;
}

/** Only for a network namespace of its own, whose loopback device it sets up. Gives nothing if it may not. */
export function tunGi(): DemoGi | undefined {
  try {
    closeSync(ioAddon().openTun(TUN_NAME, true, true));
    bringUp(LOOPBACK_INDEX);
    addAddress(LOOPBACK_INDEX, FAR_ADDRESSES[4], 32);
  } catch {
    return undefined;
  }
  return {
    description: 'a real TUN device in a private network namespace',
    placement: { gi: { tun: TUN_NAME }, farEnd: FAR_ADDRESSES[4] },
  };
}

function udpGi(reason: string): DemoGi {
  return { description: `the UDP port on loopback, since ${reason}`, placement: {} };
}
