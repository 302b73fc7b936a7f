import type { Ggsn } from '../../ggsn/ggsn.js';
import { formatAddress } from '../../net/address.js';
import type { Direction } from '../../net/filter.js';
import { formatPrefix } from '../../net/prefix.js';
import type { StatusView } from './schemas.js';
import { viewPdfs } from './views.js';

/** Reads only running totals, so its cost does not grow with the number of contexts. */
export async function readStatus(ggsn: Ggsn): Promise<StatusView> {
  const { gn, engine, workers, connections, apns, paths } = ggsn;
  const kernelDrops = await ggsn.kernelDrops.read();
  const counters = engine.counters();
  const { ues, contexts, tableBytes } = engine.usage();
  const totalsOf = (direction: Direction) => {
    const kernel = Object.entries(kernelDrops[direction]).map(([reason, packets]) => [reason, { packets }]);
    return {
      ...counters[direction],
      dropped: { ...counters[direction].dropped, ...Object.fromEntries(kernel) },
    };
  };
  return {
    time: new Date().toISOString(),
    gn: formatAddress(gn),
    engine: engine.classifier,
    workers,
    ues,
    contexts: { static: contexts - connections.contextCount, signalled: connections.contextCount },
    gates: engine.gateCounts(),
    table: { bytes: tableBytes, maxBytes: engine.maxTableBytes },
    pools: apns.flatMap(({ settings, pools }) =>
      pools.map(({ prefix, leased, capacity }) => ({
        apn: settings.name,
        prefix: formatPrefix(prefix),
        leased,
        capacity,
      })),
    ),
    sgsns: paths.size,
    pdfs: viewPdfs(ggsn),
    traffic: { downlink: totalsOf('downlink'), uplink: totalsOf('uplink') },
  };
}
