// The limit that a PEP announces on a COPS message (RFC 3318 §5), and how the PDF keeps to it.
import test from 'ava';
import { encodeCops } from '../../../dist/protocols/cops/codec.js';
import { encodeDecision, fitsMessage } from '../../../dist/protocols/go/decisions.js';
import { encodeReport } from '../../../dist/protocols/go/reports.js';
import { encodeRequest } from '../../../dist/protocols/go/requests.js';
import { describeCops } from '../../support/go-link.js';
import { bound, goNetwork } from '../../support/go-network.js';
import { media } from '../../support/media.js';
import { gate } from '../../support/scripted-pdf.js';
import { until } from '../../support/sockets.js';
import { GO, startPep } from '../cops/peers.js';

const HANDLE = '00000002';

/** Room for the four gates of one medium, but not for the eight of two. */
const LIMIT = 1400;

test('a decision fits exactly when its message does, with an Integrity object of 24 octets', (t) => {
  const filter = (direction) => `permit ${direction} 132 from 2001:db8::1 65535 to 2001:db8::2 65535`;
  const qos = { qosClass: 'F', rate: 4e9 };
  for (const count of [0, 2, 2000]) {
    const gates = Array.from({ length: count }, (_, index) =>
      gate(0xffff0000 + index, filter(index % 2 ? 'in' : 'out'), true),
    );
    for (const icids of [[], [new Uint8Array(1024), new Uint8Array(1)]]) {
      const decision = { kind: 'authorise', qos: { uplink: qos, downlink: qos }, gates, icids };
      const length = encodeCops(GO, encodeDecision(HANDLE, decision, true)).length + 24;
      t.true(fitsMessage(HANDLE, decision, length));
      t.false(fitsMessage(HANDLE, decision, length - 1));
    }
  }
});

/** A PDF, and a PEP that has announced `LIMIT`. `next` gives the next decision, which must keep to it. */
async function start(t) {
  const pdf = await goNetwork(t).addPdf();
  const { client, messages, outcome } = startPep(t, 0, {
    server: { name: pdf.fqdn, host: pdf.host, port: 3288 },
  });
  t.is(await outcome(), 'open');
  async function next() {
    await until(() => messages.length > 0);
    const bytes = encodeCops(GO, messages.shift());
    t.true(bytes.length <= LIMIT);
    const { name, handle } = describeCops(bytes);
    client.send(encodeReport(handle, { kind: 'success' }));
    return name;
  }
  const limits = { maxBindings: 0, maxFlows: 0, maxIcids: 0, maxMessageLength: LIMIT };
  client.send(encodeRequest('00000001', { kind: 'capabilities', description: 'small', ...limits }));
  t.is(await next(), 'DEC provision');
  const session = pdf.open({ components: [media(1), media(2)] });
  function request(flows) {
    client.send(encodeRequest(HANDLE, { kind: 'request', bindings: bound(session, flows).bindings }));
    return next();
  }
  t.is(await request('1,1 1,2'), 'DEC authorise');
  return { session, request, next };
}

test('the PDF refuses a request whose decision would be too long, and the bearer stays', async (t) => {
  const { request } = await start(t);
  t.is(await request('1,1 1,2 2,1 2,2'), 'DEC refuse');
  t.is(await request('2,1 2,2'), 'DEC authorise');
});

test('the PDF revokes a bearer that an update takes past the limit', async (t) => {
  const { session, next } = await start(t);
  const filters = [6000, 6002, 6004, 6006].flatMap((port) => media(1, { port }).flows[0].filters);
  const update = session.update({ components: [{ number: 1, flows: [{ number: 1, filters }] }] });
  t.is(await next(), 'DEC revoke');
  await update;
});
