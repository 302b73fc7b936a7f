import { closeSync } from 'node:fs';
import { ioAddon } from '../../userplane/io-addon.js';
import { addAddress, bringUp } from '../../userplane/netlink/links.js';
import { FAR_ADDRESSES } from '../testbed/far-end.js';
import type { Placement } from '../testbed/plan.js';

const LOOPBACK_INDEX = 1;
const TUN_NAME = 'demo0';

/** What the demo's GGSN has for its Gi port. */
export interface Stage {
  readonly description: string;
  readonly placement: Placement;
}

/** Only for a network namespace of its own, whose loopback device it sets up. Gives nothing if it may not. */
export function tunStage(): Stage | undefined {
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

export function udpStage(reason: string): Stage {
  return { description: `the UDP port on loopback, since ${reason}`, placement: {} };
}
