import { z } from 'zod';
import type { Ggsn } from '../../ggsn/ggsn.js';
import { formatAddress, parseAddress } from '../../net/address.js';
import { pageOf, pageQuery, pageSchema } from '../paging.js';
import { parsedText, type Route, route } from '../route.js';
import { type PeerView, peer } from './schemas.js';
import { viewPdfs } from './views.js';

const peerQuery = z.strictObject({
  address: parsedText("The peer's address", parseAddress).optional(),
  ...pageQuery,
});

export function peerRoute(ggsn: Ggsn): Route {
  return route({
    name: 'listPeers',
    method: 'GET',
    url: '/v1/peers',
    summary: 'The PDFs that are configured, then the SGSNs that have contexts',
    query: peerQuery,
    response: pageSchema(peer),
    handle: ({ query }) => pageOf(peersOf(ggsn, query), query, (view) => view),
  });
}

function* peersOf(
  ggsn: Ggsn,
  { address, cursor = 0 }: z.output<typeof peerQuery>,
): Generator<[number, PeerView]> {
  const pdfs = viewPdfs(ggsn);
  for (const [position, pdf] of pdfs.entries())
    if (address === undefined || pdf.address === formatAddress(address)) yield [position, pdf];
  for (const [position, sgsn] of ggsn.paths.list(Math.max(cursor - pdfs.length, 0), address)) {
    const { connections, restartCounter } = sgsn;
    yield [
      pdfs.length + position,
      { kind: 'sgsn', address: formatAddress(sgsn.address), ues: connections.size, restartCounter },
    ];
  }
}
