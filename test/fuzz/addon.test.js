import { loadAddon } from '../../dist/engine/addon.js';
import { VerdictCode } from '../../dist/engine/verdicts.js';
import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';

const test = testNeeding('addon', 'namespaces');

const SCENARIOS = new URL('./addon-scenarios.js', import.meta.url).href;

let outcomes;

/** Of a process that died, only the end of what it said matters. */
async function scenario(name) {
  outcomes ??= inNamespace(SCENARIOS, 'misuse').catch(({ signal, code, stderr }) => {
    throw new Error(`it ended with ${signal ?? code}, after:\n${stderr.slice(-2000)}`);
  });
  return (await outcomes)[name];
}

test('every function, class and method refuses wrong arguments, and works afterwards', async (t) => {
  const { names, faults } = await scenario('wrongArguments');
  t.deepEqual(faults, []);
  const exported = Object.keys(loadAddon()).filter((name) => typeof loadAddon()[name] === 'function');
  t.deepEqual(names.filter((name) => !name.includes('.')).sort(), exported.sort());
});

test('no offset or length in a batch reaches the memory around it', async (t) => {
  const { names, faults } = await scenario('wrongColumns');
  t.deepEqual(faults, []);
  t.true(names.includes('Classifier.match') && names.includes('UdpTransfers.receive'));
});

test('no column that changes between the steps of a pipeline reaches the memory around it', async (t) => {
  const { listed, faults } = await scenario('wrongPipelineColumns');
  t.deepEqual(faults, []);
  t.true(listed > 0);
});

test('a descriptor that was closed gives an error, or a packet that could not be sent', async (t) => {
  t.like(await scenario('useAfterClose'), {
    'TunTransfers.read': 'EBADF',
    'TunTransfers.write': VerdictCode.sendFailed,
    'UdpTransfers.receive': 'EBADF',
    'UdpTransfers.send': VerdictCode.sendFailed,
  });
});

test('a trial is not stopped through memory that could be freed under it', async (t) => {
  t.is(await scenario('unsharedStop'), 'stop is not an array in shared memory');
});
