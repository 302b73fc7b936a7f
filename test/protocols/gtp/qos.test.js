import test from 'ava';
import { buildQos, limitQos, readQos } from '../../../dist/protocols/gtp/qos.js';
import { dissect, message } from '../../support/gtp.js';
import { bothWays } from '../../support/media.js';
import { testNeeding } from '../../support/needs.js';
import { hexOf, octets } from '../../support/octets.js';

const withTshark = testNeeding('tshark');

/** Conversational, with every extended octet in use. */
const LONGEST = octets('02 23921f 3396 fefe 7429 fefe 00 fafa fafa 0102 3e3f');
const RATE_FIELDS = ['gtp.qos_max_ul', 'gtp.qos_max_dl', 'gtp.qos_guar_ul', 'gtp.qos_guar_dl'];

const range = (first, last) => Array.from({ length: last - first + 1 }, (_, index) => first + index);
const ratesOf = ({ maximumRate, guaranteedRate }) =>
  [maximumRate, guaranteedRate].flatMap(({ uplink, downlink }) => [uplink, downlink]);
const inResponse = (profile) => message(17, 1, 1, `01 80 87 00${hexOf([profile.length])} ${hexOf(profile)}`);

/** tshark gives one number for each octet in use, in kbit/s up to 16 Mbit/s and in Mbit/s beyond. */
function rateByTshark(text, code) {
  const numbers = text.split(',').map(Number);
  if (numbers.length === 1) return code === 255 ? 0 : numbers[0] * 1e3;
  return numbers.at(-1) * (numbers.length === 2 && code <= 74 ? 1e3 : 1e6);
}

withTshark('every base and extended code of every rate means what tshark says', (t) => {
  // Each rate gets another code, so that no two octets can be taken for each other.
  const codesFrom = (code, last) => [0, 1, 2, 3].map((shift) => ((code + shift * 50) % last) + 1);
  const base = range(1, 255).map((code) => {
    const codes = codesFrom(code, 255);
    return [codes, Buffer.of(...LONGEST.subarray(0, 6), codes[0], codes[1], 0x74, 0x29, codes[2], codes[3])];
  });
  const extended = range(1, 250).map((code) => {
    const codes = codesFrom(code, 250);
    return [codes, Buffer.of(...LONGEST.subarray(0, 13), codes[1], codes[3], codes[0], codes[2])];
  });
  const cases = [...base, ...extended];
  const rows = dissect(
    cases.map(([, profile]) => inResponse(profile)),
    RATE_FIELDS,
  );
  for (const [index, [codes, profile]] of cases.entries()) {
    const rates = rows[index].map((text, rate) => rateByTshark(text, codes[rate]));
    t.deepEqual(ratesOf(readQos(profile)), rates, hexOf(profile));
    const built = buildQos({ ...readQos(profile), handlingPriority: 1 });
    t.is(hexOf(built.subarray(4)), hexOf(profile.subarray(4)));
  }
});

// tshark 4.0 shows codes above 161 wrongly, and files the downlink's rates under the uplink's fields.
withTshark('the second extended octets mean what tshark says', (t) => {
  const profiles = range(1, 161).map((code) => Buffer.of(...LONGEST.subarray(0, 17), code, 162 - code));
  const rows = dissect(profiles.map(inResponse), ['gtp.qos_max_ul', 'gtp.qos_guar_ul']);
  for (const [index, profile] of profiles.entries()) {
    const { maximumRate, guaranteedRate } = readQos(profile);
    const rates = rows[index].map((text) => text.split(',')[2] * 1e6);
    t.deepEqual([maximumRate.downlink, guaranteedRate.downlink], rates);
  }
});

test('the second extended octets put downlink first, and reach 10 Gbit/s', (t) => {
  t.deepEqual(ratesOf(readQos(LONGEST)), [510e6, 260e6, 520e6, 264e6]);
  const fastest = octets('02 23921f 3396 fefe 742b fefe 00 fafa fafa f6a2 f6a2');
  const qos = {
    trafficClass: 'conversational',
    maximumRate: bothWays(10e9),
    guaranteedRate: bothWays(1.6e9),
  };
  t.like(readQos(fastest), qos);
  t.is(hexOf(buildQos(qos)), hexOf(fastest));
});

test('an extended octet overrides a base octet that says 0 kbit/s', (t) => {
  const { maximumRate } = readQos(octets('02 23921f 7396 ffff 742b ffff 00 4a00'));
  t.deepEqual(maximumRate, { uplink: 0, downlink: 16e6 });
});

withTshark('a profile of any length is lowered within that length', (t) => {
  const lengths = range(4, 21);
  const limited = lengths.map((length) =>
    limitQos(LONGEST.subarray(0, length), { maximumRate: bothWays(64e3) }),
  );
  t.deepEqual(
    limited.map(({ length }) => length),
    lengths,
  );
  for (const profile of limited) t.deepEqual(readQos(profile).maximumRate, bothWays(64e3), hexOf(profile));
  const usual = limited.filter(({ length }) => [4, 12, 13, 15, 17, 19, 21].includes(length));
  t.deepEqual(dissect(usual.map(inResponse), ['gtp.qos_peak', ...RATE_FIELDS]), [
    // Class 4 is 8,000 octet/s.
    ['4', '', '', '', ''],
    ...Array(6).fill(['9', '64', '64', '64', '64']),
  ]);
});

withTshark('the class and the handling priority are where tshark finds them', (t) => {
  const asked = [
    { trafficClass: 'conversational' },
    { trafficClass: 'streaming' },
    { trafficClass: 'interactive', handlingPriority: 2 },
    { trafficClass: 'background' },
  ];
  const profiles = asked.map(buildQos);
  t.like(profiles.map(readQos), asked);
  t.deepEqual(dissect(profiles.map(inResponse), ['gtp.qos_traf_class', 'gtp.qos_traf_handl_prio']), [
    ['1', '3'],
    ['2', '3'],
    ['3', '2'],
    ['4', '3'],
  ]);
});

test('a profile of Release 97 gets its class from its delay and its rate from its peak', (t) => {
  const interactive = { trafficClass: 'interactive', handlingPriority: 1, maximumRate: bothWays(2_048_000) };
  t.like(readQos(octets('00 0b 92 1f')), interactive);
  t.like(readQos(octets('00 23 12 1f')), { trafficClass: 'background', maximumRate: bothWays(8000) });
});

test('a cap between two codes takes the lower, and one that is not reached changes nothing', (t) => {
  for (const [cap, granted] of [
    [999, 0],
    [71_999, 64_000],
    [575_000, 568_000],
    [8_699_000, 8_640_000],
    [16_999_000, 16e6],
    [129e6, 128e6],
    [259e6, 256e6],
  ]) {
    t.deepEqual(ratesOf(readQos(limitQos(LONGEST, { maximumRate: bothWays(cap) }))), Array(4).fill(granted));
  }
  t.is(limitQos(LONGEST, { maximumRate: bothWays(1e9) }), LONGEST);
});

test('a class is lowered and never raised, and a rate left to the subscription takes the cap', (t) => {
  const classOf = (asked, limit) =>
    readQos(limitQos(buildQos({ trafficClass: asked }), { trafficClass: limit })).trafficClass;
  t.is(classOf('conversational', 'streaming'), 'streaming');
  t.is(classOf('background', 'streaming'), 'background');
  const subscribed = limitQos(Buffer.alloc(12), { maximumRate: { downlink: 128e3 } });
  t.deepEqual(readQos(subscribed).maximumRate, { uplink: undefined, downlink: 128e3 });
});
