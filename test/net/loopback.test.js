import test from 'ava';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';

test('no corner of 127/8 is given out twice', (t) => {
  // Of so many drawn at random, about six pairs would be the same.
  const addresses = Array.from({ length: 900 }, () => reserveLoopbackSubnet()(1));
  t.is(new Set(addresses).size, addresses.length);
});
