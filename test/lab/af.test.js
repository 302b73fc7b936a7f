import test from 'ava';
import { SILENT } from '../../dist/base/log.js';
import { LabCall } from '../../dist/lab/af/call.js';
import { startAf } from '../../dist/lab/index.js';
import { makePlan } from '../../dist/lab/testbed/plan.js';
import { startTestbed } from '../../dist/lab/testbed/testbed.js';
import { formatEndpoint } from '../../dist/net/address.js';
import { decodeDiameter, isRequest } from '../../dist/protocols/diameter/codec.js';
import { NoAnswerError } from '../../dist/protocols/diameter/results.js';
import { readToken } from '../../dist/protocols/go/token.js';
import { readServiceInformation } from '../../dist/protocols/gq/service-avps.js';
import { testNeeding } from '../support/needs.js';
import { text2pcap, tshark } from '../support/tshark.js';

const [AA, SESSION_TERMINATION] = [265, 275];

const sdp = (address, port, ...lines) =>
  ['v=0', `c=IN IP4 ${address}`, `m=audio ${port} RTP/AVP 97`, 'b=AS:41', ...lines].join('\r\n');
const own = (...lines) => sdp('10.45.0.2', 50330, ...lines);
const far = (...lines) => sdp('198.51.100.7', 49170, ...lines);

const plan = makePlan({});
let testbed;
test.before(async () => {
  testbed = await startTestbed(plan, { log: SILENT, tap() {} });
});
test.after.always(() => testbed.stop());

let afs = 0;

/** A call on an AF of its own. `requests` gives what it has sent since the last time, in short. */
async function newCall(t, options) {
  const messages = [];
  const tap = ({ bytes }) => messages.push(Buffer.from(bytes));
  const af = await startAf({ pdf: formatEndpoint(plan.gq), host: `af${++afs}.lab.test`, tap });
  t.teardown(af.close);
  messages.length = 0;
  const requests = () =>
    messages
      .splice(0)
      .map(decodeDiameter)
      .filter((message) => isRequest(message) && [AA, SESSION_TERMINATION].includes(message.command))
      .map(({ command, avps }) => {
        if (command === SESSION_TERMINATION) return 'STR';
        const { components = [], severalDialogues } = readServiceInformation(avps);
        return [
          'AAR',
          ...components.map(({ status }) => status),
          ...(severalDialogues ? ['forked'] : []),
        ].join(' ');
      });
  return { af, call: af.addCall(options), messages, requests };
}

async function confirmedCall(t, options) {
  const made = await newCall(t, options);
  await made.call.offer(own(), { from: 'ue' });
  await made.call.confirm({ answer: far() });
  t.deepEqual(made.requests(), ['AAR enabled']);
  return made;
}

async function bind(call) {
  const primary = await testbed.sgsn.addUe().activate();
  return primary.activateSecondary({ bindings: [{ token: call.token, flows: [{ component: 1, flow: 1 }] }] });
}

test('an originating call is told to the PDF at its answer, and opened at its 200 OK', async (t) => {
  const { call, requests } = await newCall(t);
  await call.offer(own(), { from: 'ue' });
  t.deepEqual([requests(), call.token], [[], undefined]);
  await call.answer(far());
  t.is(readToken(call.token).fqdn, 'pdf.lab.test');
  await call.allowEarlyMedia(['downlink']);
  await call.confirm({ answer: far() });
  await call.bye();
  t.deepEqual(requests(), ['AAR disabled', 'AAR enabled-downlink', 'AAR enabled', 'STR']);
  t.is(call.ending, 'bye');
});

test('a terminating call has its token at the offer, which opens nothing', async (t) => {
  const { call, requests } = await newCall(t);
  await call.allowEarlyMedia(['uplink', 'downlink']);
  await call.offer(far(), { from: 'far-end' });
  t.truthy(call.token);
  await call.answer(own());
  t.deepEqual(requests(), ['AAR disabled', 'AAR enabled']);
});

testNeeding('tshark')('Wireshark finds the SDP and the options in the AAR', async (t) => {
  const { call, messages } = await newCall(t, {
    icid: 'icid',
    subscribe: ['loss-of-bearer'],
    groups: [[1], [2]],
  });
  await call.offer(own(), { from: 'ue' });
  await call.answer(far('a=sendonly'));
  const expected = {
    'diameter.Flow-Description':
      'permit out 17 from any to 10.45.0.2 50330,permit out 17 from any to 10.45.0.2 50331,' +
      'permit in 17 from any to 198.51.100.7 49171',
    'diameter.Flow-Status': '3',
    'diameter.Max-Requested-Bandwidth-DL': '41000',
    'diameter.Specific-Action': '2',
    'diameter.AF-Charging-Identifier': Buffer.from('icid').toString('hex'),
    // In its description, and in the one group that has media.
    'diameter.Media-Component-Number': '1,1',
  };
  const capture = text2pcap([messages[0]], { args: ['-T', '40000,3868'] });
  t.deepEqual(tshark(capture, Object.keys(expected)), [expected]);
});

test('hold, resume and removal take effect at their answers', async (t) => {
  const { call, requests } = await confirmedCall(t);
  await call.offer(own('a=sendonly'), { from: 'ue' });
  t.deepEqual(requests(), []);
  await call.answer(far('a=recvonly'));
  await call.offer(far(), { from: 'far-end' });
  await call.answer(own());
  await call.offer(sdp('10.45.0.2', 0), { from: 'ue' });
  await call.answer(sdp('198.51.100.7', 0));
  t.deepEqual(requests(), ['AAR enabled-uplink', 'AAR enabled', 'AAR removed']);
});

test('a fork is indicated from the second dialogue until the 200 OK', async (t) => {
  const { call, requests } = await newCall(t);
  await call.offer(own(), { from: 'ue' });
  await call.answer(far('a=recvonly'), { dialogue: 'a' });
  await call.answer(sdp('198.51.100.8', 6000), { dialogue: 'b' });
  await call.confirm({ dialogue: 'a' });
  t.deepEqual(requests(), ['AAR disabled', 'AAR disabled forked', 'AAR enabled-uplink']);
  await t.throwsAsync(call.offer(own(), { from: 'ue', dialogue: 'b' }), {
    message: 'there is no dialogue "b"',
  });
});

test('a deferred call describes its media when the PDF asks, and from then on', async (t) => {
  const { call, requests } = await newCall(t, { defer: true });
  await call.offer(far(), { from: 'far-end' });
  await call.answer(own());
  t.deepEqual(requests(), ['AAR']);
  t.is((await bind(call)).qos.maximumRate.uplink, 41_000);
  t.is((await call.nextEvent()).type, 'service-information-request');
  await call.allowEarlyMedia(['uplink']);
  t.deepEqual(requests(), ['AAR enabled-uplink']);
});

for (const [ending, end] of [
  ['cancel', (call) => call.cancel()],
  ['final-error', (call) => call.finalError(302)],
]) {
  test(`${ending} ends an early call, but only withdraws a later offer`, async (t) => {
    const early = await newCall(t);
    await early.call.offer(far(), { from: 'far-end' });
    await end(early.call);
    t.deepEqual([early.requests(), early.call.ending], [['AAR disabled', 'STR'], ending]);
    await t.throwsAsync(early.call.answer(own()), { message: `the call has ended: ${ending}` });

    const { call, requests } = await confirmedCall(t);
    await call.offer(own('a=inactive'), { from: 'ue' });
    await end(call);
    await t.throwsAsync(call.answer(far('a=inactive')), { message: 'there is no offer to answer' });
    t.deepEqual([requests(), call.ending], [[], undefined]);
  });
}

test('481 ends a confirmed call, and a call that the PDF never knew ends without an STR', async (t) => {
  const { af, call, requests } = await confirmedCall(t);
  const unknown = af.addCall();
  await unknown.offer(own(), { from: 'ue' });
  await unknown.cancel();
  t.deepEqual(requests(), []);
  await call.finalError(481);
  t.deepEqual(requests(), ['STR']);
});

test('events are told, and an abort ends the call with one STR', async (t) => {
  const { call, requests } = await confirmedCall(t, { subscribe: ['charging-correlation-exchange'] });
  const context = await bind(call);
  const { type, charging } = await call.nextEvent();
  t.is(type, 'charging-correlation-exchange');
  t.is(Buffer.from(charging.gcids[0]).readUInt32BE(), context.chargingId);
  await context.deactivate();
  t.deepEqual(await call.nextEvent(), { type: 'abort', cause: 'bearer-released' });
  await call.bye();
  t.deepEqual([requests(), call.ending], [['STR'], 'aborted']);
  await t.throwsAsync(call.nextEvent(), { name: 'NoResponseError', message: /before the call ended/ });
});

test('events that are not awaited are taken in turn', async (t) => {
  const { call, requests } = await newCall(t);
  await Promise.all([call.offer(far(), { from: 'far-end' }), call.confirm({ answer: own() }), call.bye()]);
  t.deepEqual(requests(), ['AAR disabled', 'AAR enabled', 'STR']);
});

test("the PDF's refusal is thrown, and the call goes on", async (t) => {
  const { call } = await confirmedCall(t);
  const flows = [{ number: 1, filters: ['permit out 17 from any to 10.45.0.2 1-9'] }];
  const { resultCode } = await t.throwsAsync(call.describe([{ number: 1, flows }]), {
    name: 'DiameterError',
  });
  t.is(resultCode, 5062);
  await t.notThrowsAsync(call.describe([]));
});

test('misuse is refused, and nothing is sent or changed', async (t) => {
  const { af, call, requests } = await newCall(t);
  const refused = (promise, message) => t.throwsAsync(promise, { name: 'InputError', message });
  t.throws(() => af.addCall({ subscribe: ['loss'] }), { message: /"loss" is not one of/ });
  await refused(startAf({ pdf: 'pdf.lab.test' }), /not an IP address/);
  await refused(call.answer(far()), /no offer to answer/);
  await refused(call.offer('hello', { from: 'ue' }), /the offer: line 1/);
  await refused(call.offer(own(), { from: 'me' }), /"me" is not one of ue, far-end/);
  await call.offer(own(), { from: 'ue' });
  await refused(call.offer(own(), { from: 'ue' }), /has not been answered/);
  await refused(call.confirm(), /before its answer/);
  await refused(call.answer(far().replace('audio', 'video')), /"audio" was offered/);
  await refused(call.finalError(200), /300 to 699/);
  await refused(call.describe([{ number: 1, status: 'open' }]), /"open" is not one of/);
  t.deepEqual(requests(), []);
  await call.answer(far());
  t.deepEqual(requests(), ['AAR disabled']);
});

test('media that an unanswered AAR added is removed when its re-INVITE fails', async (t) => {
  const sent = [];
  async function send({ components }) {
    sent.push(components.map(({ status }) => status).join(' '));
    if (sent.length === 2) throw new NoAnswerError('the PDF is silent');
    return {};
  }
  const call = new LabCall({ openSession: () => ({ send }) }, {});
  await call.offer(own(), { from: 'ue' });
  await call.confirm({ answer: far() });
  await call.offer(own('m=video 50332 RTP/AVP 98'), { from: 'ue' });
  await t.throwsAsync(call.answer(far('m=video 49172 RTP/AVP 98')), { instanceOf: NoAnswerError });
  await call.finalError(500);
  t.deepEqual(sent, ['enabled', 'enabled enabled', 'enabled removed']);
});
