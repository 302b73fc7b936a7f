// Packet classifiers, their gates, and the decisions that change them (TS 29.207 §5.2.1.1 to §5.2.1.4).
import test from 'ava';
import { parseFilter } from '../../dist/net/filter-parser.js';
import { decisionBetween } from '../../dist/pdf/go/authorisation.js';
import { media, withStatus } from '../support/media.js';
import { authorisationOf, gateLines, gatesOf, sessionOf, sessionUnder } from './described.js';

const statusesOf = (session) => gatesOf(session).map((line) => line.split(' ')[0]);
const withFilters = (...texts) => [{ number: 1, flows: [{ number: 1, filters: texts.map(parseFilter) }] }];

test('each flow has a gate for each direction, with any source', (t) => {
  t.deepEqual(gatesOf(sessionOf([media(1), media(2)])), [
    'open out 17 from any to 10.45.0.2 5000',
    'open in 17 from any to 198.51.100.7 5000',
    'open out 17 from any to 10.45.0.2 5001',
    'open in 17 from any to 198.51.100.7 5001',
  ]);
});

test('the status sets the gates of media, and never those of RTCP', (t) => {
  for (const [status, downlink, uplink] of [
    ['enabled-uplink', 'closed', 'open'],
    ['enabled-downlink', 'open', 'closed'],
    ['disabled', 'closed', 'closed'],
    [undefined, 'open', 'open'],
  ]) {
    t.deepEqual(statusesOf(sessionOf([media(1, { status })])), [downlink, uplink, 'open', 'open']);
  }
});

test("a flow's status overrides its component's, until the component is given a new one", (t) => {
  const updates = [[media(1)], [{ number: 1, flows: [{ number: 1, status: 'disabled' }] }]];
  t.deepEqual(statusesOf(sessionOf(...updates)).slice(0, 2), ['closed', 'closed']);
  t.deepEqual(statusesOf(sessionOf(...updates, withStatus('enabled'))).slice(0, 2), ['open', 'open']);
});

test('the operator may impose the /64 of an IPv6 sender, or strip it', (t) => {
  const impose = (options) => gatesOf(sessionUnder({ sourcePrefix: 'impose' }, [media(1, options)]), '1,1');
  const ue = '2001:db8:0:1::2';
  const downlink = `open out 17 from 2001:db8:ffff::/64 to ${ue} 5000`;
  t.deepEqual(impose({ ue }), [downlink, 'open in 17 from 2001:db8:0:1::/64 to 2001:db8:ffff::7 5000']);
  t.deepEqual(impose({ ue, directions: ['out'] }), [downlink]);
  t.deepEqual(impose({ directions: ['out'] }), ['open out 17 from any to 10.45.0.2 5000']);
  const given = withFilters(downlink.replace('open', 'permit'));
  t.deepEqual(gatesOf(sessionOf(given), '1,1'), [downlink]);
  t.deepEqual(gatesOf(sessionUnder({ sourcePrefix: 'strip' }, given), '1,1'), [
    `open out 17 from any to ${ue} 5000`,
  ]);
});

test("new filters replace all of a flow's earlier ones", (t) => {
  const session = sessionOf([media(1)], withFilters('permit in 17 from any to 192.0.2.1 9'));
  t.deepEqual(gatesOf(session, '1,1'), ['open in 17 from any to 192.0.2.1 9']);
});

test('a filter that TS 29.209 forbids is refused by flow and cause', (t) => {
  for (const [text, cause] of [
    ['permit out 17 from any to assigned 9', '"assigned" is not allowed'],
    ['permit out 17 from any to 10.45.0.2 9-10', 'lists and ranges of ports are not allowed'],
    ['permit out 17 from any to 10.45.0.2', 'it needs a destination port'],
    ['permit out 50 from any to 10.45.0.2 spi 0x1', 'options are not allowed'],
  ]) {
    t.throws(() => sessionOf(withFilters(text)), {
      message: new RegExp(`^flow <1,1>: filter .*: ${cause}$`),
    });
  }
});

test('unsound numbers and bandwidths are refused by place and cause', (t) => {
  const many = Array.from({ length: 33 }, (_, index) => media(index + 1));
  for (const [components, message] of [
    [[media(1), media(1)], 'component 1: it is described twice'],
    [[{ number: 1, flows: [{ number: 65_536 }] }], 'flow <1,65536>: its number must be from 1 to 65535'],
    [[media(1, { rsBandwidth: -1 })], /^component 1: a bandwidth must be a whole number/],
    [many, 'a session has at most 64 flows'],
  ]) {
    t.throws(() => sessionOf(components), { name: 'ServiceInformationError', message });
  }
});

test('a change of status needs a gate decision, and any other change an authorisation', (t) => {
  const change = (update) =>
    decisionBetween(authorisationOf(sessionOf([media(1)])), authorisationOf(sessionOf([media(1)], update)));
  t.is(change([media(1), media(2)]), undefined);
  const hold = change(withStatus('enabled-uplink'));
  t.deepEqual([hold.kind, gateLines(hold)], ['gates', ['closed out 17 from any to 10.45.0.2 5000']]);
  for (const options of [{ port: 6000 }, { rrBandwidth: 1 }, { mediaType: 'data' }])
    t.is(change([media(1, options)]).kind, 'authorise');
});
