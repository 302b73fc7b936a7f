import type { StatusView } from '../schemas.js';
import { byId, element } from './dom.js';
import { brief, size, whole } from './format.js';

export function showSummary(status: StatusView): void {
  const { gn, engine, workers, ues, contexts, gates, table, pools, sgsns, pdfs } = status;
  const threads = `${workers} ${workers === 1 ? 'worker' : 'workers'}`;
  byId('identity', HTMLElement).textContent = `${gn} · ${engine} engine · ${threads}`;
  const fullest = pools
    .toSorted((one, other) => other.leased / other.capacity - one.leased / one.capacity)
    .at(0);
  byId('summary', HTMLElement).replaceChildren(
    tile('UEs', whole(ues), `${whole(sgsns)} ${sgsns === 1 ? 'SGSN' : 'SGSNs'}`),
    tile('Contexts', whole(contexts.signalled + contexts.static), `${whole(contexts.static)} static`),
    tile('Open gates', whole(gates.open), `${whole(gates.closed)} closed`),
    fullest
      ? tile(
          'Fullest pool',
          `${whole(fullest.leased)} / ${brief(fullest.capacity)}`,
          `${fullest.prefix}, ${fullest.apn}`,
        )
      : tile('Pools', 'none', ''),
    pdfTile(pdfs),
    tile('Table', size(table.bytes), `of ${size(table.maxBytes)}`),
  );
}

function pdfTile(pdfs: StatusView['pdfs']): HTMLElement {
  if (pdfs.length === 0) return tile('PDFs', 'none', '');
  const down = pdfs.filter(({ state }) => state === 'down').map(({ fqdn }) => fqdn);
  const handles = pdfs.reduce((sum, pdf) => sum + pdf.handles, 0);
  const detail = down.length > 0 ? `down: ${down.join(', ')}` : `${whole(handles)} handles`;
  const made = tile('PDFs up', `${pdfs.length - down.length} / ${pdfs.length}`, detail);
  made.classList.toggle('drop', down.length > 0);
  return made;
}

function tile(name: string, value: string, detail: string): HTMLElement {
  return element(
    'div',
    '',
    element('dt', '', name),
    element('dd', '', element('b', 'figure', value), element('small', '', detail)),
  );
}
