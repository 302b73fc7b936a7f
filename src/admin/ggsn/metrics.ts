import type { Ggsn } from '../../ggsn/ggsn.js';
import { DIRECTIONS } from '../../net/filter.js';
import { GTP_C_PORT } from '../../protocols/gtp/message-types.js';
import { socketDrops } from '../../userplane/kernel-drops.js';
import { Metrics, type Sample } from '../metrics.js';
import type { Route } from '../route.js';
import type { StatusView } from './schemas.js';
import { countSignalling } from './signalling.js';
import { readStatus } from './status.js';

type Unit = 'packets' | 'bytes';

export function metricsRoute(ggsn: Ggsn): Route {
  const metrics = new Metrics(async () => ({
    controlDrops: await socketDrops([{ address: ggsn.gn, port: GTP_C_PORT }]),
    ...(await readStatus(ggsn)),
  }));
  for (const [unit, what] of [
    ['packets', 'Packets'],
    ['bytes', 'IP octets'],
  ] as const) {
    metrics.sampled(`${unit}_total`, `${what} that came to the GGSN.`, ['direction', 'verdict'], (status) =>
      byVerdict(status, unit),
    );
    metrics.sampled(
      `dropped_${unit}_total`,
      `${what} that were dropped.`,
      ['direction', 'reason'],
      (status) => byReason(status, unit),
    );
  }
  metrics.sampled('ues', 'UEs, each with its addresses.', [], ({ ues }) => ues);
  metrics.sampled('contexts', 'PDP contexts.', ['kind'], ({ contexts }) =>
    Object.entries(contexts).map(([kind, count]) => [{ kind }, count]),
  );
  metrics.sampled('gates', 'Gates.', ['status'], ({ gates }) =>
    Object.entries(gates).map(([status, count]) => [{ status }, count]),
  );
  metrics.sampled('pool_leases', 'Addresses and /64 prefixes in use.', ['apn', 'pool'], ({ pools }) =>
    pools.map(({ apn, prefix, leased }) => [{ apn, pool: prefix }, leased]),
  );
  metrics.sampled('pool_capacity', 'The most leases that a pool can have.', ['apn', 'pool'], ({ pools }) =>
    pools.map(({ apn, prefix, capacity }) => [{ apn, pool: prefix }, capacity]),
  );
  metrics.sampled('table_bytes', 'Memory that the table uses.', [], ({ table }) => table.bytes);
  metrics.sampled('table_max_bytes', 'The size to which it may grow.', [], ({ table }) => table.maxBytes);
  metrics.sampled('sgsns', 'SGSNs that have contexts.', [], ({ sgsns }) => sgsns);
  metrics.sampled('pdf_up', 'Whether the Go interface to a PDF is up.', ['pdf'], ({ pdfs }) =>
    pdfs.map(({ fqdn, state }) => [{ pdf: fqdn }, Number(state === 'up')]),
  );
  metrics.sampled('pdf_handles', 'Request states towards a PDF.', ['pdf'], ({ pdfs }) =>
    pdfs.map(({ fqdn, handles }) => [{ pdf: fqdn }, handles]),
  );
  metrics.sampled(
    'signalling_overruns_total',
    'Datagrams that the kernel dropped at the GTP-C socket.',
    [],
    ({ controlDrops }) => controlDrops,
  );
  countSignalling(metrics, ggsn.events);
  return metrics.route;
}

function byVerdict({ traffic }: StatusView, unit: Unit): Sample<'direction' | 'verdict'>[] {
  return DIRECTIONS.flatMap((direction) => {
    const { forwarded, dropped, skipped } = traffic[direction];
    const counts = { forward: [forwarded], drop: Object.values(dropped), skip: Object.values(skipped) };
    return Object.entries(counts).map(
      ([verdict, parts]): Sample<'direction' | 'verdict'> => [
        { direction, verdict },
        parts.reduce((sum, count) => sum + (count[unit] ?? 0), 0),
      ],
    );
  });
}

function byReason({ traffic }: StatusView, unit: Unit): Sample<'direction' | 'reason'>[] {
  return DIRECTIONS.flatMap((direction) =>
    Object.entries(traffic[direction].dropped).flatMap(([reason, { [unit]: count }]) =>
      count === undefined ? [] : [[{ direction, reason }, count] as const],
    ),
  );
}
