import type { Log } from '../../net/log.js';
import type { Pdf } from '../../pdf/pdf.js';
import type { Api } from '../app.js';
import { tokenRoute } from './token.js';

export function pdfApi(pdf: Pdf, _log: Log): Api {
  return { role: 'pdf', routes: [tokenRoute(pdf)] };
}
