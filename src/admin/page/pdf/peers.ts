import type { PeerView } from '../../pdf/schemas.js';
import { element } from '../dom.js';
import { counted } from '../format.js';
import { PagedList } from '../paged-list.js';
import { entry, joined, row } from '../parts.js';

export const peers = new PagedList({
  name: 'peers',
  title: 'Peers',
  criteria: { name: 'Name', address: 'Address' },
  view: peerEntry,
});

function peerEntry(peer: PeerView): HTMLElement {
  const [name, holdings, via] =
    peer.kind === 'ggsn'
      ? [peer.pepId, counted(peer.handles, 'handle')]
      : [peer.host, counted(peer.sessions, 'session'), peer.via];
  const text = joined(peer.address && `from ${peer.address}`, via && `via ${via}`, holdings);
  return entry(
    name,
    peer.kind.toUpperCase(),
    [],
    [row(peer.state, peer.state, element('span', 'wide', text))],
  );
}
