import type { StatusView } from '../../ggsn/schemas.js';
import { compactNumber, counted, size, whole } from '../format.js';
import { joined, showSummary, tile } from '../parts.js';

export function summarise(status: StatusView): void {
  const { gn, engine, workers, ues, contexts, gates, table, pools, sgsns, pdfs } = status;
  showSummary(joined(`Gn ${gn}`, `${engine} engine`, counted(workers, 'worker')), [
    tile('UEs', whole(ues), counted(sgsns, 'SGSN')),
    tile('Contexts', whole(contexts.signalled + contexts.static), `${whole(contexts.static)} static`),
    tile('Open gates', whole(gates.open), `${whole(gates.closed)} closed`),
    poolTile(pools),
    pdfTile(pdfs),
    tile('Table', size(table.bytes), `of ${size(table.maxBytes)}`),
  ]);
}

function poolTile(pools: StatusView['pools']): HTMLElement {
  if (pools.length === 0) return tile('Pools', 'none', '');
  const [{ leased, capacity, prefix, apn }] = pools.toSorted(
    (one, other) => other.leased / other.capacity - one.leased / one.capacity,
  );
  return tile(
    'Fullest pool',
    `${whole(leased)} / ${compactNumber(capacity)}`,
    `${prefix}, APN ${apn}`,
    leased === capacity,
  );
}

function pdfTile(pdfs: StatusView['pdfs']): HTMLElement {
  if (pdfs.length === 0) return tile('PDFs', 'none', '');
  const down = pdfs.filter(({ state }) => state === 'down').map(({ fqdn }) => fqdn);
  const handles = pdfs.reduce((sum, pdf) => sum + pdf.handles, 0);
  const detail = down.length > 0 ? `down: ${down.join(', ')}` : counted(handles, 'handle');
  return tile('PDFs up', `${pdfs.length - down.length} / ${pdfs.length}`, detail, down.length > 0);
}
