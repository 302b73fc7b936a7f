import assert from 'node:assert/strict';
import test from 'ava';
import fc from 'fast-check';
import {
  BATCH_CAPACITY,
  Burst,
  ForwardingAction,
  RuleWord,
  SessionAction,
} from '../../dist/engine/layout.js';
import { allRules } from '../../dist/engine/model/model.js';
import { forwardingActionOf } from '../../dist/engine/policer.js';
import { DROP_CODES, SKIP_CODES, VerdictCode } from '../../dist/engine/verdicts.js';
import { DIRECTIONS } from '../../dist/net/filter.js';
import { nameOf } from '../engine/engines.js';
import { Lockstep } from '../engine/lockstep.js';
import { CHANGES, contextsOf, seeds, steps } from '../engine/random-changes.js';
import { RandomPackets } from '../engine/random-packets.js';
import { RandomPolicy } from '../engine/random-policy.js';
import { fillWithCalls } from '../fuzz/packets.js';
import { gPdu, udpPacket } from '../support/traffic.js';
import { ForwarderRig, frameOf, mendIpv4Checksum, SGSN, tunnelFrame } from './forwarder-rig.js';

const COLUMNS = ['verdicts', 'rules', 'offsets', 'lengths', 'ipOffsets', 'ipLengths'];

function randomSetup(random) {
  const prefixes = () =>
    random.list(3, () => random.pick(['0.0.0.0/1', '128.0.0.0/1', '::/1', random.prefix()]));
  const workers = random.pick([1, 1, 2, 3]);
  return {
    family: random.family(),
    allowsZeroChecksum: random.chance(0.5),
    hasFrames: random.chance(0.7),
    gi: random.list(random.pick([1, 1, 2, 3]), () => ({
      hasFrames: random.chance(0.6),
      prefixes: prefixes(),
    })),
    worker: random.below(workers),
    workers,
  };
}

/** Gives most contexts that lack one a peer, which now and then is of the other family, and some a low rate. */
async function addPeers(lockstep, random, family) {
  for (const [index, { peer }] of contextsOf(lockstep.reference).entries()) {
    if (peer !== undefined || random.chance(0.3)) continue;
    const settings = {
      peer: { address: SGSN[random.chance(0.9) ? family : random.family()], teid: random.teid() || 1 },
      rate: random.maybe(0.3, () => ({ uplink: 8000, downlink: 8000 })),
      dscp: random.maybe(0.5, () => random.below(64)),
    };
    for (const engine of lockstep.engines) await contextsOf(engine)[index].update(settings);
  }
}

function randomFrame(random, direction, family, packet) {
  const options = family === 4 ? random.maybe(0.1, () => new Uint8Array(4 * random.below(11))) : undefined;
  const frame =
    direction === 'uplink'
      ? tunnelFrame(family, packet, { hasChecksum: random.chance(0.4), options })
      : frameOf(packet);
  if (random.chance(0.1)) return Buffer.concat([frame, Buffer.alloc(random.below(20), 0x11)]);
  if (random.chance(0.8)) return frame;
  if (random.chance(0.2)) return frame.subarray(0, random.below(frame.length));
  const at = 12 + random.below(direction === 'downlink' ? 3 : family === 4 ? 30 : 50);
  frame[at] = random.pick([0, 0xff, frame[at] + 1, frame[at] - 1, frame[at] ^ (1 << random.below(8))]);
  if (direction === 'uplink' && family === 4 && random.chance(0.8)) mendIpv4Checksum(frame);
  return frame;
}

/** Serves one batch of random packets on each rig. Returns their fates. */
function compareTurn({ lockstep, rigs, setup, traffic }, random, direction, count) {
  const ingress = random.below(setup.gi.length);
  const { hasFrames } = direction === 'uplink' ? setup : setup.gi[ingress];
  const packets = traffic
    .take(random, lockstep.reference, direction, count)
    .map((packet) => (hasFrames ? randomFrame(random, direction, setup.family, packet) : packet));
  const [expected, ...others] = rigs.map((rig) =>
    rig.serve(direction, packets, { ingress, time: lockstep.time }),
  );
  const extentsOf = ({ sent }) =>
    sent.map((list) => list.map(({ byteOffset, length }) => [byteOffset, length]).join(' '));
  for (const [other, actual] of others.entries()) {
    const name = `${nameOf(lockstep.engines[other + 1])}, ${direction}`;
    for (const column of COLUMNS) {
      const index = packets.findIndex((_, at) => actual.batch[column][at] !== expected.batch[column][at]);
      if (index >= 0) assert.fail(`${name}: other ${column} for ${packets[index].toString('hex')}`);
    }
    assert.equal(Buffer.compare(actual.batch.data, expected.batch.data), 0, `${name}: other octets`);
    assert.deepEqual(actual.batch.remotes, expected.batch.remotes, `${name}: other remotes`);
    assert.deepEqual(extentsOf(actual), extentsOf(expected), `${name}: another send list`);
    assert.deepEqual(
      [actual.signalling, actual.answers],
      [expected.signalling, expected.answers],
      `${name}: other signalling`,
    );
  }
  const forwarded = packets.map((_, index) => index).filter((index) => expected.fates[index] === 'forward');
  const ends = expected.sent.flat().map(({ byteOffset, length }) => byteOffset + length);
  const { ipOffsets, ipLengths, rules } = expected.batch;
  assert.deepEqual(
    ends.sort((one, other) => one - other),
    forwarded.map((index) => ipOffsets[index] + ipLengths[index]),
    'what is sent is what was forwarded',
  );
  for (const index of forwarded)
    assert.equal(
      lockstep.reference.enforcer.memory.rules[rules[index]] & RuleWord.verdictMask,
      VerdictCode.forward,
    );
  return expected.fates;
}

function start(setup) {
  const lockstep = new Lockstep(2 ** 20);
  const rigs = lockstep.engines.map(({ enforcer }) => new ForwarderRig(enforcer, setup));
  return { lockstep, rigs, setup, traffic: new RandomPackets() };
}

/** A rule that kept an earlier action would read memory that has been freed. */
function checkActions(engine) {
  for (const { rules, actionPosition } of contextsOf(engine)) {
    const { memory } = engine.enforcer;
    for (const { number, session } of allRules(rules)) {
      const action = forwardingActionOf(memory, number);
      const isSessionAction =
        session && memory.heap[action + ForwardingAction.uplinkBurst] === Burst.ofSession;
      assert.equal(action, session?.actionPosition ?? actionPosition);
      assert.equal(
        isSessionAction ? memory.heap[action + SessionAction.contextBuckets] : action,
        actionPosition,
      );
    }
  }
}

test('the pipelines agree on any ports after every step of random updates, and reach every verdict', async (t) => {
  const reached = new Set();
  const property = fc.asyncProperty(seeds, steps, async (setupSeed, script) => {
    const run = start(randomSetup(new RandomPolicy(setupSeed)));
    const { lockstep } = run;
    for (const { kind, seed } of script.slice(0, 12)) {
      const random = new RandomPolicy(seed);
      await lockstep.change(CHANGES[kind](random, lockstep.reference));
      await addPeers(lockstep, random, run.setup.family);
      checkActions(lockstep.reference);
      lockstep.time += random.pick([0, 0.25, 20, 7500]);
      for (const direction of DIRECTIONS) {
        for (const fate of compareTurn(run, random, direction, random.below(80))) reached.add(fate);
      }
    }
    lockstep.compareCounters();
  });
  await fc.assert(property, { seed: 1, numRuns: 30 });
  t.deepEqual([...reached].sort(), ['forward', ...Object.keys({ ...DROP_CODES, ...SKIP_CODES })].sort());
});

test('they agree on the fast path, for batches of every length', async (t) => {
  const random = new RandomPolicy(1);
  const run = start({ family: 4, hasFrames: true, gi: [{ hasFrames: true }] });
  for (const engine of run.lockstep.engines) fillWithCalls(engine);
  await addPeers(run.lockstep, random, 4);
  const reached = new Set();
  for (let count = 1; count <= BATCH_CAPACITY; count++) {
    // Beyond two groups of the widest stage, a length is tried in one direction only.
    for (const direction of count <= 64 ? DIRECTIONS : [random.pick(DIRECTIONS)]) {
      for (const fate of compareTurn(run, random, direction, count)) reached.add(`${direction} ${fate}`);
    }
  }
  run.lockstep.compareCounters();
  for (const direction of DIRECTIONS) {
    for (const fate of ['forward', 'gate-closed', 'over-rate'])
      t.true(reached.has(`${direction} ${fate}`), `${direction} ${fate}`);
  }
});

test('they agree on a frame from Gn with any one bit of its outer headers changed', (t) => {
  const message = gPdu(1, udpPacket('10.45.0.2', 9, '198.51.100.7', 9, 'voice'));
  for (const family of [4, 6]) {
    const { lockstep, rigs } = start({ family, allowsZeroChecksum: true });
    for (const engine of lockstep.engines) engine.addUe(['10.45.0.2'], [{ name: 'default', teid: 1 }]);
    const sound = tunnelFrame(family, message, { hasChecksum: false });
    for (let octet = 12; octet < sound.length - message.length; octet++) {
      const frames = Array.from({ length: 8 }, (_, bit) => {
        const frame = Buffer.from(sound);
        frame[octet] ^= 1 << bit;
        const isHeaderChecksum = octet === 24 || octet === 25;
        if (family === 4 && !isHeaderChecksum) mendIpv4Checksum(frame);
        return frame;
      });
      const [expected, ...others] = rigs.map((rig) => rig.serve('uplink', [...frames, sound]).fates);
      t.is(expected.at(-1), 'forward');
      for (const fates of others) t.deepEqual(fates, expected, `IPv${family}, octet ${octet}`);
    }
  }
});
