import { parseFilter } from '../../dist/net/filter-parser.js';
import { SPECIFIC_ACTIONS } from '../../dist/protocols/gq/bearer-events.js';
import { openPeer, request } from '../protocols/diameter/handmade.js';
import { SimulatedClock } from '../support/clock.js';
import { testNeeding } from '../support/needs.js';
import { until } from '../support/sockets.js';
import { text2pcap, tshark } from '../support/tshark.js';
import { audio, RTP, setUp } from './pdf.js';

const test = testNeeding('tshark', 'text2pcap');

const EVERYTHING = {
  components: [
    {
      number: 1,
      applicationId: 'voice',
      mediaType: 'other',
      status: 'enabled-downlink',
      bandwidth: { uplink: 41_000, downlink: 42_000 },
      rsBandwidth: 600,
      rrBandwidth: 2000,
      flows: [
        {
          number: 1,
          filters: [parseFilter('permit out 17 from 2001:db8::/64 to 2001:db8:1::2 50330')],
          status: 'disabled',
          usage: 'rtcp',
          bandwidth: { uplink: 1, downlink: 2 },
        },
      ],
    },
  ],
  groups: [[{ component: 1, flows: [1] }]],
  icid: Buffer.from('icid'),
  severalDialogues: true,
};

/** Gives every message that either role can send. */
async function converse(t) {
  const sent = [];
  const network = await setUp(t, {
    timers: { watchdog: 30_000 },
    tap: ({ bytes }) => sent.push(Buffer.from(bytes)),
  });
  const af = await network.connectAf({ clock: new SimulatedClock() });
  const pep = await network.connectPep();
  const count = (length) => until(() => sent.length === length);
  const session = af.openSession({
    actions: SPECIFIC_ACTIONS,
    onInformationRequest: () => ({ components: [audio('enabled', { number: 2 })] }),
  });
  const { token } = await session.send(EVERYTHING);
  await pep.establish(1, token, [RTP]);
  await pep.establish(2, token, [{ component: 2, flow: 1 }]);
  pep.report(1, { kind: 'usage', isZeroRate: true });
  pep.report(1, { kind: 'usage', isZeroRate: false });
  pep.release(2, 7);
  pep.release(1);
  await count(24);
  const bad = {
    number: 1,
    flows: [{ number: 1, filters: [parseFilter('permit in 17 from any to any 1-2')] }],
  };
  await t.throwsAsync(session.send({ components: [bad] }));
  await session.terminate(4);
  await network.clock.advance(32_000);
  await count(30);
  await af.close();
  await (await openPeer(t, network.port)).ask(request(999, 'one'));
  return { sent, id: session.id, token: Buffer.from(token).toString('hex') };
}

test('tshark reads every message of both roles as it is meant', async (t) => {
  const { sent, id, token } = await converse(t);
  const af = { 'Origin-Host': 'af.ims.test', 'Origin-Realm': 'ims.test' };
  const pdf = { 'Origin-Host': 'pdf.lab.test', 'Origin-Realm': 'lab.test' };
  const success = { 'Result-Code': '2001' };
  const session = { applicationId: '16777222', 'Session-Id': id };
  const application = { ...session, 'Auth-Application-Id': '16777222' };
  const toPdf = { ...application, ...af, 'Destination-Realm': 'lab.test' };
  const toAf = { ...application, ...pdf, 'Destination-Realm': 'ims.test', 'Destination-Host': 'af.ims.test' };
  const product = {
    applicationId: '0',
    'Host-IP-Address.IPv4': '127.0.0.1',
    'Product-Name': 'sblp-gate',
    'Supported-Vendor-Id': '10415',
  };
  const flows = (component) => ({ 'Media-Component-Number': component, 'Flow-Number': '1' });
  const expected = [
    [257, '0x80', { ...af, ...product, 'Auth-Application-Id': '16777222,16777222', 'Vendor-Id': '0,10415' }],
    [
      257,
      '0x00',
      { ...pdf, ...product, ...success, 'Auth-Application-Id': '16777222,16777236,16777222,16777236' },
    ],
    [
      265,
      '0xc0',
      {
        ...toPdf,
        'Media-Component-Number': '1,1',
        'Flow-Number': '1,1',
        'Flow-Description': 'permit out 17 from 2001:db8::/64 to 2001:db8:1::2 50330',
        'Flow-Status': '3,1',
        'Flow-Usage': '1',
        'Max-Requested-Bandwidth-UL': '1,41000',
        'Max-Requested-Bandwidth-DL': '2,42000',
        'AF-Application-Identifier': '766f696365',
        'Media-Type': '-1',
        'RS-Bandwidth': '600',
        'RR-Bandwidth': '2000',
        'AF-Charging-Identifier': '69636964',
        'SIP-Forking-Indication': '1',
        'Specific-Action': '0,1,2,3,4,5',
      },
    ],
    [265, '0x40', { ...application, ...pdf, ...success, 'Authorization-Token': token }],
    [
      265,
      '0x40',
      {
        ...application,
        'Result-Code': '',
        'Vendor-Id': '10415',
        'Experimental-Result-Code': '5062',
        'Flow-Description': 'permit in 17 from any to any 1-2',
      },
    ],
    [258, '0xc0', { ...toAf, 'Specific-Action': '0' }],
    [
      258,
      '0x40',
      { ...session, ...af, ...success, 'Media-Component-Number': '2', 'Media-Type': '0', 'Flow-Status': '2' },
    ],
    [
      258,
      '0xc0',
      {
        ...toAf,
        ...flows('1'),
        'Specific-Action': '1',
        'Access-Network-Charging-Identifier-Value': '00000001',
        'Access-Network-Charging-Address.IPv4': '192.0.2.1',
      },
    ],
    ...['2', '3', '5'].map((action) => [258, '0xc0', { ...toAf, ...flows('1'), 'Specific-Action': action }]),
    [258, '0xc0', { ...toAf, ...flows('2'), 'Specific-Action': '4', 'Abort-Cause': '2' }],
    [274, '0xc0', { ...toAf, 'Abort-Cause': '0' }],
    [274, '0x40', { ...session, ...af, ...success }],
    [275, '0xc0', { ...toPdf, 'Destination-Host': 'pdf.lab.test', 'Termination-Cause': '4' }],
    [275, '0x40', { ...session, ...pdf, ...success }],
    [280, '0x80', pdf],
    [280, '0x00', { ...af, ...success }],
    [282, '0x80', { ...af, 'Disconnect-Cause': '0' }],
    [282, '0x00', { ...pdf, ...success }],
    [
      999,
      '0x60',
      { ...pdf, 'Result-Code': '3001', 'Error-Message': 'command 999 of application 16777222 is not served' },
    ],
  ].map(([code, flags, fields]) => Object.entries({ 'cmd.code': `${code}`, flags, ...fields }));

  const names = new Set(expected.flat().map(([name]) => `diameter.${name}`));
  const capture = text2pcap(sent, { args: ['-T', '40000,3868'] });
  const rows = tshark(capture, [...names, '_ws.expert.message']);
  for (const fields of expected) {
    const agreement = (row) => fields.filter(([name, value]) => row[`diameter.${name}`] === value).length;
    const [closest] = rows.toSorted((one, other) => agreement(other) - agreement(one));
    t.deepEqual(
      fields.map(([name]) => [name, closest[`diameter.${name}`]]),
      fields,
    );
  }
  t.deepEqual(
    rows.filter((row) => row['_ws.expert.message'] && row['diameter.cmd.code'] !== '999'),
    [],
  );
});
