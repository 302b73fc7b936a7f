import test from 'ava';
import { ParserFuzzer } from './parsers.js';
import { TARGETS } from './targets/index.js';

// They take turns, since an input's work is told from the processor time of the whole process.
const fuzzer = new ParserFuzzer({ patience: 10 });
test.after.always(() => fuzzer.close());

for (const name of Object.keys(TARGETS)) {
  test.serial(`${name} meets mutated input with a value or a refusal`, async (t) => {
    const { finding, accepted, reasons } = await fuzzer.run(name, {
      seed: 1,
      inputs: 250,
    });
    t.is(finding && `${finding.message}\non ${finding.input.toString('hex', 0, 2000)}`, undefined);
    t.true(accepted > 0 && reasons > 0, 'some inputs must get through, and some must not');
  });
}

for (const [name, message, patience = 60] of [
  ['overread', /^RangeError.*(out of range|bounds)/],
  ['recursion', /^RangeError: Maximum call stack/],
  ['loop', /^one input took more than/, 0.2],
  ['hoard', /memory limit/],
]) {
  test.serial(`a deliberate ${name} is found, with an input that repeats it`, async (t) => {
    const faulty = new ParserFuzzer({
      module: new URL('./faulty-targets.js', import.meta.url).href,
      patience,
      heapMegabytes: 16,
    });
    t.teardown(() => faulty.close());
    const { finding } = await faulty.run(name, { seed: 1, inputs: 10_000 });
    t.regex(finding.message, message);
    t.regex((await faulty.run(name, { input: finding.input })).finding.message, message);
  });
}
