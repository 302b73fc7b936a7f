// Policies of calls and of random contexts, and packets aimed at their filters.
import { InputError } from '../../dist/index.js';
import { shortenIpPacket } from '../../dist/net/packet-builder.js';
import { RandomPackets } from '../engine/random-packets.js';
import { RandomPolicy } from '../engine/random-policy.js';
import { gPdu, udpPacket } from '../support/traffic.js';

const UES = 40;

/** Only calls, as the vector kernels expect. Always the same, so that a finding can be replayed. */
export function fillWithCalls(engine) {
  const random = new RandomPolicy(1);
  for (let host = 1; host <= UES; host++) {
    const gates = ['out 17 from any to assigned', 'in 17 from assigned to 198.51.100.7'].flatMap((flow) =>
      [5000, 5001].map((port) => ({
        filter: `permit ${flow} ${port}`,
        status: random.pick(['open', 'closed']),
      })),
    );
    engine.addUe(
      [`10.46.0.${host}`, `2001:db8:46:${host}::/64`],
      [{ name: `voice ${host}`, teid: 1000 + host, gates }],
    );
  }
  return engine;
}

export function fill(engine) {
  const random = new RandomPolicy(3);
  fillWithCalls(engine);
  for (let attempt = 0; attempt < UES; attempt++) {
    try {
      engine.addUe(
        [random.prefix()],
        random.list(1 + random.below(2), () => random.context()),
      );
    } catch (error) {
      // Its address, name or TEID is taken.
      if (!(error instanceof InputError)) throw error;
    }
  }
  return engine;
}

/** Vector kernels have no branches to guide a fuzzer, so a usual packet is given at every length. */
function everyLength(direction) {
  const pairs = [
    ['198.51.100.7', '10.46.0.1', 20],
    ['2001:db8::7', '2001:db8:46:1::2', 40],
  ];
  return pairs.flatMap(([far, ue, header]) => {
    const [source, destination] = direction === 'uplink' ? [ue, far] : [far, ue];
    const whole = udpPacket(source, 9, destination, 5000, 'voice');
    const cut = Array.from(whole, (_, length) => whole.subarray(0, length + 1));
    const shortened = cut.slice(header - 1).map(({ length }) => shortenIpPacket(Buffer.from(whole), length));
    return [...cut, ...shortened].map((packet) => (direction === 'uplink' ? gPdu(1001, packet) : packet));
  });
}

export function packetsFor(engine, direction, count) {
  return [
    ...everyLength(direction),
    ...new RandomPackets().take(new RandomPolicy(2), engine, direction, count),
  ];
}
