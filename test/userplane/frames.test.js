import test from 'ava';
import { formatEndpoint } from '../../dist/net/address.js';
import { TraceRing } from '../../dist/userplane/trace/ring.js';
import { SharedSubject } from '../../dist/userplane/trace/subject.js';
import { closed, nameOf, open, smallEngine, TABLE_READERS } from '../engine/engines.js';
import { testNeeding } from '../support/needs.js';
import { farEndOf, gPdu, udpPacket } from '../support/traffic.js';
import { tshark } from '../support/tshark.js';
import { ForwarderRig, frameOf, GGSN, mendIpv4Checksum, SGSN, tunnelFrame } from './forwarder-rig.js';

const UE = { 4: '10.45.0.2', 6: '2001:db8::2' };
const [OPEN_PORT, CLOSED_PORT] = [5000, 5002];
const PEER_TEID = 0xfedcba98;

const down = (ue, payload = 'voice', port = OPEN_PORT) => udpPacket(farEndOf(ue), 9, ue, port, payload);
const up = (ue, payload = 'voice', port = OPEN_PORT) => udpPacket(ue, 9, farEndOf(ue), port, payload);

function start(reader, setup = {}) {
  const engine = smallEngine(reader);
  const gates = ['in', 'out'].flatMap((way) => [
    open(`permit ${way} 17 from any to any ${OPEN_PORT}`),
    closed(`permit ${way} 17 from any to any ${CLOSED_PORT}`),
  ]);
  const peer = { address: SGSN[setup.family ?? 4], teid: PEER_TEID };
  const [context] = engine.addUe(
    [UE[4], '2001:db8::/64'],
    [{ name: 'call', teid: 1, gates, peer, dscp: 46 }],
  ).contexts;
  return { engine, context, rig: new ForwarderRig(engine.enforcer, setup) };
}

/** Wireshark's status of a checksum. */
const [GOOD, ABSENT] = ['1', '3'];

/** The outermost instance of each field. */
function dissect(frames, fields) {
  const args = [
    '-E',
    'occurrence=f',
    ...['ip', 'udp'].flatMap((layer) => ['-o', `${layer}.check_checksum:TRUE`]),
    '-o',
    'udp.ignore_ipv6_zero_checksum:TRUE',
  ];
  return tshark(frames, fields, { linkType: 1, args });
}

testNeeding('tshark')(
  'tshark finds the right addresses, lengths, checksums, DSCP and TEID in what is sent',
  (t) => {
    const [frames, expected] = [[], []];
    const ipFields = (family, source, destination, length) =>
      family === 4
        ? {
            'eth.type': '0x0800',
            'ip.src': source,
            'ip.dst': destination,
            'ip.len': `${length + 20}`,
            'ip.dsfield.dscp': '46',
            'ip.checksum.status': GOOD,
          }
        : {
            'eth.type': '0x86dd',
            'ipv6.src': source,
            'ipv6.dst': destination,
            'ipv6.plen': `${length}`,
            'ipv6.tclass.dscp': '46',
          };
    const send = (rig, direction, frame, fields) => {
      frames.push(Buffer.from(rig.serve(direction, [frame]).sent[0][0]));
      expected.push(fields);
    };
    for (const reader of TABLE_READERS) {
      for (const setup of [{ family: 4 }, { family: 6 }, { family: 6, allowsZeroChecksum: true }]) {
        const { family, allowsZeroChecksum } = setup;
        const { rig } = start(reader, setup);
        for (const inner of [4, 6]) {
          for (const size of [0, 1, 2, 3, 32, 1401]) {
            const [ue, payload] = [UE[inner], Buffer.alloc(size, 0xfe)];
            const { length } = down(ue, payload);
            // The link's padding must not be sent on.
            send(rig, 'downlink', Buffer.concat([frameOf(down(ue, payload)), Buffer.alloc(5, 1)]), {
              ...ipFields(family, GGSN[family], SGSN[family], length + 16),
              'frame.len': `${length + (family === 4 ? 50 : 70)}`,
              'eth.dst': '02:00:00:00:00:02',
              'eth.src': '02:00:00:00:00:01',
              'udp.dstport': '2152',
              'udp.length': `${length + 16}`,
              'udp.checksum.status': family === 4 || allowsZeroChecksum ? ABSENT : GOOD,
              'gtp.length': `${length}`,
              'gtp.teid': '0xfedcba98',
            });
            send(rig, 'uplink', tunnelFrame(family, gPdu(1, up(ue, payload))), {
              ...ipFields(inner, ue, farEndOf(ue), size + 8),
              'frame.len': `${length + 14}`,
              'eth.dst': '02:00:00:00:01:02',
              'udp.checksum.status': GOOD,
            });
          }
        }
      }
      // Adding a checksum to the octets that it covers makes the next one zero, which is sent as all ones (RFC 768).
      const { rig } = start(reader, { family: 6 });
      const frame = frameOf(down(UE[4], Buffer.alloc(2)));
      frame.set(rig.serve('downlink', [frame]).sent[0][0].subarray(60, 62), frame.length - 2);
      send(rig, 'downlink', frame, { 'udp.checksum': '0xffff', 'udp.checksum.status': GOOD });
    }
    t.like(dissect(frames, [...new Set(expected.flatMap(Object.keys))]), expected);
  },
);

const set =
  (offset, ...octets) =>
  (frame) =>
    void frame.set(octets, offset);
const add = (offset, step) => (frame) =>
  void frame.writeUInt16BE((frame.readUInt16BE(offset) + step) & 0xffff, offset);

const damagesToUdp = (udp) => ({
  'another port': add(udp + 2, 1),
  'a UDP length below its header': set(udp + 4, 0, 7),
  'a UDP length beyond the IP packet': add(udp + 4, 1),
  'a wrong UDP checksum': set(udp + 6, 0x12, 0x34),
  'a cut in the payload': (frame) => frame.subarray(0, -1),
  'a cut in the IP header': (frame) => frame.subarray(0, 30),
  'a VLAN tag': set(12, 0x81, 0),
});

/** By the family on Gn. Each changes a sound frame without a UDP checksum, or returns another. */
const DAMAGES = {
  4: {
    ...damagesToUdp(34),
    "IPv6's EtherType": set(12, 0x86, 0xdd),
    'version 6': set(14, 0x65),
    'a header of 16 octets': set(14, 0x44),
    'a total length beyond the frame': add(16, 1),
    'a total length below the header': set(16, 0, 19),
    'more fragments': set(20, 0x20, 0),
    'a fragment offset': set(20, 0, 1),
    TCP: set(23, 6),
    'another destination': add(32, 1),
    'a wrong header checksum': (frame) => Buffer.from(frame).fill(frame[22] ^ 1, 22, 23),
  },
  6: {
    ...damagesToUdp(54),
    "IPv4's EtherType": set(12, 0x08, 0),
    'version 4': set(14, 0x40),
    'a payload length beyond the frame': add(18, 1),
    'a fragment header': set(20, 44),
    ...Object.fromEntries([38, 42, 46, 52].map((at) => [`another destination at octet ${at}`, add(at, 1)])),
  },
};

function startTrace(rig, subject) {
  const ring = new TraceRing();
  rig.forwarder.setTaps([{ ring: ring.memory, subject, codes: -1, snapLength: 2000 }]);
  return () => {
    const records = [];
    for (let record = ring.peek(); record !== undefined; ring.pass(), record = ring.peek())
      records.push(Buffer.from(record.bytes));
    return records;
  };
}

for (const reader of TABLE_READERS) {
  const name = nameOf(reader);
  const message = gPdu(1, up(UE[4]));

  for (const family of [4, 6]) {
    test(`${name} refuses each kind of damage to a frame with IPv${family} on Gn, and counts it whole`, (t) => {
      const { engine, rig } = start(reader, { family, allowsZeroChecksum: true });
      const sound = () => tunnelFrame(family, message, { hasChecksum: false });
      let bytes = 0;
      for (const [title, damage] of Object.entries(DAMAGES[family])) {
        const frame = sound();
        const other = damage(frame);
        if (family === 4 && other === undefined) mendIpv4Checksum(frame);
        const { fates, sent, signalling } = rig.serve('uplink', [sound(), other ?? frame, sound()]);
        t.deepEqual([fates, sent[0].length, signalling], [['forward', 'malformed', 'forward'], 2, []], title);
        bytes += (other ?? frame).length;
      }
      t.is(engine.counters().uplink.dropped.malformed.bytes, bytes);
    });

    test(`${name} answers signalling in frames with IPv${family} to its sender`, (t) => {
      const { rig } = start(reader, { family });
      const source = (host) => (family === 4 ? `192.0.2.${host}` : `2001:db8:ffff::${host}`);
      const endpoint = (host, port) =>
        family === 4 ? `${source(host)}:${port}` : `[${source(host)}]:${port}`;
      const options = family === 4 ? new Uint8Array(8) : undefined;
      const { answers } = rig.serve('uplink', [
        tunnelFrame(family, message),
        tunnelFrame(family, Buffer.from('320100040000000000070000', 'hex'), {
          source: source(21),
          sourcePort: 4001,
          options,
        }),
        tunnelFrame(family, gPdu(9, up(UE[4])), {
          source: source(22),
          sourcePort: 4002,
          hasChecksum: family === 6,
        }),
      ]);
      // An Echo Response goes to the source port, and an Error Indication to GTP-U's (TS 29.281 §4.4.2).
      t.deepEqual(
        answers.map(({ datagram, to }) => [datagram[1], formatEndpoint(to)]),
        [
          [2, endpoint(21, 4001)],
          [26, endpoint(22, 2152)],
        ],
      );
    });
  }

  test(`${name} needs a UDP checksum over IPv6 by default`, (t) => {
    const frames = [true, false].map((hasChecksum) => tunnelFrame(6, message, { hasChecksum }));
    t.deepEqual(start(reader, { family: 6 }).rig.serve('uplink', frames).fates, ['forward', 'malformed']);
  });

  test(`${name} takes from Gi only an IP packet of the frame's EtherType`, (t) => {
    const typed = (ue, type) => frameOf(down(ue)).fill(type, 12, 14, 'hex');
    const frames = [
      typed(UE[4], '86dd'),
      typed(UE[6], '0800'),
      typed(UE[4], '0806'),
      typed(UE[4], '0800').subarray(0, 14),
    ];
    const { fates } = start(reader).rig.serve('downlink', [
      ...frames,
      typed(UE[4], '0800'),
      typed(UE[6], '86dd'),
    ]);
    t.deepEqual(fates, [...frames.map(() => 'malformed'), 'forward', 'forward']);
  });

  test(`${name} keeps a gate closed, and follows the peer, while the context's action is replaced`, async (t) => {
    const { context, rig } = start(reader);
    for (let teid = 1; teid <= 5; teid++) {
      await context.update({ peer: { address: SGSN[4], teid }, dscp: teid });
      const ports = [CLOSED_PORT, OPEN_PORT];
      const downlink = rig.serve(
        'downlink',
        ports.map((port) => frameOf(down(UE[4], '', port))),
      );
      const uplink = rig.serve(
        'uplink',
        ports.map((port) => tunnelFrame(4, gPdu(1, up(UE[4], '', port)))),
      );
      for (const { fates } of [downlink, uplink]) t.deepEqual(fates, ['gate-closed', 'forward']);
      t.deepEqual(
        downlink.sent[0].map((frame) => Buffer.from(frame).readUInt32BE(46)),
        [teid],
      );
      t.deepEqual(
        uplink.sent[0].map((frame) => frame[15] >> 2),
        [teid],
      );
    }
  });

  test(`${name} traces a G-PDU as it arrived, though an Ethernet header has replaced its own`, async (t) => {
    const { context, rig } = start(reader);
    await context.update({ dscp: null });
    const take = startTrace(rig);
    const messages = [message, gPdu(1, up(UE[6]), 0x32, [0, 7, 0, 0])];
    t.deepEqual(
      rig.serve(
        'uplink',
        messages.map((each) => tunnelFrame(4, each)),
      ).fates,
      ['forward', 'forward'],
    );
    t.deepEqual(take(), messages);
  });

  test(`${name} does not trace an invalid frame under the TEID of an earlier one`, (t) => {
    const { rig } = start(reader);
    const subject = new SharedSubject();
    subject.write({ tunnels: [], teids: [9], prefixes: [] });
    const take = startTrace(rig, subject.memory);
    const unknown = gPdu(9, up(UE[4]));
    rig.serve('uplink', [tunnelFrame(4, unknown)]);
    rig.serve('uplink', [tunnelFrame(4, message, { destinationPort: 53 })]);
    t.deepEqual(take(), [unknown]);
  });
}

for (const reader of TABLE_READERS) {
  test(`${nameOf(reader)} gives each of a worker's Gi ports different IPv4 identifications`, (t) => {
    const gi = [{ prefixes: ['10.45.0.0/16'] }, { prefixes: ['2001:db8::/48'] }];
    const { rig } = start(reader, { gi, worker: 1, workers: 2 });
    const identifications = [0, 1, 0].flatMap((ingress) => {
      const frame = frameOf(down(UE[ingress === 0 ? 4 : 6]));
      return rig
        .serve('downlink', [frame, frame], { ingress })
        .sent[0].map((sent) => Buffer.from(sent).readUInt16BE(18));
    });
    t.deepEqual(identifications, [1, 3, 5, 7, 9, 11]);
  });
}
