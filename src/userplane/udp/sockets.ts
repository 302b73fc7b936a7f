import { closeSync } from 'node:fs';
import type { Endpoint } from '../../net/address.js';
import { bindError } from '../../net/transport/udp.js';
import { ioAddon } from '../io-addon.js';
import { remoteOf } from '../port.js';

/** Opens a socket for each worker, all on one port. `opened` takes each descriptor, to close it later. */
export function openUdpSockets(
  local: Endpoint,
  workers: number,
  opened: (descriptor: number) => void,
): number[] {
  const addon = ioAddon();
  const remote = remoteOf(local);
  try {
    // Shared sockets would silently join those of another GGSN, so first see that the port is free.
    if (workers > 1) closeSync(addon.openUdp(remote, false));
    return Array.from({ length: workers }, () => {
      const descriptor = addon.openUdp(remote, workers > 1);
      opened(descriptor);
      return descriptor;
    });
  } catch (error) {
    throw bindError(local, error);
  }
}
