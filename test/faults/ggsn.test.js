// Faults within the GGSN, and peers that leave it waiting.

import test from 'ava';
import { setUp as setUpGgsn } from '../ggsn/network.js';
import { bound, goNetwork, rejectionOf } from '../support/go-network.js';
import { Type } from '../support/gtp.js';
import { authorisation, startScriptedPdf } from '../support/scripted-pdf.js';
import { until } from '../support/sockets.js';
import { placeCall } from './calls.js';
import { agreeOn, setUp } from './network.js';

// Its clock stands still, so no request is ever given up, and only the limit of 8 s can end the wait.
test('a GGSN whose SGSN does not answer forwards nothing more, and stops all the same', async (t) => {
  const { sgsn, stop, names } = await setUpGgsn(t);
  await sgsn.create();
  let hasStopped = false;
  const stopped = stop().then(() => (hasStopped = true));
  t.like(await sgsn.request(Type.delete), { teardown: true });
  t.deepEqual([names(), hasStopped], [[], false]);
  await stopped;
  t.is(sgsn.received(Type.delete).length, 1);
});

test.serial('an internal error gets cause 204, is logged, and leaves nothing with any party', async (t) => {
  const { network, primary, media } = await setUp(t);
  const [{ ue }] = network.ggsn.connections;
  ue.addContext = () => {
    delete ue.addContext;
    throw new TypeError('a defect');
  };
  t.like(await t.throwsAsync(placeCall(network, primary, 6004)), { cause: 204 });
  t.regex(network.errors.splice(0).join('\n'), /^a request from [\d.]+ failed: a defect$/);
  await agreeOn(t, network, 3, 2);
  t.deepEqual(await media(), ['open', 'closed']);
  t.is(await (await placeCall(network, primary, 6004)).media(), 'open');
});

test.serial(
  'after a bad answer to its capabilities the GGSN authorises nothing, and asks again',
  async (t) => {
    const network = goNetwork(t);
    const pdf = await startScriptedPdf(t, network.newHost(), { handler: null });
    const ggsn = await network.addGgsn([pdf], { isAwaited: false, gtp: { echoInterval: 1e9 } });
    const [link] = ggsn.links;
    const { primary, gates } = await ggsn.attach();
    const { handle } = (await link.take(3))[2];

    for (const [answer, count, expected] of [
      [() => {}, 0, ''],
      [() => pdf.answer(handle, { kind: 'error', error: { code: 4 } }), 1, 'DEC error'],
      [() => pdf.answer(handle, { kind: 'nothing' }), 2, 'DEC nothing, RPT success'],
      [() => pdf.answer(handle, authorisation()), 2, 'DEC authorise, RPT failure'],
      // A DEC with an object of the unknown C-Num 99.
      [
        () => link.inject(Buffer.from(`110280090000001800080101${handle}0008630100000000`, 'hex')),
        1,
        'DRQ 13',
      ],
    ]) {
      answer();
      t.is(await link.names(count), expected);
      const code = rejectionOf(t, primary.activateSecondary(bound(pdf)));
      await until(() => ggsn.pep.pdfs()[0].handles === 1);
      await ggsn.clock.advance(10_000);
      t.deepEqual([await code, await link.names(1)], [5, 'REQ capabilities']);
    }

    pdf.answer(handle, { kind: 'provision', enabled: true, maxBindings: 0 });
    await link.take(2);
    await ggsn.clock.advance(10_000);
    const activation = primary.activateSecondary(bound(pdf));
    const [request] = await link.take(1);
    t.is(request.name, 'REQ request');
    pdf.answer(request.handle, authorisation());
    t.is(await gates(await activation, 5000), 'open');
  },
);
