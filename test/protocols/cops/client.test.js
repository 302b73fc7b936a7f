import test from 'ava';
import { until } from '../../support/sockets.js';
import {
  barePdp,
  CAT,
  clientClose,
  DRQ,
  frame,
  GO,
  KA,
  local,
  OPN,
  startPdp,
  startPep,
  TEAR,
} from './peers.js';

async function openPep(t, options) {
  const listener = await barePdp(t);
  const pep = startPep(t, listener.port, options);
  pep.client.send(TEAR);
  const pdp = await listener.accept();
  t.deepEqual(pdp.first, OPN);
  pdp.send(CAT);
  t.is(await pep.outcome(), 'open');
  return { pep, pdp };
}

/** A PEP whose every attempt is refused, once its first has been. */
async function refusedPep(t) {
  const pdp = await startPdp(t, { admit: () => undefined });
  const pep = startPep(t, pdp.port);
  await pep.outcome();
  return pep;
}

test('keep-alives come within a quarter to three quarters of the timer, and are not echoed', async (t) => {
  const sent = [];
  const { pep, pdp } = await openPep(t, { tap: ({ bytes }) => bytes.equals(KA) && sent.push(bytes) });
  await pep.clock.advance(7499);
  t.is(sent.length, 0);
  await pep.clock.advance(15_001);
  t.deepEqual(await pdp.next(), KA);
  const before = sent.length;
  pdp.send(KA, frame('10058009'));
  await until(() => pep.messages.length > 0);
  t.is(sent.length, before + 1);
  await pep.clock.advance(29_999);
  t.true(pep.client.isOpen);
  await pep.clock.advance(1);
  t.deepEqual(pep.closes, ['the peer was silent for 30s']);
});

test('a malformed DEC deletes its request state, and the connection goes on', async (t) => {
  const { pep, pdp } = await openPep(t);
  const start = '00080101 00000007 00080201 00080002';
  pdp.send(frame('10028009', start), frame('10028009', `${start} 00080601 00010000 00040609`));
  t.deepEqual(await pdp.next(), frame('10048009', '00080101 00000007 00080501 000c0000'));
  t.deepEqual(await pdp.next(), frame('10048009', '00080101 00000007 00080501 000d0609'));
  t.like(pep, { malformed: ['00000007', '00000007'], messages: [], closes: [] });
  pep.client.send(TEAR);
  await pep.client.close();
  t.deepEqual([await pdp.next(), await pdp.next()], [DRQ, clientClose(GO, 11)]);
  t.deepEqual(pep.closes, []);
});

test('a bad CAT, or none in time, gets Client-Close', async (t) => {
  const listener = await barePdp(t);
  const pep = startPep(t, listener.port);
  const first = await listener.accept();
  first.send(frame('10078009'));
  t.deepEqual(await first.next(), clientClose(GO, 7));
  pep.client.reconnectNow();
  const second = await listener.accept();
  await pep.clock.advance(10_000);
  t.deepEqual(await second.next(), clientClose(GO, 9));
});

test('the wait between attempts doubles up to its limit', async (t) => {
  const pep = await refusedPep(t);
  t.is(pep.closes[0], 'the peer closed with error 14 (authentication failure)');
  const waits = [];
  const after = pep.clock.after.bind(pep.clock);
  pep.clock.after = (delay, action) => {
    waits.push(delay);
    return after(delay, action);
  };
  for (const [index, wait] of [1000, 2000, 4000].entries()) {
    await pep.clock.advance(wait);
    await until(() => pep.closes.length === index + 2);
    t.is(waits.at(-1), [2000, 4000, 4000][index]);
  }
});

test('hurrying skips the wait, at most once a second', async (t) => {
  const pep = await refusedPep(t);
  pep.client.reconnectNow();
  await until(() => pep.closes.length === 2);
  const after = pep.clock.after;
  pep.clock.after = () => t.fail('an attempt began');
  pep.client.reconnectNow();
  pep.clock.after = after;
  await pep.clock.advance(1000);
  pep.client.reconnectNow();
  await until(() => pep.closes.length === 3);
  t.false(pep.client.isOpen);
});

test('a backup is told the last PDP with which the PEP was in step', async (t) => {
  const primary = await startPdp(t, { admit: () => (primary.sessions.length === 0 ? {} : undefined) });
  const backup = await startPdp(t);
  let hasState = true;
  const pep = startPep(t, primary.port, { alternatives: [local(backup.port)], hasState: () => hasState });
  await pep.outcome();
  primary.sessions[0].close({ code: 11 });
  const reopen = async () => {
    await until(() => !pep.client.isOpen);
    const failures = pep.closes.length;
    await pep.clock.advance(1000);
    await until(() => pep.closes.length > failures);
    await pep.clock.advance(2000);
    await until(() => pep.client.isOpen);
    return backup.sessions.at(-1);
  };
  let session = await reopen();
  t.deepEqual(session.lastPdp, local(primary.port));
  for (const [isAnswered, expected] of [
    [false, primary],
    [true, backup],
  ]) {
    session.send({ operation: 'SSQ' });
    await until(() => pep.messages.pop());
    if (isAnswered) pep.client.send({ operation: 'SSC' });
    session.close({ code: 10 });
    session = await reopen();
    t.deepEqual(session.lastPdp, local(expected.port));
  }
  hasState = false;
  session.close({ code: 10 });
  t.is((await reopen()).lastPdp, undefined);
});

test('a redirect is followed to an allowed address and back, and to no other', async (t) => {
  const other = await startPdp(t);
  const first = await startPdp(t, { redirect: local(other.port) });
  const strict = startPep(t, first.port);
  t.regex(await strict.outcome(), /error 12 \(redirect\), naming 127.0.0.1:\d+, which is not allowed/);
  const pep = startPep(t, first.port, { alternatives: [local(other.port)] });
  await until(() => pep.client.isOpen);
  other.sessions[0].close({ code: 12 }, local(first.port));
  await until(() => pep.closes.length === 2);
  t.is(pep.closes[1], `the peer closed with error 12 (redirect), naming 127.0.0.1:${first.port}`);
  await pep.clock.advance(1000);
  await until(() => pep.closes.length === 3);
  t.is(other.sessions.length, 1);
});

test('each round of attempts starts with the last PDP, and goes on with the primary', async (t) => {
  const [primary, second, third] = [await barePdp(t), await barePdp(t), await barePdp(t)];
  const pep = startPep(t, primary.port, { alternatives: [local(second.port), local(third.port)] });
  /** Ends an attempt, and lets the next one begin. */
  async function end(action) {
    const closes = pep.closes.length;
    action();
    await until(() => pep.closes.length > closes);
    await pep.clock.advance(4000);
  }
  async function reset(listener, ...messages) {
    const { socket } = await listener.accept();
    await end(() => socket.end(Buffer.concat(messages)));
  }
  const nullDecision = frame('10028009', '00080101 00000007 00080201 00080002 00080601 00000000');
  await reset(primary);
  await reset(second);
  await reset(third, CAT);
  await reset(third, CAT, nullDecision, clientClose(GO, 9));
  for (const listener of [third, primary, second]) await reset(listener);
  // A PDP that accepts and then closes without a decision must not keep the PEP from the others.
  await reset(third, CAT, clientClose(GO, 4));
  t.deepEqual((await primary.accept()).first, OPN);
});
