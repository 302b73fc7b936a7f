import fc from 'fast-check';
import { parseFilter } from '../../dist/net/filter-parser.js';
import { closed, open } from './engines.js';

// fast-check chooses and shrinks the steps. Each step unfolds from a seed of its own.
export const seeds = fc.noShrink(fc.noBias(fc.integer({ min: 1 })));

export const contextsOf = (engine) => [...engine.ues()].flatMap((ue) => ue.contexts);

const defaultContextsOf = (engine) => contextsOf(engine).filter(({ rules }) => rules.downlink);

/** Chooses the same item from each engine's list. */
const chooser = (random) => {
  const number = random.word();
  return (items) => [...items].at(number % [...items].length);
};

/** Each draws a change, which can then be made to any engine. Many clash, and so fail. */
export const CHANGES = {
  addUe(random) {
    const addresses = random.list(1 + random.below(3), () => random.prefix());
    const contexts = random.list(random.below(4), () => random.context());
    return (engine) => engine.addUe(addresses, contexts);
  },
  removeUe(random) {
    const choose = chooser(random);
    return (engine) => choose(engine.ues())?.remove();
  },
  addContext(random) {
    const [choose, context] = [chooser(random), random.context()];
    return (engine) => choose(engine.ues())?.addContext(context);
  },
  removeContext(random) {
    const choose = chooser(random);
    return (engine) => choose(contextsOf(engine))?.remove();
  },
  update(random) {
    const [choose, settings] = [chooser(random), random.settings()];
    if (random.chance(0.5)) settings[random.pick(Object.keys(settings))] = null;
    return (engine) => choose(contextsOf(engine))?.update(settings);
  },
  reviseGates(random, reference) {
    const choose = chooser(random);
    const kept = (choose(contextsOf(reference))?.gates ?? []).filter(() => random.chance(0.8));
    const gates = kept.map(({ filter, status }) => (random.chance(0.8) ? { filter, status } : open(filter)));
    gates.push(random.chance(0.9) ? random.gate(0.7) : closed('permit sideways'), ...gates.slice(0, 1));
    random.shuffle(gates);
    return (engine) => choose(contextsOf(engine))?.replaceGates(gates);
  },
  chooseFilterList(random) {
    const filters = random.maybe(0.8, () => random.filterList().map((text) => parseFilter(text)));
    return (engine) => {
      const list = filters && engine.compileFilterList(filters);
      engine.chooseFilterLists(() => list);
    };
  },
  setSessionGates(random, reference) {
    const choose = chooser(random);
    const turned = ({ gate: { filter, status } }) =>
      random.chance(0.3) ? closed(filter) : { filter, status };
    const kept = (choose(defaultContextsOf(reference))?.rules.sessions ?? [])
      .filter(() => random.chance(0.7))
      .map(({ session: { id }, rate, gates }) => ({ id, rate, gates: gates.map(turned) }));
    const sessions = [...kept, ...random.sessions()];
    return (engine) => choose(defaultContextsOf(engine))?.setSessionGates(sessions);
  },
  addDefaultUe(random) {
    const [address, { name, teid, rate, dscp }, sessions] = [
      random.prefix(),
      random.context(),
      random.sessions(),
    ];
    const others = random.list(random.below(2), () => ({
      ...random.context(),
      gates: undefined,
      tft: random.tft(),
    }));
    const distinct = [...new Map(sessions.map((session) => [session.id, session])).values()];
    return (engine) => {
      const ue = engine.addUe(address, [{ name, teid, rate, dscp }, ...others]);
      try {
        ue.contexts[0].setSessionGates(distinct);
      } catch (error) {
        void ue.remove();
        throw error;
      }
    };
  },
  turnGates(random) {
    const [choose, turn] = [chooser(random), random.pick(['open', 'close'])];
    return (engine) => Promise.all(choose(contextsOf(engine))?.gates.map((gate) => gate[turn]()) ?? []);
  },
};

export const steps = fc.array(
  fc.record({ kind: fc.constantFrom('addUe', 'addUe', 'addUe', ...Object.keys(CHANGES)), seed: seeds }),
  { maxLength: 40, size: 'max' },
);
