import { testNeeding } from '../support/needs.js';
import { fuzzServers, SERVER_TARGETS } from './servers.js';

const test = testNeeding('namespaces');

test('after mutated GTP-C, Go and Gq, the GGSN and the PDF still carry a call', async (t) => {
  const { finding, accepted } = await fuzzServers(SERVER_TARGETS, { seed: 1, inputs: 80 });
  t.is(finding?.message, undefined);
  for (const name of SERVER_TARGETS) t.true(accepted[name] > 0, `some of ${name} must get through`);
});
