// The COPS of a whole call as tshark reads it, against TS 29.207 §6.3.2 and Annex B.

import { bound, conversational, rejectionOf, startNetwork } from '../support/go-network.js';
import { media, withStatus } from '../support/media.js';
import { testNeeding } from '../support/needs.js';
import { hexOf } from '../support/octets.js';
import { text2pcap, tshark } from '../support/tshark.js';

const GO = '1.3.6.1.4.1.10415.1.1';

const FIELDS = {
  op: 'cops.op_code',
  flags: 'cops.flags',
  client: 'cops.client_type',
  type: 'cops.context.m_type',
  command: 'cops.decision.cmd',
  report: 'cops.report_type',
  reason: 'cops.reason',
  handle: 'cops.handle',
  prids: 'cops.prid.instance_id',
  integers: 'cops.epd.int',
  unsigned: 'cops.epd.unsigned32',
  octets: 'cops.epd.octets',
  unknown: 'cops.epd.unknown',
  malformed: '_ws.malformed',
};

function dissect({ messages }) {
  const frames = messages.map(({ bytes }) => bytes);
  const capture = text2pcap(frames, { linkType: 1, args: ['-T', '40000,3288'] });
  return tshark(capture, Object.values(FIELDS)).map((row) =>
    Object.fromEntries(Object.entries(FIELDS).map(([name, field]) => [name, row[field]])),
  );
}

testNeeding('tshark', 'text2pcap')('tshark reads in the messages of a call what was meant', async (t) => {
  const { pdf, ggsn, link, primary } = await startNetwork(t);
  const session = pdf.open({ components: [media(1, { status: 'disabled' })], icid: Buffer.from('icid-1') });
  const voice = await primary.activateSecondary(bound(session, '1,1'));
  await session.update(withStatus('enabled-uplink'));
  await voice.modify({ qos: conversational(0) });
  t.is(await rejectionOf(t, voice.modify(bound(session, '1,9'))), 6);
  await session.release();
  await pdf.clock.advance(5000);
  await link.take(14);

  const rows = dissect(link);
  const headers = rows.map(({ op, flags, type, command, report, reason }) =>
    [op, flags, type, command, report, reason].filter(Boolean).join(' '),
  );
  // The op code and solicited flag, and then M-Type and command, or the report's type, or the reason.
  // biome-ignore format: one exchange to a line
  t.deepEqual(headers, [
    '6 0x00', '7 0x00',
    '1 0x00 0x0001', '2 0x01 0x0001 1', '3 0x01 1',
    '1 0x00 0x0002', '2 0x01 0x0002 1', '3 0x01 1',
    '2 0x00 0x0003 1', '3 0x01 1',
    '3 0x00 3',
    '1 0x00 0x0002', '2 0x01 0x0004,0x0004 1,2', '3 0x01 1',
    '2 0x00 0x0003 1', '3 0x01 1',
    '2 0x00 0x0004 2', '3 0x01 1', '4 0x00 4',
  ]);
  for (const row of rows) t.like(row, { client: '32777', unknown: '', malformed: '' });
  t.is(new Set(rows.slice(5).map(({ handle }) => handle)).size, 1);

  const [, , , handler, , request, decision, report, gates, , usage, , failure] = rows;
  t.like(handler, { prids: `${GO}.2.1.1.1`, integers: '1', unsigned: '1,8' });
  t.like(request, { octets: hexOf(session.token), unsigned: '1,1,1,65537' });
  // The direction, class A in kbit/s, the status, no negation, IPv4, any DSCP and any flow label.
  const direction = (number) => `${number},1,2,1,2,1,-1,-1`;
  const ports = '32,0,17,5000,5000,0,65535';
  t.like(decision, {
    integers: `${direction(1)},${direction(2)}`,
    octets: `${hexOf('icid-1')},c6336407,00000000,0a2d0002,00000000`,
    unsigned: `1,1,1,1,41,2,2,${ports},2,2,41,1,1,${ports}`,
  });
  t.like(report, {
    prids: `${GO}.5.1.1.1,${GO}.5.2.1.1`,
    integers: '1,1',
    octets: `${hexOf(ggsn.gn.split('.').map(Number))},${voice.chargingId.toString(16).padStart(8, '0')}`,
  });
  t.like(gates, { integers: '1,2,2,1,-1,-1', octets: 'c6336407,00000000', unsigned: `1,2,2,${ports}` });
  t.like(usage, { prids: `${GO}.5.1.1.1,${GO}.5.3.1.1`, integers: '3,1' });
  t.like(failure, { prids: `${GO}.4.2.1.1.1,${GO}.4.2.1.1.1`, integers: '1' });
});
