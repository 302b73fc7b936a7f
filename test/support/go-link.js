// A TCP relay between a GGSN and a PDF. It records every COPS message, and can delay messages or break the
// connection.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { decodeCops } from '../../dist/protocols/cops/codec.js';
import { readDecision } from '../../dist/protocols/go/decisions.js';
import { readReport } from '../../dist/protocols/go/reports.js';
import { readRequest } from '../../dist/protocols/go/requests.js';
import { until } from './sockets.js';

const READERS = { REQ: readRequest, DEC: readDecision, RPT: readReport };

/** Decodes a COPS message. Adds `name`, such as `DEC gates` or `DRQ 4`, and `go`, the decoded Go content. */
export function describeCops(bytes) {
  const { message = { operation: 'malformed' } } = decodeCops(bytes);
  const go = READERS[message.operation]?.(message);
  const name = [message.operation, go?.kind ?? message.reason?.code ?? message.error?.code].join(' ').trim();
  return { ...message, bytes, go, name };
}

export class GoLink {
  /** Every message except keep-alives, in order. Each has `from`, which is `ggsn` or `pdf`. */
  messages = [];
  #taken = 0;
  #server;
  #ggsn;
  #sockets = new Set();
  /** The deliveries that wait, for each side that is held. */
  #held = new Map();
  #isCut = false;

  static async start(host, pdf) {
    const link = new GoLink();
    link.#server = createServer((socket) => link.#accept(socket, pdf));
    await once(link.#server.listen(0, host), 'listening');
    return link;
  }

  get port() {
    return this.#server.address().port;
  }

  get isConnected() {
    return this.#sockets.size > 0;
  }

  /** Waits for at least `count` messages since the last `take`, and returns all messages since then. */
  async take(count = 0) {
    await until(() => this.messages.length >= this.#taken + count);
    const messages = this.messages.slice(this.#taken);
    this.#taken = this.messages.length;
    return messages;
  }

  /** Like `take`, but returns the messages' names joined by commas. */
  async names(count) {
    return (await this.take(count)).map(({ name }) => name).join(', ');
  }

  /** Holds back the messages from `ggsn` or `pdf` until `release`. They are still recorded at once. */
  hold(from) {
    if (!this.#held.has(from)) this.#held.set(from, []);
  }

  release() {
    for (const deliver of [...this.#held.values()].flat()) deliver();
    this.#held.clear();
  }

  /** Sends the GGSN any octets, as if the PDF had. */
  inject(bytes) {
    this.#ggsn.write(bytes);
  }

  /** Breaks the connection and each new one, until `mend`. What was held is lost. */
  cut() {
    this.#isCut = true;
    this.#held.clear();
    for (const socket of this.#sockets) socket.destroy();
    this.#sockets.clear();
  }

  mend() {
    this.#isCut = false;
  }

  close() {
    this.cut();
    this.#server.close();
  }

  #accept(ggsn, { host, port }) {
    if (this.#isCut) {
      ggsn.destroy();
      return;
    }
    const pdf = connect(port, host);
    this.#ggsn = ggsn;
    this.#relay('ggsn', ggsn, pdf);
    this.#relay('pdf', pdf, ggsn);
  }

  #relay(from, source, destination) {
    let unread = Buffer.alloc(0);
    this.#sockets.add(source);
    source.setNoDelay().on('error', () => {});
    source.on('close', () => {
      this.#sockets.delete(source);
      destination.end();
    });
    source.on('data', (chunk) => {
      unread = Buffer.concat([unread, chunk]);
      while (unread.length >= 8 && unread.length >= unread.readUInt32BE(4)) {
        const bytes = unread.subarray(0, Math.max(unread.readUInt32BE(4), 8));
        unread = unread.subarray(bytes.length);
        const message = { ...describeCops(bytes), from };
        if (message.name !== 'KA') this.messages.push(message);
        const deliver = () => destination.write(bytes);
        if (this.#held.has(from)) this.#held.get(from).push(deliver);
        else deliver();
      }
    });
  }
}
