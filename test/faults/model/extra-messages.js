// Messages that the relays add to Gq and Go. Each is lawful, and none may change anything.

import assert from 'node:assert/strict';
import { decodeCops, encodeCops } from '../../../dist/protocols/cops/codec.js';
import { Base } from '../../../dist/protocols/diameter/base.js';
import { decodeDiameter } from '../../../dist/protocols/diameter/codec.js';
import { encodeReport } from '../../../dist/protocols/go/reports.js';
import { until } from '../../support/sockets.js';

const [REQUEST_FLAG, RETRANSMITTED_FLAG] = [0x80, 0x10];
const GO_CLIENT_TYPE = 0x8009;

/** Makes a relay's filter, which passes on the messages that `replace` gives for each whole one. */
function messageFilter(lengthOf, replace) {
  let rest = Buffer.alloc(0);
  return (chunk) => {
    const messages = [];
    rest = Buffer.concat([rest, chunk]);
    while (rest.length >= 8 && rest.length >= lengthOf(rest)) {
      messages.push(...replace(rest.subarray(0, lengthOf(rest))));
      rest = rest.subarray(lengthOf(rest));
    }
    return Buffer.concat(messages);
  };
}

const hopByHopOf = (message) => message.readUInt32BE(12);
const endToEndOf = (message) => message.readUInt32BE(16);
const resultOf = (answer) => decodeDiameter(answer).avps.optional(Base.resultCode);

/** Sends answered requests again, as an agent does after a failover (RFC 6733 §5.5.4). */
export class DiameterDuplicates {
  /** Each has the `side` that sent the `request`, and its `answer`. */
  answered = [];
  /** By End-to-End Identifier. */
  #requests = { client: new Map(), server: new Map() };
  /** The answer to each duplicate, once it has come, by Hop-by-Hop Identifier. */
  #duplicates = new Map();

  newFilter = (side) =>
    messageFilter(
      (bytes) => bytes.readUIntBE(1, 3),
      (message) => this.#note(side, message),
    );

  /** For when a node may have forgotten them: after a restart, or four minutes (RFC 6733 §3). */
  forget() {
    this.answered = [];
  }

  async repeat(relay, { side, request, answer }) {
    const duplicate = Buffer.from(request);
    const hopByHop = (hopByHopOf(request) ^ 0x8000_0000) >>> 0;
    duplicate[4] |= RETRANSMITTED_FLAG;
    duplicate.writeUInt32BE(hopByHop, 12);
    this.#duplicates.set(hopByHop, undefined);
    relay.inject(side, duplicate);
    await until(() => this.#duplicates.get(hopByHop));
    const [first, second] = [answer, this.#duplicates.get(hopByHop)].map(resultOf);
    this.#duplicates.delete(hopByHop);
    assert.equal(
      second,
      first,
      `command ${request.readUIntBE(5, 3)} got ${first}, and its duplicate ${second}`,
    );
  }

  #note(side, message) {
    const isOfBaseProtocol = message.readUInt32BE(8) === 0;
    if (isOfBaseProtocol) return [message];
    if (message[4] & REQUEST_FLAG) this.#requests[side].set(endToEndOf(message), message);
    else if (this.#duplicates.has(hopByHopOf(message))) {
      this.#duplicates.set(hopByHopOf(message), message);
      return [];
    } else {
      const sender = side === 'client' ? 'server' : 'client';
      this.answered.push({
        side: sender,
        request: this.#requests[sender].get(endToEndOf(message)),
        answer: message,
      });
      this.#requests[sender].delete(endToEndOf(message));
    }
    return [message];
  }
}

/** While it is on, a Failure report that answers no decision precedes each report (RFC 3084 §3.3). */
export class UnsolicitedReports {
  isOn = false;

  newFilter = () =>
    messageFilter(
      (bytes) => bytes.readUInt32BE(4),
      (bytes) => {
        const { operation, handle, solicited } = this.isOn ? decodeCops(bytes).message : {};
        if (operation !== 'RPT' || !solicited) return [bytes];
        const report = { ...encodeReport(handle, { kind: 'failure' }), solicited: false };
        return [encodeCops(GO_CLIENT_TYPE, report), bytes];
      },
    );
}
