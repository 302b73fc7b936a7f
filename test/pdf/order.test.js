// Late, repeated and unsolicited messages from a GGSN that the test plays itself (RFC 2748 §3; RFC 3084 §3.3).
import { once } from 'node:events';
import { connect } from 'node:net';
import test from 'ava';
import { encodeCops } from '../../dist/protocols/cops/codec.js';
import { encodeReport } from '../../dist/protocols/go/reports.js';
import { encodeRequest } from '../../dist/protocols/go/requests.js';
import { frame } from '../protocols/cops/peers.js';
import { describeCops } from '../support/go-link.js';
import { goNetwork } from '../support/go-network.js';
import { flowIds, media, withStatus } from '../support/media.js';
import { until } from '../support/sockets.js';

const [FIRST, SECOND] = ['00000002', '00000003'];
const OPEN = { operation: 'OPN', pepId: 'scripted' };

const request = (handle, { token }, flows = '1,1 1,2') =>
  encodeRequest(handle, { kind: 'request', bindings: [{ token, flows: flowIds(flows) }] });
const success = (handle) => encodeReport(handle, { kind: 'success' });
const deletion = (handle) => ({ operation: 'DRQ', handle, reason: { code: 4 } });

async function connectGgsn(t, pdf) {
  const socket = connect(pdf.port, pdf.host).setNoDelay();
  const names = [];
  let unread = Buffer.alloc(0);
  t.teardown(() => socket.destroy());
  socket.on('error', () => {});
  socket.on('data', (chunk) => {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= 8 && unread.length >= unread.readUInt32BE(4)) {
      const length = unread.readUInt32BE(4);
      names.push(describeCops(unread.subarray(0, length)).name);
      unread = unread.subarray(length);
    }
  });
  await once(socket, 'connect');
  return {
    /** Gives all that the PDF has sent, up to its echo of a keep-alive that follows these messages. */
    async exchange(...messages) {
      const encoded = messages.map((each) => (Buffer.isBuffer(each) ? each : encodeCops(0x8009, each)));
      socket.write(Buffer.concat([...encoded, encodeCops(0, { operation: 'KA' })]));
      await until(() => names.includes('KA') || socket.destroyed);
      const received = names.splice(0).filter((name) => name !== 'KA');
      return received.join(', ');
    },
  };
}

/** While `af.isSlow` is set, the AF's answers wait in `af.answers`. */
async function start(t) {
  const pdf = await goNetwork(t).addPdf();
  const ggsn = await connectGgsn(t, pdf);
  const af = { isSlow: false, answers: [] };
  const onInformationRequest = () =>
    af.isSlow ? new Promise((resolve) => af.answers.push(() => resolve({}))) : undefined;
  const session = pdf.open({ components: [media(1), media(2)] }, { onInformationRequest });
  await ggsn.exchange(OPEN);
  return { pdf, af, session, ...ggsn };
}

test('an unsolicited report answers no decision', async (t) => {
  const { pdf, session, exchange } = await start(t);
  await exchange(request(FIRST, session), success(FIRST));
  let isConfirmed = false;
  const hold = session.update(withStatus('disabled')).then(() => (isConfirmed = true));
  const reports = ['failure', 'success'].map((kind) => ({
    ...encodeReport(FIRST, { kind }),
    solicited: false,
  }));
  t.deepEqual([await exchange(...reports), isConfirmed], ['DEC gates', false]);
  await exchange(success(FIRST));
  await hold;
  const resumption = session.update(withStatus('enabled'));
  t.is(await exchange(success(FIRST)), 'DEC gates');
  await resumption;
  t.is(pdf.count('unsolicited failure report'), 1);
});

test('a solicited Success that carries usage still answers its decision', async (t) => {
  const { pdf, session, exchange } = await start(t);
  const usage = encodeReport(FIRST, { kind: 'usage', isZeroRate: true });
  await exchange(request(FIRST, session), { ...usage, type: 'success', solicited: true });
  t.deepEqual([await session.heard(), pdf.clock.pending], ['established, loss', 0]);
});

test('a repeated request, report or deletion changes nothing', async (t) => {
  const { pdf, session, exchange } = await start(t);
  const twice = (message) => [message, message];
  t.is(await exchange(...twice(request(FIRST, session))), 'DEC authorise, DEC authorise');
  t.is(await exchange(success(FIRST), ...twice(success(FIRST)), ...twice(deletion(FIRST))), '');
  t.deepEqual([await session.heard(), pdf.handles()], ['established, deactivated', 0]);
});

test('the error for a malformed request does not overtake the answer to an earlier one', async (t) => {
  const { af, session, exchange } = await start(t);
  af.isSlow = true;
  t.is(await exchange(request(FIRST, session), frame('10018009', `00080101 ${FIRST}`)), '');
  af.answers[0]();
  t.is(await exchange(), 'DEC authorise, DEC error');
});

test('a request that waited for the AF takes no flow from a later one', async (t) => {
  const { af, session, exchange } = await start(t);
  af.isSlow = true;
  await exchange(request(FIRST, session), request(SECOND, session));
  af.answers[1]();
  t.is(await exchange(), 'DEC authorise');
  af.answers[0]();
  t.is(await exchange(), 'DEC refuse');
});

test('a request that drops removed media in time saves the bearer, however long the AF takes', async (t) => {
  const { pdf, af, session, exchange } = await start(t);
  await exchange(request(FIRST, session, '1,1 2,1'), success(FIRST));
  await Promise.all([session.update(withStatus('removed', 2)), exchange(success(FIRST))]);
  await pdf.clock.advance(9999);
  af.isSlow = true;
  await exchange(request(FIRST, session, '1,1'));
  await pdf.clock.advance(1000);
  af.answers[0]();
  t.is(await exchange(), 'DEC authorise');
  await pdf.clock.advance(1000);
  t.is(pdf.count('authorisation revoked'), 0);
});

test('a deletion that overtakes two reports leaves no session bound', async (t) => {
  const { pdf, session, exchange } = await start(t);
  const other = pdf.open({ components: [media(3)] });
  const bindings = [
    { token: session.token, flows: flowIds('1,1') },
    { token: other.token, flows: flowIds('3,1') },
  ];
  await exchange(
    encodeRequest(FIRST, { kind: 'request', bindings }),
    request(FIRST, session),
    deletion(FIRST),
  );
  await t.notThrowsAsync(other.update(withStatus('disabled', 3)));
  t.is(other.bound.size, 0);
});

test('a late Client-Open on an abandoned connection does not replace the newer one', async (t) => {
  const pdf = await goNetwork(t).addPdf();
  const older = await connectGgsn(t, pdf);
  const newer = await connectGgsn(t, pdf);
  const session = pdf.open({ components: [media(1)] });
  await newer.exchange(OPEN, request(FIRST, session), success(FIRST));
  t.is(await older.exchange(OPEN), 'CAT, CC 4');
  t.deepEqual([await newer.exchange(), await session.heard(), pdf.handles()], ['', 'established', 1]);
});
