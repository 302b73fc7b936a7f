import type { StatusView } from '../../pdf/schemas.js';
import { whole } from '../format.js';
import { joined, showSummary, tile } from '../parts.js';

export function summarise({ fqdn, go, gq, sessions, maxSessions, bearers, ggsns, afs }: StatusView): void {
  const peerTile = (name: string, { up, down }: StatusView['afs']) =>
    tile(name, whole(up), `${whole(down)} down`, down > 0);
  showSummary(joined(fqdn, `Go\u00a0${go}`, gq && `Gq\u00a0${gq}`), [
    tile('Sessions', whole(sessions), `of ${whole(maxSessions)}`, sessions >= maxSessions),
    tile('Bearers', whole(bearers), 'handles on Go'),
    peerTile('GGSNs up', ggsns),
    peerTile('AFs up', afs),
  ]);
}
