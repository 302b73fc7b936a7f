import test from 'ava';
import { Type } from '../lab/sgsn-peer.js';
import { imsiOf, portFilter, setUp, tft } from './network.js';

test('a Delete that overtakes a secondary Create is ignored, and its repeat is served', async (t) => {
  const { sgsn, names } = await setUp(t);
  const primary = await sgsn.create();
  const deletion = sgsn.build(Type.delete, primary.teidControl, { nsapi: 5 });
  await sgsn.send(deletion);
  await sgsn.flush();
  t.deepEqual(sgsn.received(Type.delete + 1), []);
  await sgsn.createSecondary(primary, { tft: tft('create', portFilter(0, 1, 5004)) });
  await sgsn.send(deletion);
  await sgsn.flush();
  t.like(sgsn.received(Type.delete + 1), [{ cause: 128 }]);
  t.deepEqual(names(), [`${imsiOf(1)}/6`]);
});
