import { formatEndpoint } from '../../net/address.js';
import type { Dissection, Dissector, Framing } from './dissector.js';
import { StreamFramer } from './stream-framer.js';
import { TcpStream } from './tcp-stream.js';
import type { FramePosition, TransportPacket } from './transport-parser.js';

/** When either limit is exceeded, the least recently active TCP stream is ended. */
const MAX_STREAMS = 8192;
const MAX_BUFFERED_OCTETS = 64 << 20;

interface MessageFlow {
  readonly source: string;
  readonly destination: string;
  readonly protocol: string;
}

export type FoundMessage = FramePosition & MessageFlow & Dissection;

interface Stream {
  readonly firstSequence: number;
  readonly tcp: TcpStream;
  readonly messages: StreamFramer;
}

/** Passes each packet to the dissector for its port: UDP directly, and TCP after stream reassembly. */
export class Demultiplexer {
  readonly #dissectors: readonly Dissector[];
  readonly #emit: (message: FoundMessage) => void;
  /** The open TCP streams, least recently active first. */
  readonly #streams = new Map<string, Stream>();
  #bufferedLength = 0;

  /** If several dissectors match a packet, the first in `dissectors` is used. */
  constructor(dissectors: readonly Dissector[], emit: (message: FoundMessage) => void) {
    this.#dissectors = dissectors;
    this.#emit = emit;
  }

  push(packet: TransportPacket): void {
    const { position, source, destination, payload, length, tcp } = packet;
    const dissector = this.#dissectors.find(
      ({ port, framing }) => !framing === !tcp && (port === source.port || port === destination.port),
    );
    if (dissector === undefined) return;
    const { name: protocol, framing } = dissector;
    const flow = { source: formatEndpoint(source), destination: formatEndpoint(destination), protocol };
    if (tcp === undefined || framing === undefined) {
      const damaged = `the capture has only ${payload.length} of its ${length} octets`;
      this.#emit({
        ...position,
        ...flow,
        ...(payload.length < length ? { damaged } : dissector.dissect(payload)),
      });
    } else if (tcp.isSyn || length > 0) {
      const name = `${flow.source} ${flow.destination}`;
      // A SYN that is not a retransmission opens a new connection between the same ports.
      if (tcp.isSyn && this.#streams.get(name)?.firstSequence !== tcp.sequence) this.#end(name);
      const stream = this.#take(name) ?? this.#open(dissector, framing, flow, tcp);
      if (length > 0) stream.tcp.push({ position, sequence: tcp.sequence, payload, length });
      this.#keep(name, stream);
    }
  }

  end(): void {
    for (const name of this.#streams.keys()) this.#end(name);
  }

  #open(
    dissector: Dissector,
    framing: Framing,
    flow: MessageFlow,
    tcp: NonNullable<TransportPacket['tcp']>,
  ): Stream {
    const messages = new StreamFramer(dissector, framing, tcp.isSyn, (dissection, position) =>
      this.#emit({ ...position, ...flow, ...dissection }),
    );
    return { firstSequence: tcp.sequence, tcp: new TcpStream(tcp.sequence, messages), messages };
  }

  #take(name: string): Stream | undefined {
    const stream = this.#streams.get(name);
    this.#streams.delete(name);
    if (stream !== undefined) this.#bufferedLength -= bufferedLengthOf(stream);
    return stream;
  }

  #keep(name: string, stream: Stream): void {
    this.#streams.set(name, stream);
    this.#bufferedLength += bufferedLengthOf(stream);
    while (this.#streams.size > MAX_STREAMS || this.#bufferedLength > MAX_BUFFERED_OCTETS) {
      const [oldest] = this.#streams.keys();
      this.#end(oldest);
    }
  }

  #end(name: string): void {
    const stream = this.#take(name);
    stream?.tcp.end();
    stream?.messages.end();
  }
}

function bufferedLengthOf({ tcp, messages }: Stream): number {
  return tcp.bufferedLength + messages.bufferedLength;
}
