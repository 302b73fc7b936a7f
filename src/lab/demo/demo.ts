// The `demo` command: one voice call through a real PDF and GGSN.
//
// This file chooses the Gi port, voice-call.ts runs the call, and in-namespace.ts is the child process that
// does so on a TUN. call-generator.ts makes the endless calls of the demo's server mode.

import { spawnSync } from 'node:child_process';
import { closeSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { loadAddon } from '../../engine/addon.js';
import type { EngineName } from '../../engine/api.js';
import { ioAddon } from '../../userplane/io-addon.js';
import { addAddress, bringUp } from '../../userplane/netlink/links.js';
import { FAR_ADDRESSES } from '../testbed/far-end.js';
import { type DemoGi, playCall } from './voice-call.js';

/** The exit status of in-namespace.ts when it cannot create a TUN device. */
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

/**
 * Creates the TUN and configures the loopback device, so call it only in a private network namespace. Returns
 * undefined if the process lacks the permission.
 */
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
