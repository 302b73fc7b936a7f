// Random changes of policy, against an engine that starts afresh with each.
import test from 'ava';
import fc from 'fast-check';
import { GateEngine } from '../../dist/engine/engine.js';
import { Table } from '../../dist/engine/table/table.js';
import { groupsOf } from '../../dist/ggsn/static/reload-plan.js';
import { keyOf, TableUpdate } from '../../dist/ggsn/static/table-update.js';
import { parsePrefix } from '../../dist/net/prefix.js';
import { gPdu, udpPacket } from '../support/traffic.js';

const PREFIXES = ['10.0.0.0/8', '10.0.0.0/30', '10.0.0.1', '10.0.0.2', '11.0.0.1', '12.0.0.1'];
const HOSTS = ['10.9.9.9', '10.0.0.3', ...PREFIXES.slice(2)];
const NAMES = ['a', 'b', 'c', 'd', 'e', 'f'];
const PORTS = [1, 2];

const PROBES = HOSTS.flatMap((host) => [
  ...[...PORTS, 3].map((port) => ({ direction: 'downlink', bytes: udpPacket('1.1.1.1', 9, host, port, '') })),
  ...NAMES.map((_, teid) => ({
    direction: 'uplink',
    bytes: gPdu(teid, udpPacket(host, 9, '1.1.1.1', 1, '')),
  })),
]);

const filterOf = (direction, port) => `permit ${direction} 17 from any to any ${port}`;
const gate = fc.record({
  filter: fc.constantFrom(...PORTS.map((port) => filterOf('out', port)), filterOf('in', 1)),
  status: fc.constantFrom('open', 'closed'),
});
const oftenInOrder = (items) =>
  fc.oneof(fc.constant(items), fc.shuffledSubarray(items, { minLength: items.length }));
const each = (arbitrary) => fc.array(arbitrary, { minLength: 6, maxLength: 6 });

/** Valid by construction: each address, name and TEID is used once, and a UE has one default context. */
const policy = fc
  .record({
    owners: fc.oneof(fc.constant([0, 1, 1, 2, 2, 3]), each(fc.nat(4))),
    homes: fc.oneof(fc.constant([0, 1, 1, 1, 2, 3]), each(fc.nat(4))),
    order: oftenInOrder([0, 1, 2, 3, 4, 5]),
    teids: oftenInOrder([0, 1, 2, 3, 4, 5]),
    precedences: oftenInOrder([0, 1, 2, 3, 4, 5]),
    kinds: each(
      fc.oneof(fc.constant('default'), fc.constantFrom(...PORTS), fc.array(gate, { maxLength: 2 })),
    ),
  })
  .map(({ owners, homes, order, teids, precedences, kinds }) =>
    [0, 1, 2, 3].flatMap((ue) => {
      const own = order.filter((index) => homes[index] === ue);
      const contexts = own.map((index) => {
        const kind = kinds[index];
        const tft = [{ precedence: precedences[index], filter: filterOf('out', kind === 1 ? 1 : 2) }];
        const isDefault = index === own.find((other) => kinds[other] === 'default');
        const rules = Array.isArray(kind) ? { gates: kind } : isDefault ? {} : { tft };
        return {
          name: NAMES[index],
          teid: teids[index],
          peer: { address: '1.1.1.2', teid: index },
          ...rules,
        };
      });
      const address = PREFIXES.filter((_, index) => owners[index] === ue);
      return address.length > 0 ? { address, contexts } : [];
    }),
  );

const entryOf = (ue) => ({ text: JSON.stringify(ue), prefixes: ue.address.map((text) => parsePrefix(text)) });

function install(ues, classifier) {
  const engine = new GateEngine({ classifier, maxTableBytes: 2 ** 17 });
  const added = ues.map(({ address, contexts }) => engine.addUe(address, contexts));
  return { engine, ues: new Map(added.map((ue) => [keyOf(ue.prefixes), ue])) };
}

/** For each probe, the tunnel of the context that forwards it. */
const exitsOf = (engine) =>
  engine
    .judgeBatch(PROBES)
    .map(({ verdict, context }) => verdict === 'forward' && engine.context(context).peer.teid);

/** Calls `look` after each transaction whose outcome a worker could see. It may fail the next one. */
async function revise(before, after, { look, failAt }) {
  const { engine, ues } = install(before, 'ts');
  const { transact } = Table.prototype;
  let [isHeld, transactions] = [false, 0];
  const userPlane = {
    async whileHeld(action) {
      isHeld = true;
      try {
        action();
      } finally {
        isHeld = false;
        look(engine);
      }
    },
  };
  Table.prototype.transact = function (prepare, options) {
    // The removal of a UE takes no `change`, and cannot fail.
    if (prepare.length > 0 && transactions++ === failAt) throw new Error('no room');
    const result = transact.call(this, prepare, options);
    if (!isHeld) look(engine);
    return result;
  };
  const update = new TableUpdate(engine, userPlane, ues);
  try {
    await update.apply(await groupsOf(before.map(entryOf), after.map(entryOf)));
    return { engine, outcome: after };
  } catch (error) {
    if (error.message !== 'no room') throw error;
    await update.undo();
    return { engine, outcome: before };
  } finally {
    Table.prototype.transact = transact;
  }
}

test('a revision ends as a fresh start would, or is undone, and no worker sees a gate that neither policy opens', async (t) => {
  const failure = fc.option(fc.nat(8), { nil: undefined, freq: 2 });
  const property = fc.asyncProperty(policy, policy, failure, async (before, after, failAt) => {
    const [old, fresh] = [before, after].map((ues) => exitsOf(install(ues, 'reference').engine));
    const leaks = [];
    const look = (engine) =>
      leaks.push(
        ...exitsOf(engine).filter((exit, at) => exit !== false && exit !== old[at] && exit !== fresh[at]),
      );
    const { engine, outcome } = await revise(before, after, { look, failAt });
    const expected = install(outcome, 'reference').engine;
    t.deepEqual(leaks, []);
    t.deepEqual(engine.judgeBatch(PROBES), expected.judgeBatch(PROBES));
    t.like(engine.usage(), { ues: outcome.length, contexts: expected.usage().contexts });
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

test.serial('TEIDs that all move along by one do not hold the workers for one long change', async (t) => {
  const numbered = (first) =>
    Array.from({ length: 100 }, (_, index) => ({
      address: [`10.0.0.${index}`],
      contexts: [{ name: `ue ${index}`, teid: first + index }],
    }));
  const groups = await groupsOf(numbered(1).map(entryOf), numbered(2).map(entryOf));
  t.true(groups.length > 1);
  const { engine } = await revise(numbered(1), numbered(2), { look() {} });
  t.deepEqual(
    [...engine.ues()].map(({ addresses, contexts }) => [
      addresses,
      contexts.map(({ name, teid }) => ({ name, teid })),
    ]),
    numbered(2).map(({ address, contexts }) => [[`${address}/32`], contexts]),
  );
});
