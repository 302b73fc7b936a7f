import assert from 'node:assert/strict';
import { PacketBatch } from '../../dist/engine/batch.js';
import { allRules } from '../../dist/engine/model/model.js';
import { outcomeOf } from '../../dist/engine/verdicts.js';
import { InputError } from '../../dist/index.js';
import { CLASSIFIERS, nameOf, policyOf, smallEngine } from './engines.js';

/** One engine for each classifier. All get the same changes and packets; any difference throws. */
export class Lockstep {
  time = 0;

  constructor(maxTableBytes = 2 ** 20) {
    this.engines = CLASSIFIERS.map((options) => smallEngine({ ...options, maxTableBytes }));
    this.reference = this.engines[0];
  }

  /** Returns the error, if the change failed. It must then have left the policy as it was. */
  async change(action) {
    const before = policyOf(this.reference);
    const errors = [];
    for (const engine of this.engines) {
      try {
        await action(engine);
        errors.push(undefined);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        errors.push(error);
      }
    }
    for (const error of errors) assert.equal(error?.message, errors[0]?.message);
    if (errors[0] !== undefined) assert.deepEqual(policyOf(this.reference), before);
    return errors[0];
  }

  /** Judges one batch as a worker does, and returns the outcome and the rule of each packet. */
  judge(direction, packets) {
    const [expected, ...others] = this.engines.map((engine) => this.#run(engine, direction, packets));
    for (const [other, actual] of others.entries()) {
      const name = nameOf(this.engines[other + 1]);
      for (const [index, packet] of packets.entries()) {
        const [got, wanted] = [actual, expected].map((batch) => rowOf(batch, index));
        if (got !== wanted)
          assert.fail(`${name}, ${direction} ${packet.toString('hex')}: ${got}, not ${wanted}`);
      }
      assert.deepEqual(actual.data, expected.data, `${name} marks other packets`);
    }
    return packets.map((_, index) => ({
      ...outcomeOf(expected.verdicts[index]),
      rule: expected.rules[index],
    }));
  }

  compareCounters() {
    const [expected, ...others] = this.engines.map((engine) => {
      const contexts = [...engine.ues()].flatMap((ue) => ue.contexts);
      const gates = contexts.flatMap(({ rules }) => allRules(rules).flatMap(({ gate }) => gate ?? []));
      return [engine, ...contexts, ...gates].map((part) => part.counters());
    });
    for (const actual of others) assert.deepEqual(actual, expected);
  }

  /** The memory ends where the last packet does, so that AddressSanitizer sees a read beyond it. */
  #run({ enforcer }, direction, packets) {
    const batch = new PacketBatch(direction, new Uint8Array(Buffer.concat(packets)));
    let offset = 0;
    for (const { length } of packets) {
      batch.add(offset, length, this.time);
      offset += length;
    }
    enforcer.match(batch);
    enforcer.police(batch);
    enforcer.count(batch);
    return batch;
  }
}

function rowOf({ verdicts, rules, ipOffsets, ipLengths }, index) {
  return `verdict ${verdicts[index]} by rule ${rules[index]} on ${ipLengths[index]} octets at ${ipOffsets[index]}`;
}
