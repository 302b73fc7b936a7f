import { InputError } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { ioAddon } from '../io-addon.js';

/**
 * The receive offloads that lose something of the packets on the wire, by the kernel's names. LRO forgets their
 * boundaries, and `rx-all` passes damaged frames. GRO forgets only whether the IPv4 identification was constant,
 * which matters to no receiver (RFC 6864 §4.1), so a driver that insists on it is tolerated.
 */
const OFFLOADS = [
  { name: 'rx-lro', isTolerable: false },
  { name: 'rx-all', isTolerable: false },
  { name: 'rx-gro-hw', isTolerable: true },
  { name: 'rx-gro', isTolerable: true },
] as const;

/** Turns those offloads off, and adds to `undos` what turns each on again. */
export function turnOffReceiveOffloads(device: string, index: number, undos: (() => void)[], log: Log): void {
  const addon = ioAddon();
  const features = addon.linkFeatures(index);
  for (const { name, isTolerable } of OFFLOADS) {
    const number = features.findIndex((feature) => feature.name === name && feature.isOn);
    if (number < 0) continue;
    addon.requestLinkFeature(index, number, false);
    undos.push(() => addon.requestLinkFeature(index, number, true));
    if (!addon.linkFeatures(index)[number].isOn) {
      log.info({ device }, `${name} is turned off until the GGSN stops, because it alters packets`);
    } else if (isTolerable) {
      log.warn({ device }, `the driver keeps ${name} on, so IPv4 identifications may be renumbered`);
    } else {
      throw new InputError(`its driver keeps ${name} on, which alters packets; use a TUN instead`);
    }
  }
}
