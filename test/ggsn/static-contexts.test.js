import { writeFileSync } from 'node:fs';
import test from 'ava';
import { parseAddress } from '../../dist/net/address.js';
import { readPolicyFile } from '../../dist/policy/policy.js';
import { temporaryPath } from '../support/files.js';
import { imsiOf, setUp, staticAddress } from './network.js';

test("a static context's address is neither handed out nor granted", async (t) => {
  const path = temporaryPath(t, 'policy.json');
  const ues = ['10.45.0.2', '10.47.0.1', '10.48.0.1'].map((address, index) => ({
    address,
    contexts: [{ name: address, teid: index + 1, peer: { address: '127.0.0.2', teid: 1 } }],
  }));
  writeFileSync(path, JSON.stringify({ ues }));
  const apn = { static: [staticAddress('10.47.0.0/24'), staticAddress('10.48.0.1', imsiOf(2))] };
  const { sgsn } = await setUp(t, { apn, policy: readPolicyFile(path) });
  const asking = (address) => ({ nsapi: 6, endUserAddress: { type: 'ipv4', ipv4: parseAddress(address) } });
  t.like(await sgsn.create(), { cause: 128, ipv4: '10.45.0.3' });
  t.like(await sgsn.create(asking('10.47.0.1')), { cause: 220 });
  t.like(await sgsn.create({ imsi: imsiOf(2) }), { cause: 220 });
  t.like(await sgsn.create(asking('10.47.0.2')), { cause: 128 });
});
