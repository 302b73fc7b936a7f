import { loadAddon } from '../../dist/engine/addon.js';
import { GateEngine } from '../../dist/engine/engine.js';
import { parsePacket } from '../../dist/index.js';

/** The options of every classifier that reads the table: TypeScript, then each kernel that runs here. */
export const TABLE_READERS = [
  { classifier: 'ts' },
  ...(loadAddon()?.isas ?? []).map((kernel) => ({ classifier: 'native', kernel })),
];

export const CLASSIFIERS = [{ classifier: 'reference' }, ...TABLE_READERS];

export const nameOf = ({ classifier, kernel }) => kernel ?? classifier;

export const smallEngine = (options) => new GateEngine({ maxTableBytes: 2 ** 20, ...options });

export const open = (filter) => ({ filter, status: 'open' });

export const closed = (filter) => ({ filter, status: 'closed' });

/** What becomes of a packet, in a word: why it is not forwarded, or else the name of its context. */
export function fateOf(engine, line, options) {
  const { reason, context } = engine.judge(parsePacket(line), options);
  return reason ?? context;
}

/** All that the public interface shows of an engine's policy. */
export function policyOf(engine) {
  const { ues, contexts, filters } = engine.usage();
  const describe = ({ name, teid, peer, gates }) => ({
    name,
    teid,
    peer,
    gates: gates.map(({ filter, status }) => `${filter}: ${status}`),
  });
  const list = [...engine.ues()].map((ue) => [ue.addresses, ue.contexts.map(describe)]);
  return { ues, contexts, filters, list };
}
