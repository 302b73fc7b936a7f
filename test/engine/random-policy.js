// Values are drawn near a few anchors, so that prefixes nest and filters overlap.

import { formatAddress, parseAddress } from '../../dist/net/address.js';
import { ADDRESS_BITS, prefixOf } from '../../dist/net/prefix.js';
import { Random } from '../../dist/tools/bench/random.js';

const ANCHORS = {
  4: ['10.45.0.2', '10.45.255.255', '198.51.100.7', '255.255.255.255', '0.0.0.0'].map(parseAddress),
  6: ['2001:db8:0:1::2', '2001:db8:ffff:ffff::', 'fe80::1', '::a2d:2', '::'].map(parseAddress),
};
const PORTS = [0, 1, 80, 255, 256, 5060, 32767, 32768, 50330, 65534, 65535];
const PROTOCOLS = [17, 17, 17, 6, 6, 1, 33, 50, 51, 58, 132, 136, 255];

export class RandomPolicy extends Random {
  /** The multiplication spreads the small seeds that fast-check favours. */
  constructor(seed) {
    super(Math.imul(seed, 0x9e3779b1) || 1);
  }

  chance(probability) {
    return this.word() < probability * 2 ** 32;
  }

  maybe(probability, make) {
    return this.chance(probability) ? make() : undefined;
  }

  list(length, make) {
    return Array.from({ length }, (_, index) => make(index));
  }

  family() {
    return this.pick([4, 6]);
  }

  /** An address that fits under the mask: the lowest, the highest, or any. */
  within({ family, words, mask }) {
    const fill = this.pick([0, -1, undefined, undefined]);
    return { family, words: words.map((word, index) => word | (~mask[index] & (fill ?? this.word()))) };
  }

  /** Dense if it shares most of an anchor's bits, sparse if few. */
  address(family) {
    const bits = ADDRESS_BITS[family];
    const shared = this.chance(0.5) ? bits - this.below(10) : this.below(bits + 1);
    return this.within(prefixOf(this.pick(ANCHORS[family]), shared));
  }

  prefix(family = this.family()) {
    const typical = family === 4 ? 32 : 64;
    const length = this.chance(0.4) ? typical : this.below(ADDRESS_BITS[family] + 1);
    return `${formatAddress(this.address(family))}/${length}`;
  }

  port() {
    return this.chance(0.4) ? this.pick(PORTS) : this.below(0x10000);
  }

  protocol() {
    return this.chance(0.9) ? this.pick(PROTOCOLS) : this.below(256);
  }

  spi() {
    return this.pick([0, 1, 0x80000000, 0xffffffff, this.word()]);
  }

  flowLabel() {
    return this.pick([0, 1, 0xfffff, this.below(0x100000)]);
  }

  teid() {
    return this.pick([this.below(40), 0xffffffff - this.below(4), this.below(16) * 2 ** 28, this.word()]);
  }

  /** `narrowness` is the chance that each of the five classic fields is narrowed. */
  filter(narrowness, direction = this.pick(['in', 'out'])) {
    const family = this.family();
    const protocol = this.maybe(narrowness, () => this.protocol()) ?? 'ip';
    const hasPorts = ['ip', 6, 17, 33, 132, 136].includes(protocol) || this.chance(0.1);
    const side = (addressChance) => [
      this.maybe(addressChance, () => this.#filterAddress(family)) ?? this.pick(['any', 'any', 'assigned']),
      hasPorts ? this.maybe(narrowness, () => this.#portList()) : undefined,
    ];
    const [far, own] = [side(narrowness), side(0.15)];
    const [source, destination] = direction === 'in' ? [own, far] : [far, own];
    const options = [
      this.maybe(protocol === 50 || protocol === 51 ? narrowness : 0.03, () => `spi ${this.spi()}`),
      this.maybe(0.1, () => `tos ${this.below(256)}/${this.pick([0xff, 0xfc, this.below(256)])}`),
      this.maybe(0.06, () => `flow-label ${this.flowLabel()}`),
    ];
    return ['permit', direction, protocol, 'from', ...source, 'to', ...destination, ...options].join(' ');
  }

  gate(narrowness, direction) {
    return { filter: this.filter(narrowness, direction), status: this.pick(['open', 'closed']) };
  }

  /** As many as make one leaf, a chain of leaves, or a forest. */
  gates() {
    const count = this.below(this.pick([3, 6, 6, 30, 120]));
    return this.list(count, () => this.gate(count > 10 ? 0.85 : 0.5));
  }

  tft() {
    return this.list(this.below(5), () => ({ precedence: this.below(256), filter: this.filter(0.5) }));
  }

  rates() {
    return { [this.pick(['uplink', 'downlink'])]: this.pick([0, 8000, 1e9]) };
  }

  /** Few identifiers, so that sessions often stay from one change to the next. */
  sessions() {
    return this.list(this.below(4), () => ({
      id: `session ${this.below(8)}`,
      gates: this.list(this.below(this.pick([4, 4, 20])), () => this.gate(0.5)),
      rate: this.maybe(0.5, () => this.rates()),
    }));
  }

  /** As many as make one leaf, or a shared tree. Only a list without a remote `assigned` can be shared. */
  filterList() {
    const filters = this.list(this.below(this.pick([5, 30])), () => this.filter(0.6));
    return this.chance(0.7) ? filters.map((filter) => filter.replaceAll('assigned', 'any')) : filters;
  }

  settings() {
    const rates = () => this.rates();
    return {
      gates: this.maybe(0.55, () => this.gates()),
      tft: this.maybe(0.4, () => this.tft()),
      rate: this.maybe(0.1, rates),
      authorisedRate: this.maybe(0.1, rates),
      dscp: this.maybe(0.2, () => this.below(64)),
    };
  }

  context() {
    return { name: `context ${this.below(500)}`, teid: this.teid(), ...this.settings() };
  }

  #filterAddress(family) {
    if (this.chance(0.85)) return this.prefix(family);
    const mask = { family, words: this.list(ADDRESS_BITS[family] / 32, () => this.word() | this.word()) };
    return `${formatAddress(this.address(family))}/${formatAddress(mask)}`;
  }

  #portList() {
    const range = () => {
      const low = this.port();
      return `${low}-${Math.min(low + this.pick([0, 0, 0, 1, 20, 1000, this.below(0x10000)]), 0xffff)}`;
    };
    return this.list(this.pick([1, 1, 1, 1, 2, 3]), range).join(',');
  }
}
