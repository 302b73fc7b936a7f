import test from 'ava';
import { readConfigurationFile } from '../../dist/ggsn/config/file.js';
import { parseFilter } from '../../dist/net/filter-parser.js';
import { savedFile } from '../support/files.js';
import { until } from '../support/sockets.js';
import { context, startStaticGgsn } from '../support/static-ggsn.js';
import { FAR_END, udpPacket } from '../support/traffic.js';
import { imsiOf, pools, portFilter, setUp, tft, toPort } from './network.js';

const SIP = ['permit out udp from any to assigned 5060', 'permit in udp from assigned to any 5060'];

test("an APN's filters hold on each of its contexts, and on no other APN's", async (t) => {
  const ims = { name: 'ims', pools: pools('10.46.0.0/16'), filters: SIP.map((text) => parseFilter(text)) };
  const { sgsn, down, up } = await setUp(t, { apns: [{}, ims] });
  const internet = await sgsn.create({ imsi: imsiOf(2) });
  const primary = await sgsn.create({ apn: 'ims' });
  const secondary = await sgsn.createSecondary(primary, { tft: tft('create', portFilter(0, 1, 5004)) });
  const from = ({ ipv4 }, port) => udpPacket(ipv4, 9, FAR_END[4], port, 'uplink');
  t.is(await down(toPort(5060, primary.ipv4), { from: 1 }), 5);
  t.is(await down(toPort(5004, primary.ipv4), { from: 1 }), 'no-match');
  for (const each of [primary, secondary])
    t.deepEqual(
      [await up(each, from(primary, 5060)), await up(each, from(primary, 5004))],
      ['ims', 'no-match'],
    );
  t.is(await up(internet, from(internet, 5004)), 'internet');
});

test('they hold on static contexts, at the start and after a reload', async (t) => {
  const ues = ['10.46.0.2', '10.99.0.2'].map((address, index) => ({
    address,
    contexts: [context(address, index + 1)],
  }));
  const ggsn = await startStaticGgsn(t, ues.slice(0, 1), { apn: { pools: '10.46.0.0/16', filters: SIP } });
  ggsn.writePolicy(ues);
  await ggsn.call('POST', '/v1/reload');
  for (const { address } of ues) for (const port of [5004, 5060]) await ggsn.down(address, port);
  await until(() => ggsn.delivered().length >= 2);
  t.deepEqual(
    ggsn.delivered().map(({ teid, port }) => `${teid} ${port}`),
    ['101 5060', '102 5060'],
  );
});

test('a bad filter is refused with its place', (t) => {
  const file = savedFile(
    t,
    'ggsn.yaml',
    `apns:\n  - name: ims\n    filters:\n      - ${SIP[0]}\n      - deny in ip from any to any\n`,
  );
  t.throws(() => readConfigurationFile(file), { message: /ggsn\.yaml:5.*filters\[1\].*deny/ });
});
