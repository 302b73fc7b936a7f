// Packets aimed at the edges of an engine's filters, and then now and again damaged.
import { allRules } from '../../dist/engine/model/model.js';
import { buildIpPacket, shortenIpPacket } from '../../dist/net/packet-builder.js';

const EXTENSION_HEADERS = [0, 43, 44, 60];
const ANYWHERE = { source: { address: 'any' }, destination: { address: 'any' } };

export class RandomPackets {
  /** Fragments not yet sent. They leave in any order, and perhaps several updates later. */
  #waiting = { downlink: [], uplink: [] };

  /** `random` is a `RandomPolicy`. */
  take(random, engine, direction, count) {
    const targets = [...engine.ues()].flatMap((ue) => [
      { ue, teid: random.teid(), filters: [] },
      ...ue.contexts.map(({ teid, rules }) => {
        const filters = allRules(rules).flatMap(({ filter }) =>
          filter?.direction === direction ? filter : [],
        );
        const listed = ue.filterList?.filters.filter((filter) => filter.direction === direction) ?? [];
        return { ue, teid, filters: [...filters, ...listed] };
      }),
    ]);
    const waiting = this.#waiting[direction];
    return random.list(count, () => {
      if (waiting.length > 0 && random.chance(0.15))
        return waiting.splice(random.below(waiting.length), 1)[0];
      const { ue, teid = 1, filters = [] } = random.pick(targets) ?? {};
      const filter = (random.chance(0.9) && random.pick(filters)) || ANYWHERE;
      const pieces = piecesOf(random, aim(random, direction, ue?.prefixes ?? [], filter)).map((options) => {
        const packet = build(random, options);
        return damage(random, direction === 'uplink' ? gPdu(random, teid, packet) : packet);
      });
      waiting.push(...pieces.slice(1));
      return pieces[0];
    });
  }
}

/** The fields of a packet that just fits the filter, or just misses it. */
function aim(random, direction, prefixes, filter) {
  const named = [filter.source.address, filter.destination.address].find((address) => address.family);
  const family = named?.family ?? random.pick(prefixes)?.family ?? random.family();
  const own = random.pick(prefixes.filter((prefix) => prefix.family === family));
  const nudge = (value, bits) => (random.chance(0.06) ? value ^ (1 << random.below(bits)) : value);
  const addressOf = ({ address }, isOwn) => {
    const range = address.family ? address : isOwn || address === 'assigned' ? own : undefined;
    const { words } = range ? random.within(range) : random.address(family);
    const victim = random.below(words.length);
    return { family, words: words.map((word, index) => (index === victim ? nudge(word, 32) : word)) };
  };
  const portOf = ({ ports }) => {
    if (ports === undefined) return random.port();
    const { low, high } = random.pick(ports);
    const inside = [low, high, low + random.below(high - low + 1)];
    return random.pick(random.chance(0.15) ? [low - 1, high + 1] : inside) & 0xffff;
  };
  const options = {
    source: addressOf(filter.source, direction === 'uplink'),
    destination: addressOf(filter.destination, direction === 'downlink'),
    protocol: nudge(filter.protocol ?? random.protocol(), 8),
    sourcePort: portOf(filter.source),
    destinationPort: portOf(filter.destination),
    spi: nudge(filter.spi ?? random.spi(), 32) >>> 0,
    tos: nudge((filter.tos?.value ?? 0) | (random.below(256) & ~(filter.tos?.mask ?? 0)), 8),
    payload: Uint8Array.from(random.list(random.below(12), () => random.below(256))),
  };
  if (family === 4)
    return { ...options, options: random.maybe(0.15, () => new Uint8Array(random.below(41))) };
  const extensionHeaders = random.maybe(0.2, () =>
    random.list(random.below(10), () => random.pick(EXTENSION_HEADERS)),
  );
  const discovery = random.maybe(0.05, () => ({
    source: random.pick(['fe80::1', 'febf::1', 'fec0::1', '::', '::1', options.source, options.source]),
    destination: random.pick(['fe80::1', 'fe80::2', 'fe80::1:0:1', options.destination]),
    protocol: 58,
    icmpType: random.chance(0.3) ? 128 : 132 + random.below(7),
  }));
  return {
    ...options,
    flowLabel: nudge(filter.flowLabel ?? random.flowLabel(), 20),
    extensionHeaders,
    ...discovery,
  };
}

function piecesOf(random, options) {
  if (random.chance(0.92)) return [options];
  const identification = random.pick([0, 1, 0xffff, random.below(0x10000)]);
  const offsets = random.chance(0.6) ? [0, 8, 0xfff8] : random.shuffle([0, 8, 1480]);
  return offsets.map((offset) => ({ ...options, fragment: { identification, offset, more: offset < 16 } }));
}

/** Some end early though their lengths are right, and some have link padding. */
function build(random, options) {
  const packet = buildIpPacket(options);
  if (random.chance(0.05)) return Buffer.concat([packet, Buffer.alloc(random.below(20), 0x11)]);
  const header = packet[0] >> 4 === 4 ? (packet[0] & 0x0f) * 4 : 40;
  return random.chance(0.05)
    ? shortenIpPacket(packet, Math.min(header + random.below(10), packet.length))
    : packet;
}

/** TS 29.060 §6. The optional fields hold rubbish unless a flag gives them meaning. */
function gPdu(random, teid, packet) {
  const flags = random.chance(0.5) ? 0 : random.below(16);
  const tail = flags & 0x07 ? random.list(4, () => random.below(256)) : [];
  if (flags & 0x04) {
    tail.pop();
    for (let count = random.below(4); count > 0; count--) {
      const words = 1 + random.below(3);
      const type = random.pick([0x01, 0x20, 0x40, 0x7f, 0xc0, 0xc0, 0xc0, random.pick([0x80, 0x85, 0xc1])]);
      tail.push(type, words, ...random.list(words * 4 - 2, () => random.below(256)));
    }
    tail.push(0);
  }
  const header = Buffer.from([0x30 | flags, random.chance(0.97) ? 255 : random.below(255), 0, 0, 0, 0, 0, 0]);
  header.writeUInt16BE(tail.length + packet.length, 2);
  header.writeUInt32BE(teid, 4);
  return Buffer.concat([header, Buffer.from(tail), packet]);
}

function damage(random, bytes) {
  if (random.chance(0.9)) return bytes;
  if (random.chance(0.2)) return bytes.subarray(0, random.below(bytes.length));
  for (let count = 1 + random.below(3); count > 0; count--) {
    const at = random.below(Math.min(random.pick([1, 8, 24, 80]), bytes.length));
    bytes[at] = random.pick([0, 0xff, bytes[at] + 1, bytes[at] - 1, bytes[at] ^ (1 << random.below(8))]);
  }
  return bytes;
}
