import { setImmediate } from 'node:timers/promises';
import test from 'ava';
import { parsePrefix } from '../../../dist/net/prefix.js';
import { Framer } from '../../../dist/net/transport/framer.js';
import { messageLength } from '../../../dist/protocols/diameter/codec.js';
import { setUp } from '../../gq/pdf.js';
import { until } from '../../support/sockets.js';
import {
  aar,
  avp,
  avp3gpp,
  cer,
  connectPeer,
  GQ,
  message,
  openPeer,
  origin,
  peerRequest,
  request,
  str,
} from './handmade.js';

const RELAY = [avp(258, 0xffffffff)];

test('a stream may be split at any octet', (t) => {
  const messages = [cer(), aar('one'), str('one')];
  const stream = Buffer.concat(messages);
  for (let at = 0; at <= stream.length; at++) {
    const framer = new Framer(20, (header) => messageLength(header, 4096));
    const found = [];
    for (const chunk of [stream.subarray(0, at), stream.subarray(at)]) {
      framer.push(chunk);
      for (let next = framer.next(); next; next = framer.next()) found.push(next);
    }
    t.deepEqual(found, messages);
  }
});

for (const [manner, size] of [
  ['an octet at a time', 1],
  ['all at once', 4096],
]) {
  test(`messages that come ${manner} are answered`, async (t) => {
    const peer = await connectPeer(t, (await setUp(t)).port);
    const messages = [cer(), aar('one'), str('one')];
    const stream = Buffer.concat(messages);
    for (let at = 0; at < stream.length; at += size) {
      await peer.send(stream.subarray(at, at + size));
      await setImmediate();
    }
    for (const sent of messages) t.is((await peer.answerTo(sent)).result, 2001);
  });
}

const BAD_HEADERS = [
  ['too long', '01fffffc', 5015, /16777212 octets is over the limit of 262144/],
  ['shorter than itself', '01000010', 5015, /impossible/],
  ['of a length that is no multiple of 4', '01000015', 5015, /impossible/],
  ['of version 2', '02000014', 5011, /version 2/],
];

for (const [fault, start, result, text] of BAD_HEADERS) {
  test(`a header ${fault} is refused with no body awaited, and ends the connection`, async (t) => {
    const peer = await openPeer(t, (await setUp(t)).port);
    const header = aar('one').subarray(0, 20);
    header.write(start, 'hex');
    const answer = await peer.ask(header);
    t.is(answer.result, result);
    t.regex(answer.text, text);
    await peer.closed();
  });
}

test('a stranger is dropped for a long header, for a request before its CER, and for silence', async (t) => {
  const { port, clock, logged, sessions } = await setUp(t);
  const [silent, long, early] = [
    await connectPeer(t, port),
    await connectPeer(t, port),
    await connectPeer(t, port),
  ];
  await long.send(Buffer.concat([Buffer.from('01002004', 'hex'), cer().subarray(4, 20)]));
  await long.closed();
  await early.send(aar('one'));
  await early.closed();
  await clock.advance(10_000);
  await silent.closed();
  t.deepEqual(
    logged.map(({ msg }) => msg.replace(/^Diameter from \S+ /, '')),
    [
      'a message of 8196 octets is over the limit of 8192 (result 5015)',
      'command 265 came before the capabilities exchange',
      'the connection did not open within 10s',
    ],
  );
  t.is(sessions(), 0);
});

test('a peer needs an application in common, at top level, in a group, or as a relay', async (t) => {
  const { port } = await setUp(t);
  const offer = async (avps) => (await (await connectPeer(t, port)).ask(cer(undefined, avps))).result;
  t.is(await offer([avp(260, [avp(266, 10415), avp(258, GQ)])]), 2001);
  t.is(await offer(RELAY), 2001);
  t.is(await offer([avp(258, 4)]), 5010);
  t.is(await offer([avp(258, GQ), avp(299, 1)]), 5017);
});

test('only listed peers are admitted, each at its own addresses', async (t) => {
  const peers = [
    { host: 'af.ims.test', addresses: [parsePrefix('127.0.0.1')] },
    { host: 'far.ims.test', addresses: [parsePrefix('192.0.2.0/24')] },
  ];
  const { port, sessions } = await setUp(t, { peers });
  await openPeer(t, port, 'AF.ims.test');
  for (const host of ['far.ims.test', 'other.ims.test']) {
    const peer = await connectPeer(t, port);
    t.like(await peer.ask(Buffer.concat([cer(host), aar('one', [], { host })])), {
      result: 3010,
      flags: 0x20,
    });
    await peer.closed();
  }
  t.is(sessions(), 0);
});

test('only a peer that is listed as a relay may speak for another host', async (t) => {
  const { port } = await setUp(t, {
    peers: [{ host: 'relay.test', relay: true }, { host: 'pretender.test' }],
  });
  t.is((await (await openPeer(t, port, 'pretender.test', RELAY)).ask(aar('one'))).result, 5003);
  t.is((await (await openPeer(t, port, 'relay.test', RELAY)).ask(aar('one'))).result, 2001);
});

const nested = (depth) => avp3gpp(508, depth === 0 ? [] : [nested(depth - 1)]);
const UNKNOWN = avp(9999, 'x');
const TWICE = avp3gpp(505, 'second');

/** Each is a request, its result (RFC 6733 §7.1), and the content of Failed-AVP. */
const REFUSALS = {
  'an unknown command': [request(999, 'one'), 3001],
  'another host': [aar('one', [avp(293, 'other.lab.test')]), 3002],
  'another realm': [aar('one', [], { realm: 'other.test' }), 3003],
  'an unknown application': [aar('one', [], { application: 4 }), 3007],
  'the E flag': [aar('one', [], { flags: 0xe0 }), 3008],
  'an unknown mandatory AVP': [aar('one', [UNKNOWN]), 5001, UNKNOWN],
  'one in a group': [aar('one', [avp3gpp(517, [avp3gpp(518, 1), UNKNOWN])]), 5001, UNKNOWN],
  'an unknown session': [str('one'), 5002],
  'a value out of range': [aar('one', [avp3gpp(513, 6)]), 5004, avp3gpp(513, 6)],
  'a Session-Id that is not UTF-8': [aar(Buffer.of(0xff)), 5004, avp(263, Buffer.of(0xff))],
  'groups nested without end': [aar('one', [nested(100)]), 5004, nested(92)],
  'no Auth-Application-Id': [message(265, [avp(263, 'one'), ...origin(), avp(283, 'x')]), 5005, avp(258, 0)],
  'no Media-Component-Number': [aar('one', [avp3gpp(517, [])]), 5005, avp3gpp(518, 0)],
  'no Termination-Cause': [request(275, 'one'), 5005, avp(295, 0)],
  'an AVP given twice': [aar('one', [avp3gpp(505, 'first'), TWICE]), 5009, TWICE],
  'a short number': [aar('one', [avp3gpp(523, 'ab')]), 5014, avp3gpp(523, 'ab')],
  'an AVP longer than its message': [aar('one', [Buffer.from('0000001940000100', 'hex')]), 5014, avp(25, '')],
};

for (const [fault, [sent, result, failed]] of Object.entries(REFUSALS)) {
  test(`${fault} gets ${result}, and the connection goes on`, async (t) => {
    const { port, sessions } = await setUp(t, { originRealm: 'lab.test' });
    const peer = await openPeer(t, port);
    const answer = await peer.ask(sent);
    t.like(answer, { result, flags: result < 4000 ? 0x60 : 0x40, command: sent.readUIntBE(5, 3) });
    t.deepEqual(answer.failed, failed);
    t.truthy(answer.text);
    t.is(sessions(), 0);
    t.is((await peer.ask(aar('two', [avp(9999, 'x', { flags: 0 })]))).result, 2001);
  });
}

test('an answer has Session-Id first, the identifiers of its request, and Proxy-Info in order', async (t) => {
  const peer = await openPeer(t, (await setUp(t)).port);
  const proxies = ['a', 'b'].map((name) => avp(284, [avp(280, name), avp(33, name)]));
  const sent = aar('one', proxies);
  const { bytes } = await peer.ask(sent);
  t.deepEqual(bytes.subarray(5, 32), sent.subarray(5, 32));
  t.true(bytes.includes(Buffer.concat(proxies)));
});

test('no damage to one octet of a request goes unanswered', async (t) => {
  const peer = await openPeer(t, (await setUp(t)).port);
  const flow = avp3gpp(519, [avp3gpp(509, 1), avp3gpp(507, 'permit out 17 from any to 10.0.0.1 5000')]);
  const sound = () => aar('one', [avp3gpp(517, [avp3gpp(518, 1), flow, avp3gpp(511, 2)]), avp3gpp(513, 2)]);
  const damaged = [];
  for (let at = 20; at < sound().length; at++)
    for (const mask of [0x01, 0x80, 0xff])
      damaged.push(sound().map((octet, i) => (i === at ? octet ^ mask : octet)));
  await peer.send(Buffer.concat(damaged));
  for (const sent of damaged) t.not((await peer.answerTo(sent)).result, 5012);
});

test('a silent peer is probed, and dropped if it stays silent (RFC 3539 §3.4.1)', async (t) => {
  const { port, clock, disconnections } = await setUp(t, { timers: { watchdog: 30_000 } });
  const peer = await openPeer(t, port);
  await clock.advance(27_900);
  await peer.flush();
  t.deepEqual(peer.received, []);
  await clock.advance(32_100);
  const probe = await peer.nextRequest();
  t.like(probe, { command: 280, flags: 0x80, application: 0 });
  await peer.answer(probe);
  await peer.flush();
  await clock.advance(83_000);
  t.deepEqual(disconnections(), []);
  await clock.advance(13_100);
  await peer.closed();
  t.is(disconnections()[0].why, 'the peer does not answer the watchdog');
});

test('a DPR is answered, and ends the connection', async (t) => {
  const { port, disconnections } = await setUp(t);
  const peer = await openPeer(t, port);
  t.is((await peer.ask(peerRequest(282, [...origin(), avp(273, 1)]))).result, 2001);
  await peer.closed();
  t.is(disconnections()[0].why, 'the peer disconnected (busy)');
});

test('a server that stops sends DPR, and leaves no timer', async (t) => {
  const { pdf, port, clock } = await setUp(t);
  const peer = await openPeer(t, port);
  await peer.ask(aar('one'));
  const stopped = pdf.stop();
  const disconnection = await peer.nextRequest();
  t.like(disconnection, { command: 282, flags: 0x80 });
  t.is(disconnection.avps[273].readUInt32BE(0), 0);
  await peer.answer(disconnection);
  await stopped;
  await until(() => clock.pending === 0);
});
