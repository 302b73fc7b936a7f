// The SGSNs of the model-based test. Unlike the lab's, they take the lowest free TEID, can give up or delete an
// activation that is under way, and repeat a request only while their path is impaired.

import { parseAddress } from '../../../dist/net/address.js';
import { bindUdp } from '../../../dist/net/transport/udp.js';
import { isAccepted } from '../../../dist/protocols/gtp/causes.js';
import { decodeElements } from '../../../dist/protocols/gtp/elements.js';
import { decodeGtp, G_PDU } from '../../../dist/protocols/gtp/header.js';
import { encodeMessage, GTP_C_PORT, MessageType } from '../../../dist/protocols/gtp/message-types.js';
import { policyCodeIn } from '../../../dist/protocols/gtp/pco.js';
import { GTP_U_PORT } from '../far-end.js';

const [ACCEPTED, NON_EXISTENT] = [128, 192];
const T3_RESPONSE = 2;

export function lowestFree(first, used) {
  let value = first;
  while (used.includes(value)) value++;
  return value;
}

export class Sgsn {
  /** The `Ue`s that it serves. */
  ues = new Set();
  /** While it is set, each GTP-C datagram in either direction is given to it as a function that delivers it. */
  impair;
  /** While it is set, the GGSN's requests are lost. */
  ignoresRequests = false;
  /** The requests that the GGSN has answered, each with the octets of the `request` and of the `response`. */
  answered = [];
  #restartCounter = 0;
  #sequence = 0;
  /** What takes the response to each outstanding request, by sequence number. */
  #pending = new Map();
  /** The responses to the GGSN's requests, by their octets (TS 29.060 §7.6). */
  #responses = new Map();
  #gn;
  #control;
  #user;

  /** `onDownlink` gets each G-PDU, and the context that has its TEID if there is one. */
  static async start(address, gn, onDownlink) {
    const sgsn = Object.assign(new Sgsn(), { address: parseAddress(address) });
    sgsn.#gn = gn;
    sgsn.#control = await bindUdp({ address: sgsn.address, port: GTP_C_PORT });
    sgsn.#user = await bindUdp({ address: sgsn.address, port: GTP_U_PORT });
    sgsn.#control.on('message', (datagram) => sgsn.#pass(() => sgsn.#receive(datagram)));
    sgsn.#user.on('message', (datagram) => {
      const owner = sgsn.contexts.find(({ teids }) => teids.downlink === datagram.readUInt32BE(4));
      if (datagram[1] === G_PDU) onDownlink(datagram, owner);
    });
    return sgsn;
  }

  get contexts() {
    return [...this.ues].flatMap(({ contexts }) => [...contexts]);
  }

  /** What each Create and Update PDP Context Request says of its sender. */
  get identity() {
    return { recovery: this.#restartCounter, gsnAddress: this.address, userAddress: this.address };
  }

  freeDataTeid() {
    const used = this.contexts.map(({ teids }) => teids.downlink);
    return lowestFree(1, used);
  }

  freeControlTeid() {
    const used = [...this.ues].map(({ controlTeid }) => controlTeid);
    return lowestFree(1, used);
  }

  /** Gives the elements of a response that accepts. A refusal is thrown, with its `cause` and `policyCode`. */
  async request(type, teid, elements) {
    this.#sequence = (this.#sequence + 1) & 0xffff;
    const request = encodeMessage(type, teid, this.#sequence, elements);
    const response = await this.exchange(request);
    const answer = decodeElements(decodeGtp(response).payload).elements;
    if (type === MessageType.echoRequest) return answer;
    this.answered.push({ request, response });
    if (isAccepted(answer.cause)) return answer;
    const refusal = { cause: answer.cause, policyCode: policyCodeIn(answer.pco) };
    throw Object.assign(new Error(`the GGSN refused message ${type}: ${JSON.stringify(refusal)}`), refusal);
  }

  /** Sends the octets of a request, and gives those of its response. */
  exchange(request) {
    const timer = this.impair && setInterval(() => this.#send(request), T3_RESPONSE).unref();
    this.#send(request);
    return new Promise((resolve) =>
      this.#pending.set(request.readUInt16BE(8), (response) => {
        clearInterval(timer);
        resolve(response);
      }),
    );
  }

  /** By its response, each end has read all that the other sent before. */
  echo() {
    return this.request(MessageType.echoRequest, 0, {});
  }

  forgetAll() {
    for (const ue of this.ues) ue.forget();
    this.#pending.clear();
    this.#responses.clear();
    this.answered = [];
  }

  /** Without a word to the GGSN. */
  restart() {
    this.forgetAll();
    this.#restartCounter = (this.#restartCounter + 1) % 256;
  }

  close() {
    for (const settle of this.#pending.values()) settle(Buffer.alloc(0));
    this.impair = () => {};
    this.#control.close();
    this.#user.close();
  }

  #pass(deliver) {
    if (this.impair) this.impair(deliver);
    else deliver();
  }

  #send(datagram) {
    this.#pass(() => this.#control.send(datagram, GTP_C_PORT, this.#gn));
  }

  #receive(datagram) {
    const { type, teid, sequence, payload } = decodeGtp(datagram);
    if (type !== MessageType.updateRequest && type !== MessageType.deleteRequest) {
      this.#pending.get(sequence)?.(datagram);
      this.#pending.delete(sequence);
    } else if (!this.ignoresRequests) {
      const key = datagram.toString('latin1');
      if (!this.#responses.has(key))
        this.#responses.set(key, this.#serve(type, teid, sequence, decodeElements(payload).elements));
      this.#send(this.#responses.get(key));
    }
  }

  #serve(type, teid, sequence, { nsapi, teardown, qos }) {
    const context = this.contexts.find((each) => each.ue.controlTeid === teid && each.nsapi === nsapi);
    if (context === undefined) return encodeMessage(type + 1, 0, sequence, { cause: NON_EXISTENT });
    if (type === MessageType.updateRequest) context.qos = qos ?? context.qos;
    else if (teardown) context.ue.forget();
    else context.forget();
    return encodeMessage(type + 1, context.ue.ggsnTeid, sequence, { cause: ACCEPTED, qos });
  }
}
