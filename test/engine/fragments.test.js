import test from 'ava';
import { FRAGMENT_CAPACITY } from '../../dist/engine/classifiers/classifier.js';
import { parsePacket } from '../../dist/index.js';
import { CLASSIFIERS, closed, fateOf, nameOf, open, smallEngine } from './engines.js';

const SPEECH = 'permit out udp from any to any 50330';

const first = (identification) => `udp 192.0.2.1:9 > 10.45.0.2:50330 fragment ${identification}`;
const later = (identification) => `udp 192.0.2.1 > 10.45.0.2 fragment ${identification} offset 8`;

function call(options, settings = { gates: [open(SPEECH)] }) {
  const engine = smallEngine(options);
  engine.addUe('10.45.0.2', [{ name: 'voice', teid: 1, ...settings }]);
  return { engine, voice: engine.context('voice'), fate: (line, time = 0) => fateOf(engine, line, { time }) };
}

for (const options of CLASSIFIERS) {
  const name = nameOf(options);

  test(`${name}: a later fragment meets its gate as it is now`, async (t) => {
    const { voice, fate } = call(options);
    t.deepEqual(
      [later(1), first(1), later(1), later(2)].map((line) => fate(line)),
      ['orphan-fragment', 'voice', 'voice', 'orphan-fragment'],
    );
    await voice.gates[0].close();
    t.is(fate(later(1)), 'gate-closed');
    await voice.gates[0].open();
    await voice.replaceGates([closed('permit out tcp from any to any'), open(SPEECH)]);
    t.is(fate(later(1)), 'voice');
  });

  test(`${name}: it does not follow a gate that has gone, nor one that took its place`, async (t) => {
    const { voice, fate } = call(options);
    fate(first(1));
    await voice.replaceGates([]);
    t.is(fate(later(1)), 'no-match');
    await voice.replaceGates([open('permit out tcp from any to any')]);
    t.is(fate(later(1)), 'no-match');
  });

  test(`${name}: a first fragment is remembered for 15 seconds`, (t) => {
    const { fate } = call(options);
    fate(first(1), 1000);
    t.deepEqual([fate(later(1), 16_000), fate(later(1), 16_001)], ['voice', 'orphan-fragment']);
  });

  test(`${name}: a full cache forgets the oldest first fragment, and no other`, (t) => {
    const { engine } = call(options);
    const send = (line, count) => {
      const { bytes } = parsePacket(line);
      const packets = Array.from({ length: count }, (_, identification) => {
        const copy = Buffer.from(bytes);
        copy.writeUInt16BE(identification, 4);
        return { direction: 'downlink', bytes: copy };
      });
      return engine.judgeBatch(packets, { time: 0 });
    };
    send(first(0), FRAGMENT_CAPACITY + 2);
    const verdicts = send(later(0), FRAGMENT_CAPACITY + 2);
    t.deepEqual(
      verdicts.flatMap(({ verdict }, index) => (verdict === 'forward' ? [] : index)),
      [0, 1],
    );
  });

  test(`${name}: a later fragment does not follow a TFT that policy has overridden`, async (t) => {
    const { voice, fate } = call(options, { tft: [{ precedence: 1, filter: SPEECH }] });
    t.is(fate(first(1)), 'voice');
    await voice.replaceGates([closed('permit out ip from any to any')]);
    t.is(fate(later(1)), 'gate-closed');
    await voice.update({ gates: null });
    t.is(fate(first(2)), 'voice');
  });

  test(`${name}: it follows only its own datagram, on its own context`, (t) => {
    const { voice, fate } = call(options, { gates: [open('permit in ip from any to any 9')] });
    voice.ue.addContext({ name: 'held', teid: 2, gates: [closed('permit in ip from any to any')] });
    t.is(fate('udp 10.45.0.2:9 > 192.0.2.1:9 fragment 1 teid 1'), 'voice');
    t.is(fate('udp 10.45.0.2 > 192.0.2.1 fragment 1 offset 8 teid 1'), 'voice');
    t.is(fate('udp 10.45.0.2 > 192.0.2.1 fragment 1 offset 8 teid 2'), 'gate-closed');
    t.is(fate('tcp 10.45.0.2 > 192.0.2.1 fragment 1 offset 8 teid 1'), 'orphan-fragment');
    t.is(fate('udp 10.45.0.2 > 192.0.2.2 fragment 1 offset 8 teid 1'), 'orphan-fragment');
  });
}
