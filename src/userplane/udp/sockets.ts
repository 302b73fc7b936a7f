import { closeSync } from 'node:fs';
import { InputError } from '../../base/errors.js';
import { loadAddon } from '../../engine/addon.js';
import type { Address, Endpoint } from '../../net/address.js';
import { bindError } from '../../net/transport/udp.js';
import { GTP_U_PORT } from '../../protocols/gtp/header.js';
import { ioAddon } from '../io-addon.js';
import { remoteOf } from '../port.js';
import { openSteering, type SteeringSetup } from './steering.js';

/** How GTP-U travels on Gn. */
export interface GnTransport {
  /** If false, GTP-U over IPv6 is sent without a UDP checksum and accepted without one (RFC 6935 §5). */
  readonly udpChecksum?: boolean;
  /** An MTU that every IPv4 path to an SGSN has. */
  readonly pathMtu?: number;
}

export interface UdpSetup {
  readonly local: Endpoint;
  /** Absent without the addon, and then the worker binds a socket itself. */
  readonly descriptor: number | undefined;
  readonly allowsZeroChecksum?: boolean;
  readonly pathMtu?: number;
  /** Set on Gn if there are several workers. */
  readonly steering?: SteeringSetup;
}

/** Opens each worker's GTP-U socket. `opened` takes each descriptor, to close it later. */
export function openGnSockets(
  address: Address,
  { udpChecksum = true, pathMtu }: GnTransport,
  workers: number,
  opened: (descriptor: number) => void,
): UdpSetup[] {
  const local = { address, port: GTP_U_PORT };
  const allowsZeroChecksum = !udpChecksum && address.family === 6;
  if (loadAddon() === undefined) {
    if (allowsZeroChecksum)
      throw new InputError('gtp.udpChecksum: false needs the addon, which is not loaded');
    return [{ local, descriptor: undefined }];
  }
  const sockets = openUdpSockets(local, workers, opened);
  if (allowsZeroChecksum) for (const socket of sockets) ioAddon().allowZeroChecksum(socket);
  const steering = workers > 1 ? openSteering(sockets, opened) : [];
  return sockets.map((descriptor, worker) => ({
    local,
    descriptor,
    allowsZeroChecksum,
    pathMtu,
    steering: steering[worker],
  }));
}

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
