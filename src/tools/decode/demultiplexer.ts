import { formatEndpoint } from '../../net/address.js';
import type { Dissection, Dissector, Framing } from './dissector.js';
import { MessageCutter } from './stream-framer.js';
import { TcpStream } from './tcp-stream.js';
import type { Moment, TransportPacket } from './transport-parser.js';

/** Beyond either, the stream that has been silent longest is ended. */
const MAX_STREAMS = 8192;
const MAX_HELD_OCTETS = 64 << 20;

interface Route {
  readonly source: string;
  readonly destination: string;
  readonly protocol: string;
}

export type FoundMessage = Moment & Route & Dissection;

interface Stream {
  readonly firstSequence: number;
  readonly tcp: TcpStream;
  readonly messages: MessageCutter;
}

/** Hands each packet to the protocol on its port: a datagram at once, a segment by way of its stream. */
export class MessageFinder {
  readonly #dissectors: readonly Dissector[];
  readonly #emit: (message: FoundMessage) => void;
  /** The one heard from last comes last. */
  readonly #streams = new Map<string, Stream>();
  #held = 0;

  /** Of two dissectors for one packet, the first serves. */
  constructor(dissectors: readonly Dissector[], emit: (message: FoundMessage) => void) {
    this.#dissectors = dissectors;
    this.#emit = emit;
  }

  push(packet: TransportPacket): void {
    const { moment, source, destination, payload, length, tcp } = packet;
    const dissector = this.#dissectors.find(
      ({ port, framing }) => !framing === !tcp && (port === source.port || port === destination.port),
    );
    if (dissector === undefined) return;
    const { name: protocol, framing } = dissector;
    const route = { source: formatEndpoint(source), destination: formatEndpoint(destination), protocol };
    if (tcp === undefined || framing === undefined) {
      const damaged = `the capture has only ${payload.length} of its ${length} octets`;
      this.#emit({
        ...moment,
        ...route,
        ...(payload.length < length ? { damaged } : dissector.dissect(payload)),
      });
    } else if (tcp.isSyn || length > 0) {
      const name = `${route.source} ${route.destination}`;
      // A SYN that is no repeat opens a new connection between the same ports.
      if (tcp.isSyn && this.#streams.get(name)?.firstSequence !== tcp.sequence) this.#end(name);
      const stream = this.#take(name) ?? this.#open(dissector, framing, route, tcp);
      if (length > 0) stream.tcp.push({ moment, sequence: tcp.sequence, payload, length });
      this.#keep(name, stream);
    }
  }

  end(): void {
    for (const name of this.#streams.keys()) this.#end(name);
  }

  #open(
    dissector: Dissector,
    framing: Framing,
    route: Route,
    tcp: NonNullable<TransportPacket['tcp']>,
  ): Stream {
    const messages = new MessageCutter(dissector, framing, tcp.isSyn, (dissection, moment) =>
      this.#emit({ ...moment, ...route, ...dissection }),
    );
    return { firstSequence: tcp.sequence, tcp: new TcpStream(tcp.sequence, messages), messages };
  }

  #take(name: string): Stream | undefined {
    const stream = this.#streams.get(name);
    this.#streams.delete(name);
    if (stream !== undefined) this.#held -= heldBy(stream);
    return stream;
  }

  #keep(name: string, stream: Stream): void {
    this.#streams.set(name, stream);
    this.#held += heldBy(stream);
    while (this.#streams.size > MAX_STREAMS || this.#held > MAX_HELD_OCTETS) {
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

function heldBy({ tcp, messages }: Stream): number {
  return tcp.held + messages.held;
}
