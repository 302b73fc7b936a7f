// Mutated messages for a running GGSN and PDF, which must then still carry a call. A mutated message may name
// any address, so these run only through `inNamespace`.

import assert from 'node:assert/strict';
import { connect } from 'node:net';
import { parseEndpoint } from '../../dist/net/address.js';
import { Framer } from '../../dist/net/transport/framer.js';
import { decodeCops, encodeCops } from '../../dist/protocols/cops/codec.js';
import { readDecision } from '../../dist/protocols/go/decisions.js';
import { imsiOf, openSgsn } from '../ggsn/network.js';
import { aar, avp, cer, GQ, origin, peerRequest, RX, read } from '../protocols/diameter/handmade.js';
import { bound, placeCall, startCall } from '../support/go-network.js';
import { Type } from '../support/gtp.js';
import { media } from '../support/media.js';
import { authorisation, gate, startScriptedNetwork } from '../support/scripted-pdf.js';
import { until } from '../support/sockets.js';
import { AVPS, COPS, COPS_OBJECTS, DIAMETER, GTP_C } from './formats.js';
import { Mutator } from './mutation.js';
import { afMessages, onGo, PCO, pdfMessages, pepMessages, QOS_PROFILES, tfts } from './seeds.js';

/** So many messages meet the same contexts and sessions. */
const ROUND = 8;
const ACCEPTED = 128;
const SUCCESS = 2001;

/** What the helpers need of ava. They call `fail` for whatever a server logs as an error. */
const t = { teardown() {}, fail: (text) => process.nextTick(() => assert.fail(text)) };

const handleOf = (number) => number.toString(16).padStart(8, '0');

/** Gives a function that mutates one of some seeds. A process that fails shows the last inputs. */
function mutating(seed, format, body) {
  const mutator = new Mutator(seed);
  const recent = [];
  process.on('uncaughtExceptionMonitor', () => {
    for (const input of recent)
      console.error(`input of ${input.length} octets: ${input.toString('hex', 0, 400)}`);
  });
  return (seeds) => {
    const sound = mutator.pick(seeds);
    mutator.learn(format, sound);
    // A stream's header is kept sound, since a wrong length would swallow the messages behind it.
    const { head, body: contents } = format.read(sound);
    const input = body ? format.write(head, mutator.mutate(body, contents)) : mutator.mutate(format, sound);
    recent.splice(0, recent.push(input) - ROUND);
    return input;
  };
}

async function checkCall({ pdf, ggsn }) {
  const phone = await ggsn.attach();
  const { voice } = await placeCall(pdf, phone);
  assert.equal(await phone.gates(voice, 5000), 'open');
}

/** A peer that connects again when it is dropped. `send` gives the replies up to the one to its probe. */
function streamPeer({ host, port, headerLength, lengthOf, opening, probe, isProbeReply }) {
  let socket;
  let replies = [];
  let wake;
  function open() {
    const framer = new Framer(headerLength, lengthOf);
    socket = connect(port, host).setNoDelay();
    socket.on('error', () => {}).on('close', () => wake());
    socket.on('data', (chunk) => {
      framer.push(chunk);
      for (let reply = framer.next(); reply; reply = framer.next()) {
        if (isProbeReply(reply)) wake();
        else replies.push(reply);
      }
    });
    return exchange(opening);
  }
  function exchange(bytes) {
    replies = [];
    socket.write(Buffer.concat([bytes, probe]));
    return new Promise((resolve) => (wake = () => resolve(replies)));
  }
  return async (bytes) => {
    if (socket === undefined || socket.closed) await open();
    return exchange(bytes);
  };
}

async function ggsnGtp({ seed, inputs }) {
  const network = await startCall(t);
  const { pdf, ggsn } = network;
  const sgsn = await openSgsn(network.network.newHost(), ggsn.gn);
  const mutate = mutating(seed, GTP_C);
  let accepted = 0;
  for (let round = 0; round < inputs / ROUND; round++) {
    const imsi = imsiOf(1000 + round);
    const { cause, teidControl, ipv4 } = await sgsn.create({ imsi });
    assert.equal(cause, ACCEPTED);
    const templates = tfts(pdf.open({ components: [media(1, { ue: ipv4 })] }).token);
    const more = { pco: PCO, qos: QOS_PROFILES[1] };
    const requests = [
      ...['ipv4', 'ipv6', 'ipv4v6'].map((type) => [
        Type.create,
        0,
        sgsn.primary({ imsi, nsapi: 7, endUserAddress: { type }, commonFlags: 0x80, ...more }),
      ]),
      ...[0, 0, 1, 1].map((at) => [
        Type.create,
        teidControl,
        sgsn.secondary({ tft: templates[at], ...more }),
      ]),
      ...templates.map((tft, at) => [
        Type.update,
        teidControl,
        sgsn.modification({ nsapi: 5 + (at % 2), tft, ...more }),
      ]),
      [Type.delete, teidControl, { nsapi: 6, teardown: false }],
    ];
    sgsn.control.received.length = 0;
    for (let count = 0; count < ROUND; count++)
      await sgsn.send(mutate(requests.map((request) => sgsn.build(...request))));
    // A socket may overflow, so the question is repeated.
    const isEchoed = () => sgsn.received(Type.echo + 1).length > 0;
    await until(() => isEchoed() || void sgsn.send(sgsn.build(Type.echo, 0)));
    accepted += sgsn.control.received.filter((reply) => reply[12] === 1 && reply[13] === ACCEPTED).length;
  }
  assert.equal(await network.gates(network.voice, 5000), 'open');
  await checkCall(network);
  return accepted;
}

async function ggsnGo({ seed, inputs }) {
  const { pdf, ggsn, link } = await startScriptedNetwork(t);
  const mutate = mutating(seed, COPS, COPS_OBJECTS);
  let probes = 2 ** 31;

  /** A GGSN answers a question about a handle that it does not know. */
  async function deliver(bytes) {
    const [downs, handle] = [ggsn.count('the Go interface is down'), handleOf(++probes)];
    const isDown = () => ggsn.count('the Go interface is down') > downs;
    link.inject(Buffer.concat([bytes, onGo({ operation: 'SSQ', handle })]));
    await until(() => isDown() || link.messages.some((message) => message.handle === handle));
    if (!isDown()) return;
    await until(() => !link.isConnected);
    await ggsn.reconnect();
  }

  async function request() {
    const phone = await ggsn.attach();
    await link.take();
    const activation = phone.primary.activateSecondary(bound(pdf));
    activation.catch(() => {});
    const [{ handle }] = (await link.take(1)).filter(({ name }) => name === 'REQ request');
    return { ...phone, activation, handle };
  }

  const first = await request();
  pdf.answer(first.handle, authorisation());
  await first.activation;
  for (let round = 0; round < inputs / ROUND; round++) {
    await deliver(Buffer.of());
    const { handle } = await request();
    const [sound, gates, ...others] = pdfMessages(handle).filter((message) => message[1] <= 5);
    const unsolicited = Buffer.concat([Buffer.of(0x10), sound.subarray(1)]);
    await deliver(round % 2 === 0 ? mutate([sound]) : Buffer.concat([sound, mutate([gates])]));
    for (let count = 1; count < ROUND; count++)
      await deliver(mutate(count < ROUND - 2 ? [unsolicited, gates] : others));
  }
  const accepted = link.messages.filter(({ name }) => name === 'RPT success').length;

  await deliver(Buffer.of());
  const last = await request();
  const filters = ['in 17 from any to any 5000', 'out 17 from any to any 5000'];
  pdf.answer(last.handle, authorisation(filters.map((text, at) => gate(at + 1, `permit ${text}`, true))));
  assert.equal(await last.gates(await last.activation, 5000), 'open');
  return accepted;
}

async function pdfGo({ seed, inputs }) {
  const network = await startCall(t);
  const { pdf } = network;
  const mutate = mutating(seed, COPS, COPS_OBJECTS);
  const send = streamPeer({
    ...pdf,
    headerLength: 8,
    lengthOf: (header) => header.readUInt32BE(4),
    opening: Buffer.concat([onGo({ operation: 'OPN', pepId: 'mutated' }), pepMessages(handleOf(1))[2]]),
    probe: encodeCops(0, { operation: 'KA' }),
    isProbeReply: (reply) => reply[1] === 9,
  });
  let accepted = 0;
  for (let round = 0; round < inputs / ROUND; round++) {
    const session = pdf.open({ components: [media(1, { ue: '10.99.0.2' })] });
    const seeds = pepMessages(handleOf(2 + round), session.token);
    if (round % 2 === 0) await send(seeds[0]);
    for (let count = 0; count < ROUND; count++) {
      const replies = await send(mutate(seeds));
      const decisions = replies
        .map((reply) => decodeCops(reply).message)
        .filter(({ operation }) => operation === 'DEC');
      accepted += decisions.filter((decision) => readDecision(decision).kind === 'authorise').length;
    }
  }
  assert.equal(await network.gates(network.voice, 5000), 'open');
  await checkCall(network);
  return accepted;
}

async function pdfGq({ seed, inputs }) {
  const network = await startCall(t, { pdf: { gq: { listen: parseEndpoint('127.0.0.1:0') } } });
  const mutate = mutating(seed, DIAMETER, AVPS);
  const probe = peerRequest(280, origin());
  const send = streamPeer({
    host: '127.0.0.1',
    port: network.pdf.gqPort,
    headerLength: 20,
    lengthOf: (header) => header.readUIntBE(1, 3),
    opening: cer(undefined, [avp(258, GQ), avp(258, RX)]),
    probe,
    isProbeReply: (reply) => reply.readUInt32BE(12) === probe.readUInt32BE(12),
  });
  let successes = 0;
  const ask = async (bytes) => {
    // An answer that the PDF has to think about may come behind the probe's.
    const replies = [...(await send(bytes)), ...(await send(Buffer.of()))];
    successes += replies.filter(
      (reply) => reply.readUIntBE(5, 3) === 265 && read(reply).result === SUCCESS,
    ).length;
  };
  for (let round = 0; round < inputs / ROUND; round++) {
    const seeds = afMessages(`af.ims.test;${round}`);
    for (let count = 0; count < ROUND; count++) await ask(mutate(count < 2 ? [seeds[0], seeds[2]] : seeds));
  }
  const accepted = successes;
  await ask(aar('af.ims.test;sound'));
  assert.equal(successes, accepted + 1);
  assert.equal(await network.gates(network.voice, 5000), 'open');
  await checkCall(network);
  return accepted;
}

const SCENARIOS = { 'ggsn-gtp-c': ggsnGtp, 'ggsn-go': ggsnGo, 'pdf-go': pdfGo, 'pdf-gq': pdfGq };

/** Gives, by name, how many messages were granted. */
export async function inTurn({ names, ...plan }) {
  const accepted = {};
  for (const name of names) {
    console.error(name);
    accepted[name] = await SCENARIOS[name](plan);
  }
  return accepted;
}
