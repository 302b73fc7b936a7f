import test from 'ava';
import { PacketBatch } from '../../dist/engine/batch.js';
import { Enforcer } from '../../dist/engine/enforcer.js';
import { GateEngine } from '../../dist/engine/engine.js';
import { parsePacket } from '../../dist/index.js';
import { closed, fateOf, open, TABLE_READERS } from './engines.js';

const UES = 250_000;

const addressOf = (number) => `10.${number >> 16}.${(number >> 8) & 0xff}.${number & 0xff}`;
const portOf = (number) => 1024 + (number % 30_000) * 2;

test('the default table holds 250,000 UEs with 1,000,000 filters', async (t) => {
  const engine = new GateEngine();
  for (let teid = 0; teid < UES; teid++) {
    const port = portOf(teid);
    const gates = [
      open(`permit out udp from any to any ${port}`),
      closed(`permit out udp from any to any ${port + 1}`),
      open(`permit in udp from any to any ${port}`),
      closed(`permit in udp from any to any ${port + 1}`),
    ];
    engine.addUe(addressOf(teid), [{ name: `call ${teid}`, teid, gates }]);
  }
  t.like(engine.usage(), { ues: UES, contexts: UES, filters: 1_000_000 });

  const enforcers = TABLE_READERS.map(({ kernel }) =>
    Enforcer.attach({ ...engine.addReader(), isa: kernel }),
  );
  for (let teid = UES - 1; teid >= 0; teid -= 499) {
    const [address, port, context] = [addressOf(teid), portOf(teid), `call ${teid}`];
    for (const [rule, line] of [
      `udp 192.0.2.1:9 > ${address}:${port}`,
      `udp 192.0.2.1:9 > ${address}:${port + 1}`,
      `udp ${address}:9 > 192.0.2.1:${port} teid ${teid}`,
      `udp ${address}:9 > 192.0.2.1:${port + 1} teid ${teid}`,
    ].entries()) {
      const { direction, bytes } = parsePacket(line);
      for (const enforcer of enforcers) {
        const batch = new PacketBatch(direction, bytes);
        batch.add(0, bytes.length, 0);
        enforcer.match(batch);
        const verdict = engine.verdictOf(direction, batch.verdicts[0], batch.rules[0]);
        t.like(verdict, { verdict: rule % 2 ? 'drop' : 'forward', context, rule });
      }
    }
  }

  await engine.context('call 0').ue.remove();
  t.is(fateOf(engine, 'udp 192.0.2.1:9 > 10.0.0.0:1024'), 'unknown-ue');
  t.is(fateOf(engine, 'udp 192.0.2.1:9 > 10.0.0.1:1026'), 'call 1');
});
