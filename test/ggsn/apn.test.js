import test from 'ava';
import { imsiOf, pools, portFilter, setUp, tft, toPort } from './network.js';

/** The second octet of a UE's address is the place of its APN in the list. */
const apnsOf = (...list) => list.map((apn, index) => ({ pools: pools(`10.${index}.0.0/24`), ...apn }));
const withoutSim = (number, more) => ({
  imsi: undefined,
  imei: `352099001761480${number}`,
  teidData: 0x100 * number,
  teidControl: number,
  ...more,
});

test("neither side's case or operator identifier keeps an APN from matching", async (t) => {
  const names = ['IMS.mnc001.mcc001.GPRS', 'web.mnc001.mcc001.gprs', 'web', 'web.mnc002.mcc001.gprs', '*'];
  const { sgsn } = await setUp(t, { apns: apnsOf(...names.map((name) => ({ name }))) });
  for (const [apn, index] of [
    ['ims', 0],
    ['Ims.MNC099.MCC262.gprs', 0],
    ['web.mnc001.mcc001.gprs', 1],
    ['WEB', 2],
    ['web.mnc003.mcc001.gprs', 2],
    ['web.mnc002.mcc001.gprs', 3],
    ['ims.example', 4],
  ])
    t.is((await sgsn.create({ apn })).ipv4.split('.')[1], String(index), apn);
});

test('a UE with an IMEI and no IMSI is admitted only where the APN allows it', async (t) => {
  const apns = apnsOf({ name: 'sos' }, { name: 'rescue', emergency: true }, { name: '*' });
  const { sgsn } = await setUp(t, { apns });
  for (const [more, cause] of [
    [{ apn: 'SOS.mnc001.mcc001.gprs' }, 128],
    [{ apn: 'rescue' }, 128],
    [{ apn: 'internet' }, 202],
    [{ apn: 'sos', imei: undefined }, 202],
  ])
    t.like(await sgsn.create(withoutSim(1, more)), { cause }, JSON.stringify(more));
  const barred = await setUp(t, { apn: { name: 'sos', emergency: false } });
  t.like(await barred.sgsn.create(withoutSim(1, { apn: 'sos' })), { cause: 202 });
});

test('the IMEI tells emergency connections apart in every procedure', async (t) => {
  const { sgsn, names, down } = await setUp(t, { apn: { emergency: true } });
  await sgsn.create(withoutSim(1));
  const second = await sgsn.create(withoutSim(2));
  await sgsn.create(withoutSim(1));
  t.like(await sgsn.createSecondary(second, { tft: tft('create', portFilter(1, 1, 5060)) }), { cause: 128 });
  t.deepEqual(names().sort(), [
    'imei-3520990017614801/5',
    'imei-3520990017614802/5',
    'imei-3520990017614802/6',
  ]);
  t.like(await sgsn.update(second, { imsi: imsiOf(1) }), { cause: 192 });
  t.like(await sgsn.update(second, { teidData: 77 }), { cause: 128 });
  t.deepEqual([await down(toPort(1, second.ipv4)), await down(toPort(5060, second.ipv4))], [77, 6]);
  t.like(await sgsn.delete(second, { teardown: true }), { cause: 128 });
  t.deepEqual(names(), ['imei-3520990017614801/5']);
});
