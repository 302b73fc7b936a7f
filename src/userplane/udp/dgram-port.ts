import type { RemoteInfo, Socket } from 'node:dgram';
import { Remote } from '../../engine/layout.js';
import { VerdictCode } from '../../engine/verdicts.js';
import type { Endpoint } from '../../net/address.js';
import { endpointOf, sendUdp } from '../../net/transport/udp.js';
import { type GnPort, PORT_BATCH, type PortBatch, readRemote, remoteOf } from '../port.js';
import { overrunsOf } from './overruns.js';

/** Node cannot pause a socket, so this queue stands in for the kernel's while a send is blocked. */
const MAX_WAITING = 4096;

/** A port on Node's own socket, for when the addon is missing. It cannot set the DSCP of an outer header. */
export class NodeUdpPort implements GnPort {
  readonly method = 'dgram';
  readonly #socket: Socket;
  readonly #peer: Endpoint | undefined;
  readonly #waiting: [Buffer, RemoteInfo][] = [];
  #pendingPoll: NodeJS.Immediate | undefined;

  /** With a `peer`, all packets go there instead of to their `Remote`s. */
  constructor(socket: Socket, peer?: Endpoint) {
    this.#peer = peer;
    this.#socket = socket;
  }

  watch(listener: () => void): void {
    const poll = () => {
      this.#pendingPoll = this.#waiting.length > 0 ? setImmediate(poll) : undefined;
      if (this.#pendingPoll !== undefined) listener();
    };
    const overruns = overrunsOf(endpointOf(this.#socket.address()));
    // Errors are ignored, since Node keeps receiving after a lack of memory or an ICMP error for an earlier
    // datagram.
    this.#socket.on('error', () => {});
    this.#socket.on('message', (datagram, source) => {
      if (this.#waiting.length < MAX_WAITING) this.#waiting.push([datagram, source]);
      else Atomics.add(overruns, 0, 1);
      this.#pendingPoll ??= setImmediate(poll);
    });
  }

  receive(batch: PortBatch): boolean {
    const taken = this.#waiting.splice(0, PORT_BATCH);
    for (const [index, [datagram, source]] of taken.entries()) {
      batch.data.set(datagram, batch.offsets[index]);
      batch.lengths[index] = datagram.length;
      batch.remotes.set(remoteOf(endpointOf(source)), index * Remote.words);
    }
    batch.count = taken.length;
    return this.#waiting.length > 0;
  }

  send(batch: PortBatch, first: number, end: number, header: number): Promise<unknown> {
    const sends: Promise<void>[] = [];
    for (const index of batch.sendList.subarray(first, end)) {
      const start = batch.ipOffsets[index];
      const datagram = batch.data.subarray(start - header, start + batch.ipLengths[index]);
      const sent = sendUdp(this.#socket, this.#peer ?? readRemote(batch.remotes, index), datagram).catch(
        () => {
          batch.verdicts[index] = VerdictCode.sendFailed;
        },
      );
      sends.push(sent);
    }
    return Promise.all(sends);
  }

  sendOne(datagram: Uint8Array, to: Endpoint): void {
    sendUdp(this.#socket, to, datagram).catch(() => {});
  }

  close(): void {
    clearImmediate(this.#pendingPoll);
    this.#socket.close();
  }
}
