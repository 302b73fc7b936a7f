// SDP in the forms that phones, browsers and gateways give it.
import test from 'ava';
import { formatFilter } from '../../../dist/net/filter.js';
import { applyUpdate, NO_DESCRIPTION } from '../../../dist/pdf/description.js';
import { DEFAULT_POLICY } from '../../../dist/pdf/settings.js';
import { serviceInformationOf } from '../../../dist/protocols/sdp/offer-answer.js';
import { sdp } from './descriptions.js';

const [UE, FAR] = ['10.45.0.2', '198.51.100.7'];
const own = (...lines) => sdp(`c=IN IP4 ${UE}`, ...lines);
const far = (...lines) => sdp(`c=IN IP4 ${FAR}`, ...lines);
const [OURS, THEIRS] = ['m=audio 4000 RTP/AVP 0', 'm=audio 6000 RTP/AVP 0'];

const down = (port, address = UE) => `permit out 17 from any to ${address} ${port}`;
const up = (port, address = FAR) => `permit in 17 from any to ${address} ${port}`;
const SHARED = [down(4000), up(6000)];
const AUDIO = [...SHARED, down(4001), up(6001)];

/** What the PDF makes of an exchange. `open` has the filters of each component's open gates. */
function authorise(offer, answer, { before = NO_DESCRIPTION, ...more } = {}) {
  const warnings = [];
  const exchange = { offerer: 'ue', offer, answer, previous: before, ...more };
  const information = serviceInformationOf(exchange, (warning) => warnings.push(warning));
  const description = applyUpdate(before, information, DEFAULT_POLICY, 64);
  const open = information.components.map(({ number }) =>
    [...description.flows.values()]
      .filter(({ id }) => id.component === number)
      .flatMap(({ classifiers }) =>
        classifiers.filter(({ open }) => open).map(({ filter }) => formatFilter(filter)),
      ),
  );
  return { ...information, description, open, warnings: warnings.join('\n') };
}

const VIDEO = 'm=video 4002 RTP/AVP 97';

for (const [title, offered, answered, warning] of [
  ['an unknown transport that is declined', ['m=application 4002 X 1'], ['m=application 0 X 1'], /^$/],
  ['an unknown transport', ['m=application 4002 X 1'], ['m=application 6002 X 1'], /"X" is no known/],
  ['an answer that leaves out a line', [VIDEO], [], /line 6: the answer has no "m=" line/],
  ['an answer that adds a line', [], [VIDEO], /line 6: the offer has no "m=" line/],
  ['a host name on a declined line', [VIDEO], ['m=video 0 RTP/AVP 97', 'c=IN IP6 none.invalid'], /^$/],
  ['a declined line with no transport', [VIDEO], ['m=video 0'], /^$/],
  ['an unreadable port', ['m=video x RTP/AVP 97', 'a=inactive'], [VIDEO], /a port must be a number/],
  ["a video's bad address", [VIDEO], [VIDEO, 'c=IN IP4 1.2.3'], /"1.2.3" is not an IP address/],
  ['a transport that changes', [VIDEO], ['m=video 6002 RTP/AVP/TCP 97'], /not the one offered/],
  ['other media than was offered', [VIDEO], ['m=text 6002 RTP/AVP 98'], /"video" was offered/],
  ['no room for RTCP', [VIDEO], ['m=video 65535 RTP/AVP 97'], /past 65535/],
  ['a line that is not SDP', ['--boundary'], [], /line 6: expected a letter/],
  ['a bandwidth that is no number', ['b=AS:lots'], [], /b=AS must be a number/],
  ["a vendor's bandwidth", ['b=X-YZ:128'], [], /"X-YZ" is no known type/],
  ['an RTCP port of 0', ['a=rtcp:0'], [], /the RTCP port must be/],
  ["a browser's placeholder for RTCP", [], ['a=rtcp:9 IN IP4 0.0.0.0'], /^$/],
  ['two directions', ['a=inactive', 'a=sendrecv'], [], /line 7: an earlier line gives the direction/],
  ['an alternative address', ['a=altc:1 IP6 2001:db8::2 4000'], [], /a=altc/],
  ['an address of the other family', [], [`c=IN IP6 ${FAR}`], /read as IPv4/],
  ['an IPv4-mapped address', [], [`c=IN IP6 [::ffff:${FAR}]`], /read as IPv4/],
  ['a flood of bad lines', Array(500).fill('?'), [], /^(.*\n){32}further warnings are left out$/],
]) {
  test(`${title} leaves the audio its gates`, (t) => {
    const { open, warnings } = authorise(own(OURS, ...offered), far(THEIRS, ...answered));
    t.deepEqual(open[0], AUDIO);
    t.deepEqual(open.slice(1).flat(), []);
    t.regex(warnings, warning);
  });
}

test('an IPv6 address labelled IP4 is read as IPv6', (t) => {
  const { open, warnings } = authorise(own(OURS), sdp('c=IN IP4 2001:db8:f::7', THEIRS));
  t.is(open[0][1], up(6000, '2001:db8:f::7'));
  t.regex(warnings, /labelled IP4/);
});

test('an answer that drops or reorders lines is matched by media type', (t) => {
  const offer = own(VIDEO, OURS);
  t.deepEqual(authorise(offer, far(THEIRS)).open, [[], AUDIO]);
  const { open, warnings } = authorise(offer, far(THEIRS, 'm=video 6002 RTP/AVP 97'));
  t.deepEqual(open, [[down(4002), up(6002), down(4003), up(6003)], AUDIO]);
  t.regex(warnings, /out of order/);
});

for (const transport of ['DTLS/SCTP', 'UDP/DTLS/SCTP', 'UDP/BFCP', 'udptl', 'UDP/TLS/UDPTL']) {
  test(`${transport} is one UDP flow`, (t) => {
    const line = (port) => `m=application ${port} ${transport} x`;
    t.deepEqual(authorise(own(OURS, line(4002)), far(THEIRS, line(6002))).open, [
      AUDIO,
      [down(4002), up(6002)],
    ]);
  });
}

test('T.38 replaces the audio, on its line or on a new one', (t) => {
  const before = authorise(own(OURS, 'b=AS:25'), far(THEIRS)).description;
  const fax = (port) => `m=image ${port} udptl t38`;
  const reused = authorise(own(fax(4000)), far(fax(6000)), { before });
  t.deepEqual(reused.open, [SHARED]);
  t.regex(reused.warnings, /the earlier 25000 bit\/s stay/);
  t.deepEqual(authorise(own('m=audio 0 RTP/AVP 0', fax(4000)), far(fax(6000)), { before }).open, [
    [],
    SHARED,
  ]);
});

const ratesOf = (...lines) =>
  authorise(own(...lines), far(...lines)).components.map(({ bandwidth }) => bandwidth.downlink);

// IPv4, UDP and RTP add 320 bits to a packet (RFC 3890 §6.4).
for (const [title, lines, rates] of [
  ['b=TIAS at 20 ms', [OURS, 'b=TIAS:64000'], [80_000]],
  ['b=TIAS with a=ptime', [OURS, 'b=TIAS:64000', 'a=ptime:10'], [96_000]],
  ['b=TIAS with a=maxprate', [OURS, 'b=TIAS:8000', 'a=ptime:20', 'a=maxprate:12.5'], [12_000]],
  ['b=TIAS on IPv6', [OURS, 'c=IN IP6 2001:db8::2', 'b=TIAS:64000'], [88_000]],
  ['b=TIAS in SRTP', ['m=audio 4000 RTP/SAVP 0', 'b=TIAS:64000'], [84_000]],
  ['b=TIAS of video', [VIDEO, 'b=TIAS:960000'], [960_000 + 130 * 320]],
  ['b=TIAS copied into b=AS', [OURS, 'b=AS:64', 'b=TIAS:64000'], [80_000]],
  ['b=AS above b=TIAS', [OURS, 'b=AS:90', 'b=TIAS:64000'], [90_000]],
  ["a session's b=AS with one line", ['b=AS:41', OURS], [41_000]],
  ["a session's b=TIAS", ['b=TIAS:64000', OURS], [80_000]],
  ["a session's b=AS with video", ['b=AS:384', OURS, VIDEO], [96_000, 288_000]],
  [
    "a session's b=AS with two videos",
    ['b=AS:1000', OURS, 'b=AS:80', VIDEO, VIDEO],
    [80_000, 460_000, 460_000],
  ],
  ["a session's b=AS with none left", ['b=AS:512', OURS, VIDEO, 'b=AS:512'], [96_000, 512_000]],
  ["a session's b=CT with video", ['b=CT:384', OURS, VIDEO], [96_000, 288_000]],
  ["a session's b=CT without video", ['b=CT:99980', OURS], [96_000]],
  [
    "a room system's session",
    [
      'b=AS:2000',
      OURS,
      'b=TIAS:64000',
      VIDEO,
      'b=TIAS:1800000',
      'a=maxprate:200',
      'm=application 4004 UDP/BFCP *',
    ],
    [80_000, 1_864_000, 56_000],
  ],
]) {
  test(`${title} gives each line its rate`, (t) => t.deepEqual(ratesOf(...lines), rates));
}

test('video without a bandwidth gets a warning', (t) => {
  const { warnings } = authorise(own(VIDEO, 'b=AS:500'), far(VIDEO));
  t.regex(warnings, /^the answer: line 5: it states no bandwidth, and the PDF's default/);
});

test("declined media takes none of the session's bandwidth", (t) => {
  const { components } = authorise(own('b=AS:384', OURS, VIDEO), far(THEIRS, 'm=video 0 RTP/AVP 97'));
  t.is(components[0].bandwidth.downlink, 384_000);
});

for (const [ours, theirs, status] of [
  ['sendonly', 'recvonly', 'enabled-uplink'],
  ['recvonly', 'sendonly', 'enabled-downlink'],
  ['inactive', 'inactive', 'disabled'],
]) {
  test(`a port that RTCP or ICE shares is open both ways under ${ours}`, (t) => {
    const ends = (line) => [own(OURS, line, `a=${ours}`), far(THEIRS, line, `a=${theirs}`)];
    const before = authorise(own(OURS, 'a=rtcp-mux'), far(THEIRS, 'a=rtcp-mux')).description;
    const held = authorise(...ends('a=rtcp-mux'), { before });
    t.deepEqual([held.open, held.components[0].status], [[SHARED], status]);
    t.deepEqual(authorise(...ends('a=rtcp-mux')).open, [SHARED]);
    t.deepEqual(authorise(...ends('a=ice-ufrag:u')).open, [AUDIO]);
    t.deepEqual(authorise(...ends('a=rtcp-mux'), { earlyMedia: [] }).open, [[]]);
  });
}

test('an address of zeros, or under .invalid, holds the media towards it', (t) => {
  const before = authorise(own(OURS), far(THEIRS)).description;
  for (const line of ['c=IN IP4 0.0.0.0', 'c=IN IP6 ::', 'c=IN IP6 held.invalid']) {
    const { open, warnings } = authorise(own(OURS), sdp(line, THEIRS), { before });
    t.deepEqual([open, warnings], [[[down(4000), down(4001), up(6001)]], '']);
  }
});

const section = (media, port, mid, ...lines) => [
  `m=${media} ${port} ${media === 'application' ? 'UDP/DTLS/SCTP' : 'UDP/TLS/RTP/SAVPF'} x`,
  `a=mid:${mid}`,
  ...lines,
];
const audio = (port, ...lines) => section('audio', port, 'a', 'a=ice-ufrag:u', 'a=rtcp-mux', ...lines);
const video = (port, ...lines) => section('video', port, 'v', 'b=AS:500', ...lines);
const data = (port, ...lines) => section('application', port, 'd', ...lines);
const [BUNDLE, ONLY] = ['a=group:BUNDLE a v d', 'a=bundle-only'];
const SEPARATE = own(BUNDLE, ...audio(4000), ...video(4002, 'a=rtcp-mux'), ...data(4004));
const BUNDLE_ONLY = own(BUNDLE, ...audio(4000), ...video(0, ONLY), ...data(0, ONLY));

for (const [title, offer, answer] of [
  ['the same port on each line', SEPARATE, far(BUNDLE, ...audio(6000), ...video(6000), ...data(6000))],
  ['bundle-only lines', BUNDLE_ONLY, far(BUNDLE, ...audio(6000), ...video(0, ONLY), ...data(0, ONLY))],
  ['placeholders', BUNDLE_ONLY, far(BUNDLE, ...audio(6000), ...video(9, 'c=IN IP4 0.0.0.0'), ...data(9))],
]) {
  test(`bundled media has the first line's transport, with ${title}`, (t) => {
    t.like(authorise(offer, answer), { open: [SHARED, SHARED, SHARED], warnings: '' });
  });
}

test("the answer's group selects the transport, and may be smaller or absent", (t) => {
  const answer = (...group) => far(...group, ...audio(6000), ...video(6002, 'a=rtcp-mux'), ...data(0));
  const ofVideo = [down(4002), up(6002)];
  t.deepEqual(authorise(SEPARATE, answer('a=group:BUNDLE v a d')).open, [ofVideo, ofVideo, []]);
  t.deepEqual(authorise(SEPARATE, answer()).open, [SHARED, ofVideo, []]);
  const { open, warnings } = authorise(BUNDLE_ONLY, answer());
  t.deepEqual(open, [SHARED, [], []]);
  t.regex(warnings, /bundle-only, but is not bundled/);
});

const candidate = (host, port, type = 'host', priority = 9) =>
  `a=candidate:1 1 udp ${priority} ${host} ${port} typ ${type}`;
const trickled = (...candidates) =>
  sdp('c=IN IP4 0.0.0.0', ...audio(9, 'a=rtcp:9 IN IP4 0.0.0.0', ...candidates));

test("trickle ICE's placeholder is no hold, and gets no gate on port 9", (t) => {
  const { open, components, warnings } = authorise(own(...audio(4000)), trickled());
  t.deepEqual([open, components[0].status], [[[down(4000)]], 'enabled']);
  t.regex(warnings, /the answer: line 5: it has no ICE candidate yet/);
});

test('behind a placeholder, the best candidate that the other end can reach gets the gate', (t) => {
  const { open, warnings } = authorise(
    trickled(candidate(UE, 4000)),
    trickled(
      candidate('2001:db8::7', 6004, 'host', 12),
      candidate('a.local', 6002, 'host', 11),
      candidate('203.0.113.9', 6006, 'relay', 1),
      candidate(FAR, 6000, 'srflx'),
    ),
  );
  t.deepEqual(open, [SHARED]);
  t.is(warnings, `the answer: line 5: of its ICE candidates, only ${FAR} port 6000 gets a gate`);
});

test("the UE's own address gets the gate, and not the one that a NAT gives it", (t) => {
  const candidates = [candidate('203.0.113.9', 7000, 'srflx'), candidate(UE, 4000)];
  const offer = sdp('c=IN IP4 203.0.113.9', ...audio(7000, ...candidates));
  t.deepEqual(authorise(offer, far(...audio(6000))).open, [SHARED]);
});

test('a host name leaves only the port to filter on', (t) => {
  const { open, warnings } = authorise(
    trickled(candidate('1f4712db.local', 4000)),
    sdp('c=IN IP4 pbx.example.com', ...audio(6000)),
  );
  t.deepEqual(open, [[down(4000, 'any'), up(6000, 'any')]]);
  t.regex(warnings, /"1f4712db.local" is not resolved.*\n.*"pbx.example.com" is not resolved/);
});

test('a=setup decides whose port identifies a TCP connection', (t) => {
  const message = (port, setup) => [`m=message ${port} TCP/MSRP *`, ...(setup ? [`a=setup:${setup}`] : [])];
  const openOf = (ours, theirs) =>
    authorise(own(...message(4000, ours)), far(...message(6000, theirs))).open[0];
  const ueListens = [`permit out 6 from any to ${UE} 4000`, `permit in 6 from any 4000 to ${FAR}`];
  const ueConnects = [`permit out 6 from any 6000 to ${UE}`, `permit in 6 from any to ${FAR} 6000`];
  t.deepEqual([openOf('actpass', 'active'), openOf('passive')], [ueListens, ueListens]);
  t.deepEqual([openOf('actpass', 'passive'), openOf()], [ueConnects, ueConnects]);
  t.deepEqual(openOf('actpass', 'holdconn'), []);
});

test('a=group:SRF groups components, but cannot separate them later', (t) => {
  const [ours, theirs] = [own, far].map(
    (end) =>
      (...groups) =>
        end(...groups, ...audio(4000), ...video(4002)),
  );
  const apart = ['a=group:SRF a', 'a=group:SRF v'];
  const groups = [[{ component: 1 }], [{ component: 2 }]];
  t.deepEqual(authorise(ours(), theirs(...apart)).groups, groups);
  t.deepEqual(authorise(theirs(...apart), ours(), { offerer: 'far-end' }).groups, groups);
  t.regex(authorise(ours('a=group:SRF a x'), theirs()).warnings, /no media has the mid "x"/);
  const late = authorise(ours(), theirs(...apart), { before: authorise(ours(), theirs()).description });
  t.is(late.groups, undefined);
  t.regex(late.warnings, /may already share a context/);
});
