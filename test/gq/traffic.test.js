import test from 'ava';
import { bothWays } from '../support/media.js';
import { startAccess } from './network.js';
import { audio, FQDN, RTCP, RTP, setUp } from './pdf.js';

async function setUpCall(t, status) {
  const go = [];
  const { pdf, connectAf } = await setUp(t, {}, { tap: ({ bytes }) => go.push(bytes[1]) });
  const access = await startAccess({ fqdn: FQDN, host: '127.0.0.1', port: pdf.port });
  t.teardown(() => access.stop());
  const session = (await connectAf()).openSession();
  const { token } = await session.send({ components: [audio(status)] });
  const voice = await access.activate(token, [RTP, RTCP]);
  // A DEC has op code 2 (RFC 2748 §2.1).
  const decisions = () => go.filter((code) => code === 2).length;
  return { session, decisions, talk: (offset) => access.talk(voice, offset) };
}

test('each Flow-Status holds for packets by the time of its AAA, and RTCP stays open', async (t) => {
  const { session, talk } = await setUpCall(t, 'disabled');
  const fates = {
    enabled: bothWays('passed'),
    'enabled-uplink': { uplink: 'passed', downlink: 'gate-closed' },
    'enabled-downlink': { uplink: 'gate-closed', downlink: 'passed' },
    disabled: bothWays('gate-closed'),
  };
  for (const [status, fate] of Object.entries(fates)) {
    await session.send({ components: [{ number: 1, status }] });
    t.deepEqual(await talk(), fate, status);
    t.deepEqual(await talk(1), bothWays('passed'), status);
  }
  await session.send({ components: [{ number: 1, status: 'removed' }] });
  t.deepEqual(await talk(1), bothWays('gate-closed'));
});

for (const [status, fate] of [
  ['enabled', 'passed'],
  ['disabled', 'gate-closed'],
]) {
  test(`a refresh that repeats or omits ${status} media changes no gate and no packet's fate`, async (t) => {
    const { session, talk, decisions } = await setUpCall(t, status);
    const before = decisions();
    const refreshes = [
      { components: [audio(status)] },
      {},
      { components: [{ number: 1 }] },
      { components: [audio()] },
    ];
    for (let round = 0; round < 20; round++) {
      const [during] = await Promise.all([talk(), session.send(refreshes[round % refreshes.length])]);
      t.deepEqual([during, await talk()], [bothWays(fate), bothWays(fate)]);
    }
    t.true(before > 0);
    t.is(decisions(), before);
  });
}

test('no packet passes once the STA has come', async (t) => {
  const { session, talk } = await setUpCall(t, 'enabled');
  await session.terminate();
  t.deepEqual([await talk(), await talk(1)], [bothWays('gate-closed'), bothWays('gate-closed')]);
});
