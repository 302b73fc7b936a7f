import test from 'ava';
import fc from 'fast-check';
import { Link, Tag, Tunnel } from '../../dist/engine/layout.js';
import { formatAddress } from '../../dist/net/address.js';
import { ADDRESS_BITS, parsePrefix } from '../../dist/net/prefix.js';
import { open, smallEngine } from './engines.js';
import { Lockstep } from './lockstep.js';
import { RandomPackets } from './random-packets.js';
import { RandomPolicy } from './random-policy.js';

/** Gates that just fit into a compact leaf, or just do not. */
function nearlyPlainGates(random, prefix, direction) {
  const own = parsePrefix(prefix);
  const host = formatAddress(random.within(own));
  const localAddress = () =>
    random.pick(['any', 'assigned', prefix, host, `${host}/${random.below(ADDRESS_BITS[own.family] + 1)}`]);
  const shared = localAddress();
  const ports = () => {
    const low = random.port();
    const high = Math.min(low + random.pick([0, 0, 0, 1, 1, 126, 127, 127, 128]), 0xffff);
    return random.pick(['', '0-65535', `${low}-${high}`, `${low}-${high}`]);
  };
  return random.list(1 + random.below(4), () => {
    const protocol = random.pick([17, 17, 17, 17, 6, 6, 132, 'ip', 120 + random.below(8)]);
    const side = (address) => `${address} ${[6, 17, 132].includes(protocol) ? ports() : ''}`;
    const local = side(random.chance(0.9) ? shared : localAddress());
    const remote = side(random.chance(0.2) ? 'any' : random.prefix(own.family));
    const [source, destination] = direction === 'in' ? [local, remote] : [remote, local];
    const filter = `permit ${direction} ${protocol} from ${source} to ${destination}`;
    return { filter, status: random.pick(['open', 'closed']) };
  });
}

function uplinkTag(engine, name, family) {
  const at = engine.context(name).tunnel * Tunnel.words;
  const field = family === 4 ? Tunnel.ipv4Filters : Tunnel.ipv6Filters;
  return engine.enforcer.memory.tunnels[at + field] & Link.tagMask;
}

test('compact leaves, and the lists that just miss being one, agree with the reference', async (t) => {
  const tags = new Map();
  const property = fc.asyncProperty(fc.nat(), async (seed) => {
    const random = new RandomPolicy(seed);
    const lockstep = new Lockstep();
    for (let teid = 1; teid <= 6; teid++) {
      const family = random.family();
      const prefixes = random.list(random.pick([1, 1, 1, 2]), () => random.prefix(family));
      const gates = ['in', 'out'].flatMap((direction) => nearlyPlainGates(random, prefixes[0], direction));
      const name = String(teid);
      if (await lockstep.change((engine) => engine.addUe(prefixes, [{ name, teid, gates }]))) continue;
      const tag = uplinkTag(lockstep.reference, name, family);
      tags.set(tag, (tags.get(tag) ?? 0) + 1);
    }
    const packets = new RandomPackets();
    for (const direction of ['downlink', 'uplink'])
      lockstep.judge(direction, packets.take(random, lockstep.reference, direction, 200));
    lockstep.compareCounters();
  });
  await fc.assert(property, { seed: 29207, numRuns: 50 });
  for (const tag of [Tag.compactIpv4, Tag.compactIpv6, Tag.longLeaf]) t.true(tags.get(tag) > 25);
});

test('the filters of a call, as SDP gives them, take a compact leaf', (t) => {
  const engine = smallEngine();
  for (const [family, ue, remote, tag] of [
    [4, '10.45.0.2', '198.51.100.7', Tag.compactIpv4],
    [6, '2001:db8:0:1::9', '2001:db8:ffff::7', Tag.compactIpv6],
  ]) {
    const gates = [0, 1, 2, 3].map((flow) => open(`permit in 17 from ${ue} to ${remote} ${49170 + flow}`));
    engine.addUe(ue, [{ name: ue, teid: family, gates }]);
    t.is(uplinkTag(engine, ue, family), tag);
  }
});
