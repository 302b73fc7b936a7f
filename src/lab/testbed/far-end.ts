import type { Socket } from 'node:dgram';
import { type Address, type Endpoint, parseAddress } from '../../net/address.js';
import { parseIpPacket } from '../../net/ip-packet.js';
import { buildUdpPacket } from '../../net/packet-builder.js';
import { UDP_HEADER_LENGTH } from '../../net/protocols.js';
import { bindUdp, endpointOf, sendUdp } from '../../net/transport/udp.js';
import type { Tap } from '../record/entries.js';

/** The far end's addresses when Gi is IP in UDP, where it can use any source address. */
export const FAR_ADDRESSES = { 4: parseAddress('198.51.100.7'), 6: parseAddress('2001:db8:f::7') };

/** The other party's host, behind the GGSN's Gi port. */
export interface FarEnd {
  /** The host's real address. Absent if it can send from any address. */
  readonly address?: Address;
  /** Starts receiving on a UDP port. */
  listen(port: number): Promise<void>;
  send(source: Endpoint, destination: Endpoint, payload: Uint8Array): Promise<void>;
  /** Calls `listener` with each IP packet that arrives. Returns a function that removes the listener. */
  watch(listener: (packet: Uint8Array) => void): () => void;
  close(): void;
}

export function udpPayloadOf(packet: Uint8Array): Uint8Array | undefined {
  const header = parseIpPacket(packet);
  return 'malformed' in header
    ? undefined
    : packet.subarray(header.payloadOffset + UDP_HEADER_LENGTH, header.length);
}

/** A far end behind a Gi port that carries IP packets in UDP. `listen` is the GGSN's endpoint. */
export async function farEndInUdp(port: { listen: Endpoint; peer: Endpoint }, tap: Tap): Promise<FarEnd> {
  const socket = await bindUdp(port.peer);
  const { arrive, leave, watch } = tappedGi(tap);
  socket.on('message', arrive);
  return {
    listen: async () => {},
    send: (...datagram) => sendUdp(socket, port.listen, leave(buildUdpPacket(...datagram))),
    watch,
    close: () => socket.close(),
  };
}

/** Plain UDP sockets, on an address of this machine that has a route to the UEs. */
export function farEndOnSockets(address: Address, tap: Tap): FarEnd {
  const sockets = new Map<number, Promise<Socket>>();
  const { arrive, leave, watch } = tappedGi(tap);

  function socketOn(port: number): Promise<Socket> {
    const local = { address, port };
    const receive = (socket: Socket) =>
      socket.on('message', (payload, from) => arrive(buildUdpPacket(endpointOf(from), local, payload)));
    const socket = sockets.get(port) ?? bindUdp(local).then(receive);
    sockets.set(port, socket);
    return socket;
  }

  return {
    address,
    async listen(port) {
      await socketOn(port);
    },
    async send(source, destination, payload) {
      const socket = await socketOn(source.port);
      leave(buildUdpPacket(source, destination, payload));
      await sendUdp(socket, destination, payload);
    },
    watch,
    close() {
      // A failed bind has already been reported to the caller of `listen` or `send`.
      for (const socket of sockets.values()) socket.then((bound) => bound.close()).catch(() => {});
    },
  };
}

function tappedGi(tap: Tap) {
  const listeners = new Set<(packet: Uint8Array) => void>();
  return {
    arrive(bytes: Uint8Array): void {
      tap({ interface: 'Gi', bytes });
      for (const listener of listeners) listener(bytes);
    },
    leave(bytes: Uint8Array): Uint8Array {
      tap({ interface: 'Gi', bytes });
      return bytes;
    },
    watch(listener: (packet: Uint8Array) => void): () => void {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
  };
}
