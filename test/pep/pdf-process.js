// A PDF to be killed. It opens one session, and prints the token.

import { SILENT } from '../../dist/base/log.js';
import { parseEndpoint } from '../../dist/net/address.js';
import { startPdf } from '../../dist/pdf/pdf.js';
import { media } from '../support/media.js';

const log = { ...SILENT, error: console.error };
const listen = parseEndpoint(process.argv[2], 3288);
const pdf = await startPdf({ listen, fqdn: 'pdf.lab.test', go: { keepAlive: 0 }, log });
const { token } = pdf.openSession({}, { components: [media(1, { status: 'enabled-downlink' })] });
console.log(Buffer.from(token).toString('hex'));
