import { writeFileSync } from 'node:fs';
import test from 'ava';
import { temporaryPath } from '../support/files.js';
import { bound, goNetwork, placeCall, rejectionOf, startCall } from '../support/go-network.js';
import { media } from '../support/media.js';
import { until } from '../support/sockets.js';
import { context } from '../support/static-ggsn.js';
import { imsiOf, pools, setUp, toPort } from './network.js';

async function setUpReloading(t, options) {
  const ggsn = await setUp(t, options);
  const policyFile = temporaryPath(t, 'policy.json');
  function load(ues) {
    writeFileSync(policyFile, JSON.stringify({ ues }).replaceAll('SGSN', ggsn.sgsn.address));
    return ggsn.reload({ policyFile, pdfs: [] });
  }
  return { ...ggsn, load };
}

const ue = (address, ...contexts) => ({ address, contexts });

test.serial(
  'a policy that clashes or does not fit is refused whole, and pools follow one that does',
  async (t) => {
    const options = { maxTableBytes: 2 ** 16, apn: { pools: pools('10.45.0.0/29') } };
    const { load, sgsn, down, state, apns } = await setUpReloading(t, options);
    const many = (first) =>
      Array.from({ length: 150 }, (_, index) =>
        ue(`10.${first}.0.${index}`, context(`${first}.${index}`, first * 200 + index)),
      );
    await load([ue('10.45.0.2', context('static', 1, { 80: 'closed' })), ...many(1)]);
    const { ipv4, teidData } = await sgsn.create();
    t.is(ipv4, '10.45.0.3');

    const before = [state(), apns[0].pools[0].capacity];
    const opened = ue('10.45.0.2', context('static', 1, { 80: 'open' }));
    for (const [others, message] of [
      [
        [ue('10.45.0.3', context('new', 2))],
        /json: ues\[1\]: 10.45.0.3\/32 is in use by the signalled context "0+101/,
      ],
      [[ue('10.45.0.0/30', context('new', 2))], /10.45.0.3\/32 is in use/],
      [[ue('10.45.0.4', context('new', teidData))], /the TEID \d+ is in use/],
      [many(2), /the table is full/],
    ]) {
      await t.throwsAsync(load([opened, ...others]), { name: 'InputError', message });
      t.deepEqual([state(), apns[0].pools[0].capacity], before);
      t.is(await down(toPort(80)), 'gate-closed');
    }

    const { ues } = await load([ue('10.45.0.4/30', context('static', 1))]);
    t.deepEqual(ues, { added: 1, changed: 0, removed: 151, unchanged: 0 });
    t.like(await sgsn.create({ imsi: imsiOf(2), teidData: 22 }), { ipv4: '10.45.0.2' });
    t.like(await sgsn.create({ imsi: imsiOf(3), teidData: 23 }), { cause: 211 });
  },
);

test.serial(
  'a reload closes what the operator opened, and never opens what the operator closed',
  async (t) => {
    const { load, down, engine } = await setUpReloading(t);
    const call = context('call', 1, { 1: 'open', 2: 'closed', 3: 'open' });
    const fates = async () => [await down(toPort(1)), await down(toPort(2)), await down(toPort(3))];
    await load([ue('10.45.0.2', call)]);
    await engine.context('call').gates[0].override('closed');
    await engine.context('call').gates[1].override('open');
    t.like(await load([ue('10.45.0.2', call)]), { ues: { changed: 1 } });
    t.deepEqual(await fates(), ['gate-closed', 'gate-closed', 101]);

    // A context with gates in front of it makes it anew.
    await load([ue('10.45.0.2', context('first', 2, { 2: 'open' }), call)]);
    t.deepEqual(await fates(), ['gate-closed', 102, 101]);
    const { gates } = engine.context('call');
    t.like(gates[0], { setBy: 'operator' });
    t.is(gates[2].counters().forwarded.packets, 2);
    t.like(engine.context('call').counters().downlink, {
      forwarded: { packets: 2 },
      dropped: { packets: 3 },
    });
  },
);

test.serial('a static and a signalled context never share a downlink tunnel', async (t) => {
  const { load, sgsn, state } = await setUpReloading(t);
  // Its downlink goes to the SGSN's TEID 101.
  const statics = [ue('10.1.0.1', context('static', 1))];
  await load(statics);
  const primary = await sgsn.create();
  const before = state();
  t.like(await sgsn.create({ imsi: imsiOf(2), teidData: 101 }), { cause: 201 });
  t.like(await sgsn.update(primary, { teidData: 101 }), { cause: 201 });
  t.deepEqual(state(), before);

  await load([]);
  t.like(await sgsn.update(primary, { teidData: 101 }), { cause: 128 });
  await t.throwsAsync(load(statics), { message: /the peer's TEID 101 is in use by the signalled context/ });
  t.like(await sgsn.update(primary, { teidData: 101 }), { cause: 128 });
});

test.serial('signalling goes on while a large policy is put in force', async (t) => {
  const { load, sgsn, engine } = await setUpReloading(t);
  const size = 5000;
  const ues = Array.from({ length: size }, (_, index) =>
    ue(`10.1.${index >> 8}.${index & 255}`, context(`${index}`, index, { 80: 'open' })),
  );
  const loaded = load(ues);
  await until(() => engine.usage().ues > 0, 100_000);
  await sgsn.ask(1, 0);
  t.true(engine.usage().ues < size);
  t.like(await loaded, { ues: { added: size } });
});

test.serial('a PDF that is struck off loses its calls, and one that is added gets some', async (t) => {
  const { ggsn, pdf, link, voice, down, primary, address, ue: station } = await startCall(t);
  const [{ settings }] = ggsn.pep.pdfs();
  const other = await goNetwork(t).addPdf({ fqdn: 'other.lab.test' });
  const added = { fqdn: other.fqdn, host: other.host, port: other.port };

  t.like(await ggsn.reload({ pdfs: [{ ...settings, port: 1 }, added] }), { busyPdfs: [pdf.fqdn] });
  t.is(await down(5000), voice.nsapi);
  await t.throwsAsync(ggsn.reload({ pdfs: [added, added] }), { message: /named twice/ });

  await ggsn.reload({ pdfs: [added] });
  t.is(await down(5000), primary.nsapi);
  await until(() => !link.isConnected && pdf.handles() === 0);
  await until(() => !station.contexts.includes(voice));
  await rejectionOf(t, primary.activateSecondary(bound(pdf.open({ components: [media(1)] }))));
  const call = await placeCall(other, { primary, address });
  t.is(await down(5000), call.voice.nsapi);
});
