// TS 29.060 §11.1, and the causes of docs/ggsn.md.

import test from 'ava';
import { parseAddress } from '../../dist/net/address.js';
import { encodeElements } from '../../dist/protocols/gtp/elements.js';
import { CONTROL, dissect, Type } from '../support/gtp.js';
import { testNeeding } from '../support/needs.js';
import { octets } from '../support/octets.js';
import { openSocket, until } from '../support/sockets.js';
import { imsiOf, portFilter, read, setUp, tft, toPort } from './network.js';

const withTshark = testNeeding('tshark');

const hexOf = (elements) => encodeElements(elements).toString('hex');
const matching = (components) => tft('create', [0x10, 9, components]);

/** Puts one extension header of that type before the elements. */
function withExtension(datagram, type) {
  const extended = Buffer.concat([
    datagram.subarray(0, 11),
    Buffer.of(type, 1, 0, 0, 0),
    datagram.subarray(12),
  ]);
  extended[0] |= 0x04;
  extended.writeUInt16BE(extended.length - 8, 2);
  return extended;
}

test('each fault gets its cause, and leaves everything as it was', async (t) => {
  const { sgsn, addSgsn, state, down, logged } = await setUp(t);
  const first = await sgsn.create();
  await sgsn.createSecondary(first, { tft: tft('create', portFilter(0, 1, 6)) });
  const before = state();

  // From another SGSN, so that a request that was half applied would move the connection.
  const other = await addSgsn();
  const primary = (more) => ({ ...other.primary({ imsi: imsiOf(2) }), ...more });
  const create = (more) => other.build(Type.create, 0, primary(more));
  const edited = (from, to) => other.build(Type.create, 0, hexOf(primary()).replace(from, to));
  const secondary = (more) =>
    other.build(Type.create, first.teidControl, other.secondary({ nsapi: 7, ...more }));
  const update = (more, teid = first.teidControl) =>
    other.build(Type.update, teid, other.modification({ nsapi: 6, ...more }));
  const remove = (elements, teid = first.teidControl) => other.build(Type.delete, teid, elements);
  const needed = ['imsi', 'teidData', 'teidControl', 'nsapi', 'endUserAddress', 'userAddress', 'qos'];
  const cases = [
    [192, 'an Update of an unknown TEID', update({}, 0)],
    [192, 'an Update of an unknown NSAPI', update({ nsapi: 9 })],
    [192, 'an Update for another IMSI', update({ imsi: imsiOf(2) })],
    [192, 'a Delete of an unknown TEID', remove({ nsapi: 5, teardown: true }, 0)],
    [192, 'a Delete of an unknown NSAPI', remove({ nsapi: 9, teardown: true })],
    [193, 'a datagram that is too long', Buffer.concat([create(), Buffer.of(0)])],
    [193, 'a datagram that is too short', create().subarray(0, -1)],
    [193, 'an element that is cut short', edited(/..$/, '')],
    [193, 'an unknown element without a length', edited(/800002f121/, '1e00$&')],
    [193, 'elements out of order', edited(/$/, '0e01')],
    [193, 'a Delete out of order', remove('1405 13ff')],
    [201, 'an IMSI that is not digits', edited(/^0200/, '02ab')],
    [201, 'a TEID Control Plane of 0', create({ teidControl: 0 })],
    [201, 'an End User Address of three octets', edited('800002f121', '800003f12100')],
    [201, 'an APN whose label overruns', edited('83000908', '83000909')],
    [201, 'a GSN address of the other family', create({ userAddress: parseAddress('::1') })],
    [201, 'a GSN address of zeros', create({ gsnAddress: parseAddress('0.0.0.0') })],
    [201, 'a QoS profile of three octets', create({ qos: octets('000b92') })],
    [201, 'a secondary on an NSAPI in use', secondary({ nsapi: 6, tft: matching('3011') })],
    [201, 'a primary on an NSAPI in use', other.build(Type.create, first.teidControl, other.primary())],
    ...needed.map((name) => [202, `a Create without ${name}`, create({ [name]: undefined })]),
    [202, 'an Update without QoS', update({ qos: undefined })],
    [202, 'a Delete without NSAPI', remove({ teardown: true })],
    [210, 'an unknown linked NSAPI', secondary({ linkedNsapi: 9, tft: matching('3011') })],
    [214, 'an unknown extension header', withExtension(create(), 0xc1)],
    [215, 'an activation that adds filters', secondary({ tft: tft('add', portFilter(0, 9, 7)) })],
    [215, 'a deletion of the TFT beside a default context', update({ tft: tft('delete') })],
    [215, 'a deletion of the last filter beside one', update({ tft: octets('a1 00') })],
    [216, 'a TFT without filters', update({ tft: tft('replace') })],
    [217, 'ports that run backwards', secondary({ tft: matching('41 0002 0001') })],
    [217, 'ports of ICMP', secondary({ tft: matching('3001 400001') })],
    [217, 'the SPI of UDP', secondary({ tft: matching('3011 6000000001') })],
    [217, 'ports and an SPI', update({ tft: matching('400001 6000000001') })],
    [217, 'a flow label on IPv4', create({ tft: matching('80000001') })],
    [218, 'an unknown component', secondary({ tft: matching('ff') })],
    [218, "another context's precedence", secondary({ tft: tft('create', portFilter(0, 1, 7)) })],
    [218, "a kept filter's precedence", update({ tft: tft('add', portFilter(1, 1, 7)) })],
    [219, 'an unknown APN', create({ apn: 'other' })],
    [219, 'a new session on an unknown APN', create({ imsi: imsiOf(1), apn: 'other' })],
    [220, 'PPP', create({ endUserAddress: { type: 'other' } })],
    [
      220,
      'an address of the pool',
      create({ endUserAddress: { type: 'ipv4', ipv4: parseAddress('10.45.0.9') } }),
    ],
    [221, 'a second context without a TFT', secondary()],
  ];
  for (const [cause, fault, request] of cases) {
    const response = await other.exchange(request);
    t.like(response, { cause, teidData: undefined, chargingId: undefined }, fault);
    t.deepEqual(state(), before, fault);
    t.like(logged.at(-1), { msg: 'request refused', cause }, fault);
    if (cause === 192 || cause === 210) t.is(response.teid, 0, fault);
    if (cause > 214) t.is(response.teid, 0xc0, fault);
  }
  t.deepEqual([await down(toPort(6)), await down(toPort(7))], [6, 5]);
  t.like(await other.exchange(create()), { cause: 128, ipv4: '10.45.0.3' });
});

test('what may be skipped is skipped', async (t) => {
  const { sgsn } = await setUp(t, { gtp: { anyOrder: true } });
  const create = (before, after = '') => sgsn.build(Type.create, 0, before + hexOf(sgsn.primary()) + after);
  for (const [what, request] of [
    ['an unknown element with a length', create('', 'ee 0002 abcd')],
    ['an element that is not expected', create('01 80')],
    ['an unusable optional element', create('', '94 0000')],
    ['a repeated element', create('', '87 0001 00')],
    ['elements out of order, when that is allowed', create('97 0001 01')],
    ['an extension header that need not be understood', withExtension(create(''), 0x02)],
    ['the PDCP PDU number', withExtension(create(''), 0xc0)],
    ['the N-PDU flag', create('').fill(0x33, 0, 1)],
  ]) {
    t.like(await sgsn.exchange(request), { cause: 128 }, what);
  }
});

test('what is no request gets no answer', async (t) => {
  const { sgsn } = await setUp(t);
  for (const hex of [
    '',
    '32 01 0004 000000',
    '32 10 0004 00000000 0001',
    '22 01 0004 00000000 0001 0000',
    '32 63 0004 00000000 0001 0000',
    '32 11 0006 00000000 0001 0000 0180',
    '32 03 0004 00000000 0001 0000',
    '40 03 0004 000001 00',
  ]) {
    await sgsn.send(octets(hex));
  }
  await sgsn.flush();
  t.deepEqual(
    sgsn.control.received.map(([, type]) => type),
    [Type.echo + 1, Type.echo + 1],
  );
});

withTshark('a response goes to the source port, and a complaint to port 2123', async (t) => {
  const { sgsn, host } = await setUp(t);
  const other = await openSocket(sgsn.address);
  t.teardown(other.close);
  await other.send(octets('40 01 0009 000001 00 03 0001 00 01'), CONTROL, host(1));
  await other.send(withExtension(sgsn.build(Type.create, 0, sgsn.primary()), 0xc1), CONTROL, host(1));
  await until(() => other.received.length > 0);
  await until(() => sgsn.control.received.length === 2);
  t.like(other.received.map(read), [{ type: 17, cause: 214 }]);
  t.deepEqual(dissect(sgsn.control.received, ['gtp.flags.version', 'gtp.message', 'gtp.ext_hdr_type']), [
    ['1', '0x03', ''],
    ['1', '0x1f', '192'],
  ]);
});

test('a stranger gets at most 100 complaints a second', async (t) => {
  const { sgsn, clock } = await setUp(t);
  for (const expected of [100, 200]) {
    for (let count = 0; count < 120; count++) await sgsn.send(octets('40 01 0004 000001 00'));
    await sgsn.flush();
    t.is(sgsn.received(3).length, expected);
    await clock.advance(1000);
  }
});

test('a full table gives cause 212, changes nothing, and recovers', async (t) => {
  const { sgsn, state } = await setUp(t, { maxTableBytes: 2 ** 16 });
  const filters = (first) =>
    tft('create', ...Array.from({ length: 15 }, (_, at) => portFilter(at, first + at, first + at)));
  const primaries = [await sgsn.create()];
  /** Repeats a request until it is refused. */
  async function exhaust(request) {
    for (let number = 0; number < 2000; number++) {
      const before = state();
      const { cause } = await request(number);
      if (cause !== 128) return t.deepEqual([cause, state()], [212, before]);
    }
    t.fail('the table never filled');
  }
  await exhaust(async (number) => {
    primaries.push(await sgsn.create({ imsi: imsiOf(2 + number), tft: filters(0) }));
    return primaries.at(-1);
  });
  primaries.pop();
  await exhaust((number) => sgsn.createSecondary(primaries[number], { tft: filters(20) }));
  const added = tft('add', portFilter(15, 99, 99));
  await exhaust((number) =>
    sgsn.update(primaries.at(-1 - number), { teidData: 99, teidControl: 99, tft: added }),
  );
  for (const primary of primaries) t.like(await sgsn.delete(primary, { teardown: true }), { cause: 128 });
  t.like(await sgsn.create({ tft: filters(0) }), { cause: 128 });
});
