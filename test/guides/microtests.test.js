import test from 'ava';
import { followGuide } from './follow.js';

test('the microtests guide ends with a JUnit report of three passing cases', (t) => {
  const report = followGuide(t, 'microtests.md').read('microtests.xml');
  t.is(report.match(/<testcase /g).length, 3);
  t.notRegex(report, /<failure/);
});
