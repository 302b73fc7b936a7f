import test from 'ava';
import { DUAL_ADDRESS_BEARER, imsiOf, pools, setUp, staticAddress } from './network.js';

const DUAL = { endUserAddress: { type: 'ipv4v6' }, commonFlags: DUAL_ADDRESS_BEARER };

test("one subscriber's static IPv6 address does not cost the others their IPv4", async (t) => {
  const apn = { pools: pools('10.45.0.0/24'), static: [staticAddress('2001:db8:7::', imsiOf(2))] };
  const { sgsn } = await setUp(t, { apn });
  t.like(await sgsn.create(DUAL), { cause: 129, ipv4: '10.45.0.2', ipv6: undefined });
  t.like(await sgsn.create({ ...DUAL, imsi: imsiOf(2) }), { cause: 128, ipv6: '2001:db8:7::2' });
  t.like(await sgsn.create({ imsi: imsiOf(3), endUserAddress: { type: 'ipv6' } }), { cause: 220 });
});
