import { z } from 'zod';
import { canonicalName, type Endpoint, formatAddress, parseAddress } from '../../net/address.js';
import type { Pdf } from '../../pdf/pdf.js';
import { pageOf, pageQuery, pageSchema } from '../paging.js';
import { parsedText, type Route, route } from '../route.js';
import { type PeerView, peer } from './schemas.js';

const peerQuery = z.strictObject({
  kind: z.enum(['ggsn', 'af']).optional(),
  name: z.string().describe("A GGSN's PEPID, or an AF's Origin-Host").optional(),
  address: parsedText('From which the peer is connected', parseAddress).optional(),
  ...pageQuery,
});

export function peerRoute(pdf: Pdf): Route {
  /** A peer keeps its position between listings, so that a client which pages through them sees it once. */
  let positions = new Map<string, number>();
  let next = 0;

  function placed(peers: readonly PeerView[]): [number, PeerView][] {
    const keys = peers.map((view) => `${view.kind} ${view.kind === 'af' ? view.host : view.pepId}`);
    const places = keys.map((key) => positions.get(key) ?? next++);
    positions = new Map(keys.map((key, index) => [key, places[index]]));
    return peers
      .map((view, index): [number, PeerView] => [places[index], view])
      .sort(([one], [other]) => one - other);
  }

  return route({
    name: 'listPeers',
    method: 'GET',
    url: '/v1/peers',
    summary: 'The GGSNs and AFs that meet every criterion given',
    query: peerQuery,
    response: pageSchema(peer),
    handle({ query }) {
      const found = placed(viewPeers(pdf)).filter(([, view]) => matchesQuery(view, query));
      return pageOf(found, query, (view) => view);
    },
  });
}

function viewPeers(pdf: Pdf): PeerView[] {
  const presenceOf = (isUp: boolean, remote: Endpoint | undefined) =>
    ({ address: remote && formatAddress(remote.address), state: isUp ? 'up' : 'down' }) as const;
  const { ggsns, afs } = pdf.status();
  return [
    ...ggsns.map(
      ({ pepId, isConnected, remote, handles }): PeerView => ({
        kind: 'ggsn',
        pepId,
        ...presenceOf(isConnected, remote),
        handles,
      }),
    ),
    ...afs.map(
      ({ host, isReachable, remote, via, sessions }): PeerView => ({
        kind: 'af',
        host,
        ...presenceOf(isReachable, remote),
        via,
        sessions,
      }),
    ),
  ];
}

function matchesQuery(
  view: PeerView,
  { kind = view.kind, name, address }: z.output<typeof peerQuery>,
): boolean {
  return (
    view.kind === kind &&
    (name === undefined || (view.kind === 'af' ? view.host === canonicalName(name) : view.pepId === name)) &&
    (address === undefined || view.address === formatAddress(address))
  );
}
