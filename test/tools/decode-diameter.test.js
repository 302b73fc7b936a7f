import test from 'ava';
import { aar, avp, avp3gpp, cer, message, RX } from '../protocols/diameter/handmade.js';
import { runCli } from '../support/cli.js';
import { decoded, savedPackets, segment } from './decode-captures.js';

/** As Erlang/OTP encoded it. */
const AAR = Buffer.from(
  '01000110c000010901000006a5ac6b0da5ac6b0d000001074000002e61662e6c61622e746573743b3138353931323738' +
    '39383b313b6e6f6e6f6465406e6f686f73740000000001024000000c01000006000001084000001361662e6c61622e74' +
    '65737400000001284000000f61662e74657374000000011b400000107064662e7465737400000205c000007c000028af' +
    '00000206c0000010000028af0000000100000207c0000050000028af000001fdc0000010000028af00000001000001fb' +
    'c0000033000028af7065726d6974206f75742031372066726f6d20616e7920746f2031302e302e302e31203530303000' +
    '000001ffc0000010000028af0000000200000201c0000010000028af00000002',
  'hex',
);

const onGq = (bytes, sequence = 0) => segment(sequence, bytes, { port: 3868 });

test('an AAR of Gq is shown with named AVPs, even if it comes in two segments', async (t) => {
  const [found] = await decoded(t, [onGq(AAR.subarray(0, 99)), onGq(AAR.subarray(99), 99)]);
  t.like(found, { frame: 2, protocol: 'diameter', message: 'AA-Request' });
  t.deepEqual(found.fields, {
    application: 'gq',
    flags: ['request', 'proxiable'],
    hopByHop: 0xa5ac6b0d,
    endToEnd: 0xa5ac6b0d,
    'Session-Id': 'af.lab.test;1859127898;1;nonode@nohost',
    'Auth-Application-Id': 16777222,
    'Origin-Host': 'af.lab.test',
    'Origin-Realm': 'af.test',
    'Destination-Realm': 'pdf.test',
    'Media-Component-Description': {
      'Media-Component-Number': 1,
      'Media-Sub-Component': {
        'Flow-Number': 1,
        'Flow-Description': 'permit out 17 from any to 10.0.0.1 5000',
      },
      'Flow-Status': 'enabled',
    },
    'Specific-Action': 'loss-of-bearer',
  });
});

test('Rx, repeats and unknown AVPs are shown', async (t) => {
  const avps = [
    avp(8, Buffer.of(10, 45, 0, 2)),
    avp(97, Buffer.from('004020010db800000001', 'hex')),
    ...[1, 12].map((action) => avp3gpp(513, action)),
    avp3gpp(9999, 'ab'),
  ];
  const [{ fields }] = await decoded(t, [onGq(aar('one', avps, { application: RX }))]);
  t.like(fields, {
    application: 'rx',
    'Framed-IP-Address': '10.45.0.2',
    'Framed-IPv6-Prefix': '2001:db8:0:1::/64',
    'Specific-Action': ['charging-correlation-exchange', 12],
    'AVP-9999/10415': '6162',
  });
});

test('a refusal is shown with its result and the faulty AVP', async (t) => {
  const avps = [avp(297, [avp(266, 10415), avp(298, 5062)]), avp(279, [avp3gpp(511, 9)])];
  const [found] = await decoded(t, [onGq(message(265, avps, { flags: 0x40 }))]);
  t.is(found.message, 'AA-Answer');
  t.like(found.fields, {
    'Experimental-Result': { 'Experimental-Result-Code': { code: 5062, name: 'filterRestrictions' } },
    'Failed-AVP': {
      'Flow-Status': { octets: '00000009', damaged: 'Flow-Status: 9 is not one of its values' },
    },
  });
});

test('damage is told, and the next message is found', async (t) => {
  const nested = (depth) => avp3gpp(508, depth === 0 ? [] : [nested(depth - 1)]);
  const cut = aar('one', [nested(1000), Buffer.from('0000001940000100', 'hex')]);
  const [start, first, second] = await decoded(t, [onGq(Buffer.concat([AAR.subarray(30), cut, cer()]))]);
  t.regex(start.damaged, /starts inside a message, so 242 octets are skipped/);
  t.regex(first.damaged, /AVP 25 claims 256 octets/);
  t.regex(JSON.stringify(first.fields), /nested too deep/);
  t.is(second.message, 'Capabilities-Exchange-Request');
});

test("a peer's text stays text", (t) => {
  const { stdout } = runCli(['decode', savedPackets(t, [onGq(aar('a\x1b[2J\nb'))])]);
  t.true(stdout.includes('Session-Id="a\\u001b[2J\\nb"'));
});
