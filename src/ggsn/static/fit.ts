import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import type { GateEngine } from '../../engine/engine.js';
import { formatPrefix } from '../../net/prefix.js';
import type { Connections } from '../connections.js';
import { type NewEntry, peersOf, policyOf } from './entry.js';
import { PrefixMap } from './prefix-map.js';
import { inSlices } from './slices.js';

/** Throws unless the new and changed UEs fit in beside all that the GGSN holds. */
export async function checkFit(
  entries: readonly NewEntry[],
  engine: GateEngine,
  connections: Connections,
): Promise<void> {
  if (entries.length === 0) return;
  await checkClashes(entries, engine, connections);
  await checkRoom(entries, engine);
}

async function checkClashes(entries: readonly NewEntry[], engine: GateEngine, connections: Connections) {
  const clash = ({ index }: NewEntry, what: string, name: string) =>
    new InputError(`ues[${index}]: ${what} is in use by the signalled context ${quote(name)}`);
  const claims = new PrefixMap<NewEntry>();
  await inSlices(entries, (entry) => {
    const policy = policyOf(entry);
    for (const peer of peersOf(policy)) {
      const holder = connections.sendingTo(peer);
      if (holder) throw clash(entry, `the peer's TEID ${peer.teid}`, holder.enforced.name);
    }
    for (const { name, teid } of policy.contexts) {
      if (connections.named(name)) throw clash(entry, 'the name', name);
      const holder = engine.contextWithTeid(teid)?.name;
      if (holder !== undefined && connections.named(holder)) throw clash(entry, `the TEID ${teid}`, holder);
    }
    for (const prefix of entry.prefixes) {
      claims.set(prefix, entry);
      const holder = engine.directory.ueAt(prefix)?.contexts[0]?.name;
      if (holder !== undefined && connections.named(holder)) throw clash(entry, formatPrefix(prefix), holder);
    }
  });
  await inSlices(connections, ({ leases, contexts }) => {
    for (const { prefix, pool } of leases) {
      // A prefix that is wider than a pool leaves the pool its leases.
      const [entry] = claims.holding(prefix, pool?.prefix.length);
      if (entry) throw clash(entry, formatPrefix(prefix), contexts[0].enforced.name);
    }
  });
}

/** As for any update, there must be room for the old and the new at once. */
async function checkRoom(entries: readonly NewEntry[], engine: GateEngine): Promise<void> {
  let { contexts, filters, tableBytes } = engine.usage();
  await inSlices(entries, (entry) => {
    tableBytes += entry.size;
    for (const { gates, tft } of policyOf(entry).contexts) {
      contexts++;
      filters += (gates?.length ?? 0) + (tft?.length ?? 0);
    }
  });
  if (!engine.hasRoomFor({ contexts, filters, tableBytes }))
    throw new InputError('the table is full: it has no room for the changed UEs beside the old');
}
