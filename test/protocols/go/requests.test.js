import test from 'ava';
import { readRequest } from '../../../dist/protocols/go/requests.js';
import { END, instance, octetString, REQ, to, unsigned } from './handmade.js';

const EVENT = instance('event', 1, to('binding'));
const BINDING = instance('binding', 1, octetString('0004'), to('flow'));
const FLOW = instance('flow', 1, unsigned('020003'));
const UNKNOWN = instance('componentLimits', 1, END);

const read = (...objects) => readRequest(REQ(...objects));

test('a request may leave its last pointers to their defaults, or have no binding information', (t) => {
  const bindings = [{ token: Uint8Array.of(0, 4), flows: [{ component: 2, flow: 3 }] }];
  t.deepEqual(read(FLOW, BINDING, EVENT), { kind: 'request', bindings });
  t.deepEqual(read(instance('event', 1, END)), { kind: 'request', bindings: [] });
});

test('an unknown class is skipped among capabilities, and only there', (t) => {
  t.deepEqual(read(UNKNOWN, instance('authReqCap', 1, unsigned('02'))), {
    kind: 'capabilities',
    description: '',
    maxBindings: 2,
    maxFlows: 0,
    maxIcids: 0,
  });
  t.deepEqual(read(EVENT, BINDING, FLOW, UNKNOWN).error, {
    code: 9,
    instance: [1, 3, 6, 1, 2, 2, 2, 1, 4, 1, 1],
  });
});

test('a request with unsound lists, or with nothing, is unusable', (t) => {
  t.like(read(EVENT, BINDING).error, { code: 7, subCode: 3 });
  t.like(read(EVENT, instance('binding', 1, octetString('0004'), END)).error, { code: 3, subCode: 3 });
  t.like(read(EVENT, BINDING, instance('flow', 1, unsigned('01'), to('flow'))).error, {
    code: 3,
    subCode: 3,
  });
  t.deepEqual(read().error, { code: 11 });
});
