import { type AddressInfo, connect, type Socket } from 'node:net';
import { HEADER_LENGTH, messageLength } from '../../cops/codec.js';
import { type Address, type Endpoint, formatAddress } from '../../net/address.js';
import { Framer } from '../../net/framer.js';
import type { StreamTap } from '../../net/message-stream.js';
import { endsOf, listenTcp } from '../../net/tcp.js';

const MAX_MESSAGE_LENGTH = 16 << 20;

export interface GoRelay {
  readonly port: number;
  close(): void;
}

/** Stands between the lab's GGSN and a running PDF, so that Go can be seen. It taps as the PDF would. */
export async function startGoRelay(address: Address, pdf: Endpoint, tap: StreamTap): Promise<GoRelay> {
  const server = await listenTcp({ address, port: 0 });
  const sockets = new Set<Socket>();
  server.on('connection', (fromGgsn) => {
    const toPdf = connect({ host: formatAddress(pdf.address), port: pdf.port }, () => {
      const ggsn = endsOf(toPdf)?.local;
      if (ggsn === undefined) return;
      carry(fromGgsn, toPdf, (bytes) => tap({ source: ggsn, destination: pdf, bytes, isSent: false }));
      carry(toPdf, fromGgsn, (bytes) => tap({ source: pdf, destination: ggsn, bytes, isSent: true }));
    });
    for (const [socket, other] of [
      [fromGgsn, toPdf],
      [toPdf, fromGgsn],
    ]) {
      sockets.add(socket.setNoDelay());
      socket.on('error', () => other.destroy()).on('close', () => sockets.delete(socket));
    }
  });
  return {
    port: (server.address() as AddressInfo).port,
    close() {
      server.close();
      for (const socket of sockets) socket.destroySoon();
    },
  };
}

function carry(from: Socket, to: Socket, see: (message: Buffer) => void): void {
  const framer = new Framer(HEADER_LENGTH, (header) => messageLength(header, MAX_MESSAGE_LENGTH));
  from.on('data', function watch(chunk: Buffer) {
    framer.push(chunk);
    try {
      for (let message = framer.next(); message !== undefined; message = framer.next()) see(message);
    } catch {
      // It is for the receiver to deal with a stream that cannot be followed.
      from.off('data', watch);
      see(framer.rest());
    }
  });
  from.pipe(to);
}
