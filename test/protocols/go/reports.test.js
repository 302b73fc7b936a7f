import test from 'ava';
import { readReport } from '../../../dist/protocols/go/reports.js';
import { END, instance, integer, object, octetString, RPT, to } from './handmade.js';

const read = (type, ...objects) => readReport(RPT(type, ...objects));

test('a report need not hold a go3gppReport, unless it is of usage', (t) => {
  t.deepEqual(read('success'), { kind: 'success', plain: true });
  t.deepEqual(read('failure'), { kind: 'failure' });
  t.like(read('accounting'), { kind: 'unusable', error: { code: 11 } });
});

test('a failure gives its first error, whatever instances explain it', (t) => {
  const error = object(6, to('gate', 5)) + object(5, '00030003');
  t.deepEqual(read('failure', error, instance('gate', 5, END), object(6, to('qos')), object(5, '00020000')), {
    kind: 'failure',
    error: { code: 3, subCode: 3, instance: [1, 3, 6, 1, 4, 1, 10415, 1, 1, 4, 2, 7, 1, 5] },
  });
});

test('a report is a failure if either COPS or Go says so', (t) => {
  t.is(read('success', instance('report', 1, integer('02'), END)).kind, 'failure');
  t.is(read('failure', instance('report', 1, integer('01'), END)).kind, 'failure');
});

test('charging information must be there, with an address of its type', (t) => {
  const report = instance('report', 1, integer('01'), to('charging'));
  const charging = instance('charging', 1, integer('02'), octetString('c0000201'), octetString('00000001'));
  t.like(read('success', report).error, { code: 7, subCode: 3 });
  t.like(read('success', report, charging).error, { code: 3, subCode: 3 });
});
