// The decision on binding information (TS 29.207 §4.3.2.3), and grouping (TS 29.209 §6.5.9).
import test from 'ava';
import { bindFlows, checkTokens } from '../../dist/pdf/bindings.js';
import { authorise } from '../../dist/pdf/go/authorisation.js';
import { media, withStatus } from '../support/media.js';
import { lookUp, sessionOf } from './described.js';

const THREE = [media(1), media(2), media(3)];
const group = (...components) => components.map((component) => ({ component }));
const verdict = (...lookups) => bindFlows(lookups).reason ?? 'granted';

test('an unknown session, a changed token and an unknown flow have no corresponding session', (t) => {
  const [session, other] = [sessionOf(THREE, withStatus('removed', 3)), sessionOf(THREE)];
  const standing = bindFlows([lookUp(session)]);
  t.is(checkTokens([lookUp(session, '2,1')], standing, 8), undefined);
  t.is(checkTokens([lookUp(session), lookUp(undefined)], [], 8).reason, 'noCorrespondingSession');
  t.is(checkTokens([lookUp(other)], standing, 8).reason, 'noCorrespondingSession');
  for (const flows of ['1,3', '4,1', '1,1 3,1', '0,0'])
    t.is(verdict(lookUp(session, flows)), 'noCorrespondingSession', flows);
});

test('too little service information, or too much binding information, is a general failure', (t) => {
  const session = sessionOf(THREE);
  t.is(verdict(lookUp(sessionOf())), 'authorizationFailure');
  t.is(verdict(lookUp(sessionOf([{ number: 1, flows: [{ number: 1 }] }]), '1,1')), 'authorizationFailure');
  t.is(checkTokens([], [], 8).reason, 'authorizationFailure');
  t.is(checkTokens([lookUp(session), lookUp(session)], [], 1).reason, 'authorizationFailure');
});

test('the flows of a group share a context only with each other', (t) => {
  const session = sessionOf({ components: [...THREE, media(4)], groups: [group(1, 2)] });
  t.is(verdict(lookUp(session, '1,1 1,2 2,1')), 'granted');
  t.is(verdict(lookUp(session, '3,1 4,1')), 'granted');
  t.is(verdict(lookUp(session, '1,1 3,1')), 'invalidBundling');
  t.is(verdict(lookUp(session, '3,1'), lookUp(session, '1,1')), 'invalidBundling');
  t.is(verdict(lookUp(session), lookUp({ ...session })), 'invalidBundling');
  t.is(verdict(lookUp(session, '3,1'), lookUp(sessionOf(THREE))), 'granted');
});

test('a group may part RTP from its RTCP', (t) => {
  const session = sessionOf({ components: THREE, groups: [[{ component: 1, flows: [1] }]] });
  t.is(verdict(lookUp(session)), 'invalidBundling');
  t.is(verdict(lookUp(session, '1,2 2,2')), 'granted');
});

test('grouping stays when it is left out, and one empty group clears it', (t) => {
  const grouped = { components: THREE, groups: [group(1), group(2)] };
  t.is(verdict(lookUp(sessionOf(grouped, withStatus('disabled')), '1,1 2,1')), 'invalidBundling');
  t.is(verdict(lookUp(sessionOf(grouped, { groups: [[]] }), '1,1 2,1')), 'granted');
});

test('grouping may not be tightened, nor name a flow twice or one that is not described', (t) => {
  t.throws(() => sessionOf(THREE, { groups: [group(1)] }), {
    message: /the new grouping parts it from <1,1>/,
  });
  t.notThrows(() => sessionOf(THREE, { components: [media(4)], groups: [group(4)] }));
  for (const [groups, message] of [
    [[group(1), group(1)], 'component 1: it is grouped twice'],
    [[group(4)], 'component 4: it is in a group, but not described'],
    [[group(1), []], /must stand alone/],
  ]) {
    t.throws(() => sessionOf({ components: THREE, groups }), { message });
  }
});

test('each session gives its ICID, as far as the GGSN takes them', (t) => {
  const icids = [Uint8Array.of(1), undefined, Uint8Array.of(3)];
  const flowBindings = bindFlows(icids.map((icid) => lookUp(sessionOf({ components: THREE, icid }))));
  t.deepEqual(authorise(flowBindings, 1e6, 0).icids, [icids[0], icids[2]]);
  t.deepEqual(authorise(flowBindings, 1e6, 1).icids, [icids[0]]);
});
