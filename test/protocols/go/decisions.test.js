import test from 'ava';
import { formatFilter } from '../../../dist/net/filter.js';
import { parseFilter } from '../../../dist/net/filter-parser.js';
import { encodeDecision, readDecision } from '../../../dist/protocols/go/decisions.js';
import {
  DEC,
  END,
  GO_PREFIX,
  install,
  instance,
  integer,
  NULL,
  object,
  octetString,
  remove,
  to,
  unsigned,
} from './handmade.js';

const ONE = integer('01');
const TWO = integer('02');
const GO = '1.3.6.1.4.1.10415.1.1';
const GATE = `${GO}.4.2.7.1.1`;
const FILTER = '1.3.6.1.2.2.2.3.2.1.1';

const FILTER_COLUMNS = [
  ...[
    ONE,
    octetString('c0000207'),
    unsigned('20'),
    octetString('00000000'),
    unsigned('00'),
    integer('ff'),
    integer('ff'),
  ],
  ...['11', '00c012', '00c012', '00', '00ffff'].map(unsigned),
];

/** The filter, with other values in some of its columns. */
const filter = (changes = {}) =>
  instance('filter', 1, ...FILTER_COLUMNS.map((value, index) => changes[index + 1] ?? value));

const PARTS = {
  decision: instance('decision', 1, END, to('direction')),
  direction: instance('direction', 1, ONE, to('qos'), to('gate'), END),
  qos: instance('qos', 1, ONE, TWO, unsigned('40')),
  gate: instance('gate', 1, to('filter'), ONE, END),
  base: instance('base', 1, TWO),
  filter: filter(),
};

const authorisation = (changes) => install(...Object.values({ ...PARTS, ...changes }));
const gateDecision = (next = END) =>
  instance('gateDecision', 1, ONE, to('gate'), next) + PARTS.gate + PARTS.filter;
const read = (...decisions) => readDecision(DEC(...decisions));
const withText = ({ gates, ...rest }) => ({
  ...rest,
  gates: gates.map((gate) => ({ ...gate, filter: gate.filter && formatFilter(gate.filter) })),
});

const MEANT = {
  kind: 'authorise',
  qos: { uplink: { qosClass: 'A', rate: 64_000 } },
  gates: [{ id: 1, direction: 'uplink', filter: 'permit in 17 from any to 192.0.2.7 49170', open: false }],
  icids: [],
};

for (const [title, changes] of Object.entries({
  'the form that we send': {},
  'empty unused attributes': { base: instance('base', 1, '0200'), filter: filter({ 6: '0200', 7: '0200' }) },
  'NULL unused attributes': { base: instance('base', 1, NULL), filter: filter({ 6: NULL, 7: NULL }) },
  'any value in the unused attributes': {
    base: instance('base', 1, ONE),
    filter: filter({ 6: TWO, 7: TWO }),
  },
  'no base filter': { base: '' },
  'an Unsigned32 tagged as an INTEGER': { filter: filter({ 9: integer('00c012') }) },
  'an Unsigned32 without its leading zero': { filter: filter({ 9: unsigned('c012'), 12: unsigned('ffff') }) },
  'NULL for a default': { gate: instance('gate', 1, to('filter'), NULL, END) },
  'defaults left off the end': { filter: instance('filter', 1, ...FILTER_COLUMNS.slice(0, 10)) },
  'an empty wildcard address': { filter: filter({ 4: octetString('') }) },
  'a length in the long form': { filter: filter({ 2: '04820004c0000207' }) },
  'a rate in bit/s': { qos: instance('qos', 1, ONE, ONE, unsigned('00fa00')) },
  'a gate that is installed again': { gate: instance('gate', 1, END, TWO, END) + PARTS.gate },
})) {
  test(`an authorisation is read with ${title}`, (t) => {
    t.deepEqual(withText(read(authorisation(changes))), MEANT);
  });
}

test('instances may come in any order, over any number of decisions', (t) => {
  const decisions = Object.values(PARTS).map((part) => install(part));
  t.deepEqual(withText(read(...decisions.reverse())), MEANT);
});

test('surplus attributes and the removal of an unknown class earn a warning', (t) => {
  const surplus = authorisation({ base: instance('base', 1, TWO, '7f00') });
  t.deepEqual(withText(read(surplus)), { ...MEANT, warning: { code: 9 } });
  t.deepEqual(read(remove(object(1, '06022b07'))), {
    kind: 'nothing',
    warning: { code: 9, instance: [1, 3, 7] },
  });
});

const gate = (...values) => ({ gate: instance('gate', 1, ...values) });

// biome-ignore format: a table
for (const [title, changes, code, subCode, prid] of [
  ['an unknown class', { more: instance('componentLimits', 1) }, 9, undefined, '1.3.6.1.2.2.2.1.4.1.1'],
  ['a notify class', { more: instance('usage', 1, ONE) }, 8, undefined, `${GO}.5.3.1.1`],
  ['a dangling pointer', { filter: '' }, 7, 2, GATE],
  ['a pointer to the wrong class', gate(to('base'), ONE, END), 3, 2, GATE],
  ['a circular list', gate(to('filter'), ONE, to('gate')), 3, 4, GATE],
  ['an undefined gate status', gate(to('filter'), integer('03'), END), 3, 3, GATE],
  ['an attribute of the wrong type', gate(to('filter'), octetString('01'), END), 11, undefined, GATE],
  ['too few attributes', gate(to('filter'), ONE), 10, undefined, GATE],
  ['NULL where there is no default', gate(NULL, ONE, END), 3, 2, GATE],
  ['a gate in no list', { more: instance('gate', 2, END, ONE, END) }, 2, undefined, `${GO}.4.2.7.1.2`],
  ['the index 0', { more: instance('gate', 0, END, ONE, END) }, 2, undefined, `${GO}.4.2.7.1.0`],
  ['an index unlike its PRID', { gate: object(1, to('gate')) + object(3, unsigned('02')) }, 3, 1, GATE],
  ['a port range that runs backwards', { filter: filter({ 9: unsigned('00c013') }) }, 3, 9, FILTER],
  ['a port above 65535', { filter: filter({ 12: unsigned('010000') }) }, 3, 12, FILTER],
  ['a negative port', { filter: filter({ 11: integer('ff') }) }, 3, 11, FILTER],
  ['a prefix longer than its address', { filter: filter({ 5: unsigned('21') }) }, 3, 5, FILTER],
  ['an address of the other family', { filter: filter({ 2: octetString('00'.repeat(16)) }) }, 3, 2, FILTER],
  ['a prefix of no address', { filter: filter({ 2: octetString('') }) }, 3, 2, FILTER],
  ['a DNS name for an address', { filter: filter({ 1: integer('10') }) }, 5, 1, FILTER],
  ['no direction', { decision: instance('decision', 1, END, END) }, 3, 3, `${GO}.4.2.2.1.1`],
  ['no QoS', { direction: instance('direction', 1, ONE, END, to('gate'), END) }, 3, 3, `${GO}.4.2.4.1.1`],
  ['one direction twice', {
    direction: instance('direction', 1, ONE, to('qos'), to('gate'), to('direction', 2)),
    more: instance('direction', 2, ONE, to('qos'), END, END),
  }, 3, 2, `${GO}.4.2.4.1.2`],
  ['an unknown tag', gate(to('filter'), '3000', END), 3, 0x30],
  ['a BER length that overruns', gate(to('filter'), '0209'), 7],
  ['an indefinite BER length', gate(to('filter'), '04800000'), 7],
  ['padding that is not zero', { base: `${PARTS.base.slice(0, -2)}01` }, 8],
  ['an unknown object', { more: object(7, '') }, 10, 0x0701],
  ['an object of length 0', { more: '00000101' }, 11],
  ['a PRID without an EPD', { more: object(1, to('gate', 2)) }, 11],
  ['an EPD without a PRID', { more: object(3, ONE) }, 11],
  ['a PPRID', { more: object(2, GO_PREFIX) }, 11],
  ['a gate decision', { more: gateDecision() }, 11],
  ['a second authorisation', { more: instance('decision', 2, END, to('direction')) }, 11],
  ['no go3gppAuthReqDec', { decision: '' }, 11],
]) {
  test(`an authorisation with ${title} is unusable`, (t) => {
    const { kind, error } = read(authorisation(changes));
    t.deepEqual([kind, error?.code, error?.subCode, error?.instance?.join('.')], ['unusable', code, subCode, prid]);
  });
}

test('the reason names the instance and the attribute', (t) => {
  t.is(
    read(authorisation({ filter: '' })).why,
    'the filter of go3gppGate.1 points to frwkIpFilter.1, which is not in the message',
  );
});

test('a failure is read with every form of its Remove', (t) => {
  const failure = install(instance('failure', 1, TWO));
  const prid = remove(object(1, to('failure')));
  for (const decisions of [
    [failure, prid],
    [prid, failure],
    [failure, remove(object(2, GO_PREFIX))],
    [failure, remove()],
    [failure, { ...remove(), flags: 2 }],
    [failure],
  ]) {
    t.deepEqual(read(...decisions), { kind: 'refuse', reason: 'invalidBundling' });
  }
});

test('whatever removes the authorisation revokes it', (t) => {
  const removals = [
    { ...remove(), flags: 2 },
    remove(),
    remove(object(1, to('decision'))),
    remove(object(2, GO_PREFIX)),
  ];
  for (const removal of removals) t.deepEqual(read(removal), { kind: 'revoke' });
  t.deepEqual(read(remove(object(1, to('handler')))), { kind: 'provision', enabled: false, maxBindings: 0 });
  t.deepEqual(read(remove(object(1, to('failure')))), { kind: 'nothing' });
  t.deepEqual(read(), { kind: 'nothing' });
});

test('a gate cannot be removed from under its authorisation, unless it is installed again', (t) => {
  const removal = remove(object(1, to('gate')));
  t.like(read(removal), { kind: 'unusable', error: { code: 12 } });
  t.deepEqual(withText(read(removal, install(gateDecision()))), { kind: 'gates', gates: MEANT.gates });
  t.deepEqual(withText(read(remove(object(2, GO_PREFIX)), authorisation())), MEANT);
});

test('decisions that contradict COPS-PR or Go are unusable', (t) => {
  t.deepEqual(read({ ...install(), flags: 2 }).error, { code: 6 });
  t.deepEqual(read({ ...remove(), flags: 2 }, authorisation()).error, { code: 11 });
  t.deepEqual(read(remove(PARTS.gate)).error, { code: 11 });
  t.deepEqual(read({ ...authorisation(), command: 'null' }).error, { code: 11 });
  t.like(read(install(gateDecision(to('gateDecision')))).error, { code: 3, subCode: 4 });
});

function gateDecisionOf(text) {
  const filter = parseFilter(text);
  return { kind: 'gates', gates: [{ id: 1, direction: filter.direction, filter, open: true }] };
}

test('a wildcard is read as `any`, unless the filter would lose its family', (t) => {
  for (const [sent, meant = sent] of [
    [
      'permit out 17 from ::/0 0-65535 to 2001:db8::1 5004-5005',
      'permit out 17 from any to 2001:db8::1 5004-5005',
    ],
    ['permit in 0 from 10.45.0.0/16 to 0.0.0.0/0', 'permit in 0 from 10.45.0.0/16 to any'],
    ['permit in ip from 0.0.0.0/0 to any', 'permit in ip from any to 0.0.0.0/0'],
    ['permit in ip from ::/0 to ::/0', 'permit in ip from any to ::/0'],
    ['permit in ip from any to any'],
  ]) {
    t.is(withText(readDecision(encodeDecision('02', gateDecisionOf(sent), false))).gates[0].filter, meant);
  }
});

test('what Go cannot express is refused, not widened or left out', (t) => {
  const refuses = (decision, message) => t.throws(() => encodeDecision('02', decision, false), { message });
  for (const text of [
    'permit in 17 from any to any 1,3',
    'permit in 17 from assigned to any',
    'permit in ip from 10.0.0.1/255.0.0.255 to any',
    'permit in 255 from any to any',
    'permit in 50 from any to any spi 0x0',
  ]) {
    refuses(gateDecisionOf(text), /Go cannot carry the filter/);
  }
  const { gates } = gateDecisionOf('permit out ip from any to any');
  refuses({ kind: 'gates', gates: [...gates, ...gates] }, /two gates have one id/);
  refuses({ ...MEANT, gates }, /gate 1 is downlink, which has no QoS/);
  refuses({ ...MEANT, qos: {}, gates: [] }, /at least one direction/);
  refuses({ ...MEANT, gates: [], icids: [new Uint8Array(70_000)] }, /at most 65531 octets/);
});
