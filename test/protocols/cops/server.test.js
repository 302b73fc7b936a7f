import { setImmediate } from 'node:timers/promises';
import test from 'ava';
import { octets } from '../../support/octets.js';
import { until } from '../../support/sockets.js';
import { barePep, CAT, clientClose, DRQ, frame, GO, KA, local, OPN, PEPID, startPdp, TEAR } from './peers.js';

test('messages that come an octet at a time are read, and the tap sees each whole', async (t) => {
  const tapped = [];
  const pdp = await startPdp(t, { tap: (message) => tapped.push(message) });
  const pep = await barePep(t, pdp, { isOpen: false });
  for (const octet of Buffer.concat([OPN, DRQ, KA])) {
    pep.send(Buffer.of(octet));
    await setImmediate();
  }
  t.deepEqual([await pep.next(), await pep.next()], [CAT, KA]);
  t.deepEqual(pdp.messages, [TEAR]);
  const [source, destination] = [local(pep.socket.localPort), local(pdp.port)];
  t.like(pdp.sessions[0], { pepId: 'ggsn1', remote: source, lastPdp: undefined });
  t.deepEqual(tapped.slice(0, 2), [
    { source, destination, bytes: OPN, isSent: false },
    { source: destination, destination: source, bytes: CAT, isSent: true },
  ]);
});

test('a bad REQ gets a DEC with an Error, and the connection goes on', async (t) => {
  const pdp = await startPdp(t);
  const pep = await barePep(t, pdp);
  const handle = '00080101 00000007';
  pep.send(frame('10018009', handle), frame('10018009', `${handle} 00080201 00080002 00046301`));
  pep.send(frame('10060001', PEPID), KA);
  t.deepEqual(await pep.next(), frame('11028009', `${handle} 00080801 00070000`));
  t.deepEqual(await pep.next(), frame('11028009', `${handle} 00080801 000d6301`));
  t.deepEqual(await pep.next(), clientClose(1, 6));
  t.deepEqual(await pep.next(), KA);
  t.deepEqual(pdp.messages, []);
});

for (const [what, isOpen, bytes, reply] of [
  ['the header of an oversized message', true, octets('10018009 00100004'), clientClose(GO, 3)],
  ['the header of a long message before opening', false, octets('10068009 00002004'), clientClose(GO, 3)],
  ['a length below 8', true, octets('10090000 00000000'), clientClose(GO, 3)],
  ['a length that is no multiple of 4', true, octets('10090000 00000009'), clientClose(GO, 3)],
  ['a REQ without a handle', true, frame('10018009'), clientClose(GO, 7)],
  ["a PDP's message", true, frame('10058009'), clientClose(GO, 3)],
  ['a late OPN for security', true, frame('10060000', PEPID), clientClose(GO, 3)],
  ['a DRQ before opening', false, DRQ, clientClose(GO, 3)],
  ['an OPN without a PEPID', false, frame('10068009'), clientClose(GO, 7)],
  ['an unsupported client type', false, frame('10060001', PEPID), clientClose(1, 6)],
  ['an unknown kind of Integrity', false, frame('10060000', `${PEPID} 00041009`), clientClose(0, 13, 0x1009)],
]) {
  test(`${what} closes that connection and no other`, async (t) => {
    const pdp = await startPdp(t);
    const [good, bad] = [await barePep(t, pdp), await barePep(t, pdp, { isOpen })];
    bad.send(bytes);
    t.deepEqual(await bad.next(), reply);
    await bad.ended();
    good.send(KA);
    t.deepEqual(await good.next(), KA);
    t.deepEqual(pdp.messages, []);
  });
}

test('a peer that never opens is dropped, and so is one that falls silent', async (t) => {
  const pdp = await startPdp(t);
  const idle = await barePep(t, pdp, { isOpen: false });
  const pep = await barePep(t, pdp);
  await pdp.clock.advance(10_000);
  t.deepEqual(await idle.next(), clientClose(GO, 9));
  pep.send(KA);
  await pep.next();
  await pdp.clock.advance(29_999);
  t.deepEqual(pdp.closes, []);
  await pdp.clock.advance(1);
  t.deepEqual(await pep.next(), clientClose(GO, 9));
  t.deepEqual(pdp.closes, ['the peer was silent for 30s']);
});

for (const [bound, megabytes, wait] of [
  ['time', 40, 30_000],
  ['size', 110, 0],
]) {
  test(`a peer that stops reading is dropped at the bound of ${bound}`, async (t) => {
    const pdp = await startPdp(t, { keepAlive: 0 });
    const pep = await barePep(t, pdp, { isOpen: false });
    pep.socket.pause().write(OPN);
    await until(() => pdp.sessions.length > 0);
    for (let sent = 0; sent < megabytes; sent++) {
      const decision = { context: { requestType: 8, messageType: 2 }, command: 'install', flags: 0 };
      const decisions = new Array(16).fill({ ...decision, data: Buffer.alloc(62_500) });
      pdp.sessions[0].send({ operation: 'DEC', handle: '01', solicited: false, decisions });
      await setImmediate();
    }
    t.is(pdp.closes.length, wait === 0 ? 1 : 0);
    await pdp.clock.advance(wait);
    t.deepEqual(pdp.closes, ['the peer has stopped reading']);
  });
}

test('at the limit of peers an idle one gives way, and an open one does not', async (t) => {
  const pdp = await startPdp(t, { maxPeers: 1 });
  const idle = await barePep(t, pdp, { isOpen: false });
  const pep = await barePep(t, pdp);
  t.deepEqual(await idle.next(), clientClose(GO, 4));
  await (await barePep(t, pdp, { isOpen: false })).ended();
  t.regex(pdp.lines.at(-1), /limit of 1 connections/);
  pep.send(KA);
  t.deepEqual(await pep.next(), KA);
});

test('listeners that throw are logged, and the connection goes on', async (t) => {
  const fail = () => {
    throw new Error('a bug');
  };
  const pdp = await startPdp(t, { onSession: () => ({ onMessage: fail, onClose: fail }) });
  const pep = await barePep(t, pdp);
  pep.send(DRQ, KA);
  t.deepEqual(await pep.next(), KA);
  await pdp.server.close();
  t.deepEqual(await pep.next(), clientClose(GO, 11));
  t.deepEqual(pdp.lines, ['a listener failed: a bug', 'a listener failed: a bug']);
});

test('a PEP that is not admitted gets error 14 and no session', async (t) => {
  const pdp = await startPdp(t, { admit: () => undefined });
  const pep = await barePep(t, pdp, { isOpen: false });
  pep.send(OPN, DRQ);
  t.deepEqual(await pep.next(), clientClose(0, 14));
  t.deepEqual(pdp.sessions, []);
  t.regex(pdp.lines[0], /the PEP "ggsn1" is not allowed/);
});

test('a port in use is named', async (t) => {
  const { port } = await startPdp(t);
  await t.throwsAsync(startPdp(t, { listen: local(port) }), {
    message: new RegExp(`cannot listen on TCP 127.0.0.1:${port}: another program`),
  });
});
