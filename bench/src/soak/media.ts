import type { Socket } from 'node:dgram';
import type { PdpContext } from '../../../dist/lab/index.js';
import { parseAddress } from '../../../dist/net/address.js';
import { buildIpPacket } from '../../../dist/net/packet-builder.js';
import { Protocol } from '../../../dist/net/protocols.js';
import { bindUdp } from '../../../dist/net/transport/udp.js';
import { type Core, GI_PORTS, RESPONSE_TIMEOUT } from '../calls/core.js';
import { REMOTE_ADDRESS, RTP_PORT } from '../calls/line.js';

/** A port for which no call has a gate. */
const STRAY_PORT = 9;

/** An RTP header and 20 ms of G.711. */
const FRAME = new Uint8Array(172);

const Offset = { source: 12, destination: 16, end: 20, destinationPort: 22 } as const;

/** The calls' user traffic, and a far end behind the Gi port that sends every packet back. */
export class Media {
  /** Packets that went through the GGSN and came back. */
  echoed = 0;
  readonly #socket: Socket;
  readonly #farEnd = parseAddress(REMOTE_ADDRESS);
  #strays = 0;

  static async start({ address }: Core): Promise<Media> {
    return new Media(await bindUdp({ address: parseAddress(address), port: GI_PORTS.farEnd }), address);
  }

  private constructor(socket: Socket, ggsn: string) {
    this.#socket = socket;
    socket.on('message', (packet) => {
      if (packet.readUInt16BE(Offset.destinationPort) === STRAY_PORT) this.#strays++;
      // Exchanging the addresses leaves both checksums right.
      const source = packet.readUInt32BE(Offset.source);
      packet.copyWithin(Offset.source, Offset.destination, Offset.end);
      packet.writeUInt32BE(source, Offset.destination);
      socket.send(packet, GI_PORTS.ggsn, ggsn);
    });
  }

  /** Throws unless a packet passes the open gates both ways, and one sent before it to no gate does not. */
  async talk(voice: PdpContext): Promise<void> {
    const source = parseAddress(voice.ipv4 ?? '');
    const flow = { source, destination: this.#farEnd, protocol: Protocol.udp, sourcePort: RTP_PORT };
    for (const destinationPort of [STRAY_PORT, RTP_PORT])
      await voice.send(buildIpPacket({ ...flow, destinationPort, payload: FRAME }));
    await voice.receive({ timeout: RESPONSE_TIMEOUT });
    if (this.#strays > 0) throw new Error('a packet that no gate allows was forwarded');
    this.echoed++;
  }

  close(): void {
    this.#socket.close();
  }
}
