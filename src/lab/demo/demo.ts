import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { loadAddon } from '../../engine/addon.js';
import type { EngineName } from '../../engine/api.js';
import { playCall } from './call.js';
import { udpStage } from './stages.js';

/** The status with which the program in the namespace says that it could make no TUN there. */
export const NO_TUN = 3;

/** Plays the demo on a TUN in a private network namespace if this user may make one, else on the UDP port. */
export async function runDemo(classifier: EngineName): Promise<boolean> {
  const unshare = process.getuid?.() === 0 ? ['--net'] : ['--net', '--map-root-user'];
  const canUnshare = () => spawnSync('unshare', [...unshare, 'true'], { stdio: 'ignore' }).status === 0;
  let obstacle =
    loadAddon() === undefined ? 'a TUN needs the addon' : 'this user may not make a network namespace';
  if (loadAddon() !== undefined && canUnshare()) {
    const program = fileURLToPath(new URL('./in-namespace.js', import.meta.url));
    const { status } = spawnSync('unshare', [...unshare, process.execPath, program], { stdio: 'inherit' });
    if (status !== NO_TUN) return status === 0;
    obstacle = 'this user may not make a TUN';
  }
  return playCall(udpStage(obstacle), classifier);
}
