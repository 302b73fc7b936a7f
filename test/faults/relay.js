import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** A TCP relay that knows no protocol. It can break, or stop reading what one side sends. */
export class Relay {
  isCut = false;
  /** The octets that have passed on the latest connection. */
  seen = [];
  #server;
  /** Each has the socket towards the `client` and that towards the `server`. */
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

  close() {
    this.cut();
    this.#server.close();
  }

  #accept(client, { host, port }) {
    if (this.isCut) {
      client.destroy();
      return;
    }
    const pair = { client, server: connect(port, host) };
    this.#pairs.add(pair);
    this.seen = [];
    for (const [from, to] of [
      [client, pair.server],
      [pair.server, client],
    ]) {
      from.setNoDelay().on('error', () => {});
      from.on('data', (chunk) => {
        this.seen.push(chunk);
        to.write(chunk);
      });
      from.on('close', () => {
        this.#pairs.delete(pair);
        to.end(() => to.destroy());
      });
    }
  }

  #end(pair) {
    pair.client.destroy();
    pair.server.destroy();
    this.#pairs.delete(pair);
  }
}
