import { once } from 'node:events';
import { connect, createServer } from 'node:net';

const OTHER_SIDE = { client: 'server', server: 'client' };

/** A TCP relay that knows no protocol. It can break, stop reading what one side sends, or hold that back. */
export class Relay {
  isCut = false;
  /** The octets that have passed on the latest connection. */
  seen = [];
  /** Makes a function for one side of a new connection, which turns each chunk into the octets to pass on. */
  newFilter = () => (chunk) => chunk;
  #server;
  /** Each has the socket towards the `client`, that towards the `server`, and what is `held` of each side. */
  #pairs = new Set();

  static async start(host, target) {
    const relay = new Relay();
    relay.#server = createServer((client) => relay.#accept(client, target));
    await once(relay.#server.listen(0, host), 'listening');
    return Object.assign(relay, { host, port: relay.#server.address().port });
  }

  get isConnected() {
    return this.#pairs.size > 0;
  }

  /** Breaks the connection and each new one, until `mend`. What is on its way is lost. */
  cut() {
    this.isCut = true;
    for (const pair of this.#pairs) this.#end(pair);
  }

  mend() {
    this.isCut = false;
  }

  /** What the `client` or the `server` sends stays in the kernel, and so does its end. */
  stall(side) {
    for (const pair of this.#pairs) pair[side].pause();
  }

  resume(side) {
    for (const pair of this.#pairs) pair[side].resume();
  }

  /** Keeps what that side sends, until `release` passes all of it on in one write. */
  hold(side) {
    for (const { held } of this.#pairs) held[side] ??= [];
  }

  release(side) {
    for (const pair of this.#pairs) {
      const chunks = pair.held[side] ?? [];
      pair.held[side] = undefined;
      if (chunks.length > 0) pair[OTHER_SIDE[side]].write(Buffer.concat(chunks));
    }
  }

  /** Sends octets as if that side had. */
  inject(side, bytes) {
    for (const pair of this.#pairs) pair[OTHER_SIDE[side]].write(bytes);
  }

  /**
   * Breaks the connection for the client alone. Gives a function that delivers what was held of the client's
   * data, and resolves when the server has closed its end.
   */
  abandon() {
    const [pair] = this.#pairs;
    const closed = new Promise((resolve) => pair.server.once('close', resolve));
    this.#pairs.delete(pair);
    pair.isAbandoned = true;
    pair.client.destroy();
    return () => {
      pair.server.end(Buffer.concat(pair.held.client));
      return closed;
    };
  }

  close() {
    this.cut();
    this.#server.close();
  }

  #accept(client, { host, port }) {
    if (this.isCut) {
      client.destroy();
      return;
    }
    const pair = { client, server: connect(port, host), held: {}, isAbandoned: false };
    this.#pairs.add(pair);
    this.seen = [];
    for (const side of ['client', 'server']) {
      const [from, to, filter] = [pair[side], pair[OTHER_SIDE[side]], this.newFilter(side)];
      from.setNoDelay().on('error', () => {});
      from.on('data', (chunk) => {
        if (pair.isAbandoned) return;
        this.seen.push(chunk);
        if (pair.held[side]) pair.held[side].push(filter(chunk));
        else to.write(filter(chunk));
      });
      from.on('close', () => {
        this.#pairs.delete(pair);
        if (!pair.isAbandoned) to.end(() => to.destroy());
      });
    }
  }

  #end(pair) {
    pair.client.destroy();
    pair.server.destroy();
    this.#pairs.delete(pair);
  }
}
