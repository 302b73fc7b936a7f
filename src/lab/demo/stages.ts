import { randomInt } from 'node:crypto';
import type { Socket } from 'node:dgram';
import { closeSync } from 'node:fs';
import {
  type Address,
  type Endpoint,
  formatAddress,
  parseAddress,
  parseEndpoint,
} from '../../net/address.js';
import { buildIpPacket } from '../../net/packet-builder.js';
import { Protocol } from '../../net/protocols.js';
import { bindUdp } from '../../net/udp.js';
import type { GiPort } from '../../userplane/interfaces.js';
import { ioAddon } from '../../userplane/io-addon.js';
import { addAddress, bringUp } from '../../userplane/netlink/links.js';

export const UE = parseEndpoint('10.45.0.2:50330');
export const FAR_END = parseEndpoint('198.51.100.7:49170');

const LOOPBACK_INDEX = 1;
const TUN_NAME = 'demo0';

/** Where the demo's GGSN stands, and the far end of the call behind its Gi port. */
export interface Stage {
  readonly description: string;
  readonly ggsn: Address;
  readonly sgsn: Address;
  readonly gi: GiPort;
  /** Receives what the UE sends. */
  readonly farEnd: Socket;
  sendToUe(payload: Uint8Array): void;
}

/** Only for a network namespace of its own, whose loopback device it sets up. */
export async function tunStage(): Promise<Stage> {
  closeSync(ioAddon().openTun(TUN_NAME, true, true));
  bringUp(LOOPBACK_INDEX);
  addAddress(LOOPBACK_INDEX, FAR_END.address, 32);
  const farEnd = await bindUdp(FAR_END);
  return {
    description: 'a real TUN device in a private network namespace',
    ggsn: parseAddress('127.0.0.1'),
    sgsn: parseAddress('127.0.0.2'),
    gi: { tun: TUN_NAME },
    farEnd,
    sendToUe: (payload) => farEnd.send(payload, UE.port, formatAddress(UE.address)),
  };
}

/** GTP's ports are fixed, so it keeps out of other programs' way on a random corner of 127/8. */
export async function udpStage(reason: string): Promise<Stage> {
  const corner = `127.${randomInt(1, 255)}.${randomInt(256)}`;
  const [listen, peer] = [parseEndpoint(`${corner}.1:5000`), parseEndpoint(`${corner}.3:5000`)];
  const farEnd = await bindUdp(peer);
  return {
    description: `the UDP port on loopback, since ${reason}`,
    ggsn: listen.address,
    sgsn: parseAddress(`${corner}.2`),
    gi: { listen, peer },
    farEnd,
    sendToUe: (payload) =>
      farEnd.send(udpPacket(FAR_END, UE, payload), listen.port, formatAddress(listen.address)),
  };
}

export function udpPacket(from: Endpoint, to: Endpoint, payload: Uint8Array): Buffer {
  const ports = { sourcePort: from.port, destinationPort: to.port };
  return buildIpPacket({
    source: from.address,
    destination: to.address,
    protocol: Protocol.udp,
    ...ports,
    payload,
  });
}
