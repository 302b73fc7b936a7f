import { temporaryDirectory } from '../support/files.js';
import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';

const SCENARIOS = import.meta.resolve('./device-scenarios.js');
const test = testNeeding('addon', 'namespaces').serial;

test('makes the device, gives it the first host of each pool, and takes it away again', async (t) => {
  const { during, after, status } = await inNamespace(SCENARIOS, 'created');
  t.regex(during, /gi0 .* 10\.45\.0\.1\/16 2001:db8::1\/48/);
  t.regex(during, /^10\.45\.0\.0\/16 dev gi0/m);
  t.regex(during, /^2001:db8::\/48 dev gi0/m);
  t.notRegex(after, /gi0/);
  t.is(status, 0);
});

test('takes back only its address from a device that was there before', async (t) => {
  const { during, after, links } = await inNamespace(SCENARIOS, 'leftAsFound');
  t.regex(during, /10\.45\.0\.1\/16/);
  t.is(after, '');
  t.regex(links, /gi0/);
});

for (const multiQueue of [true, false]) {
  test(`an ordinary user forwards on a ${multiQueue ? 'multi' : 'single'}-queue device made beforehand`, async (t) => {
    const result = await inNamespace(SCENARIOS, 'madeBeforehand', {
      directory: temporaryDirectory(t),
      multiQueue,
    });
    t.like(result, { up: 'up', down: 'down', status: 0 }, result.stderr);
  });
}

for (const [title, scenario, argument, message] of [
  ['no device node', 'withoutDeviceNode', {}, /\/dev\/net\/tun is missing; run "modprobe tun"/],
  ['an unreadable device node', 'withoutPrivilege', { mode: '600' }, /may not open \/dev\/net\/tun; .*chmod/],
  ['no capability', 'withoutPrivilege', { mode: '666' }, /needs CAP_NET_ADMIN; .*ip tuntap add gi0/],
  ['a name that another GGSN uses', 'nameInUse', {}, /another program is using it; /],
  ['the name of another kind of device', 'nameInUse', { byVeth: true }, /another kind has that name; /],
]) {
  test(`${title} gets its cause and its remedy`, async (t) => {
    const { status, stdout, stderr } = await inNamespace(SCENARIOS, scenario, argument);
    t.regex(stderr, message);
    t.deepEqual({ status, stdout }, { status: 2, stdout: '' });
  });
}

test('a device that is deleted ends the GGSN with the cause', async (t) => {
  const { status, stderr } = await inNamespace(SCENARIOS, 'deleted');
  t.regex(stderr, /the Gi port is gone/);
  t.notRegex(stderr, /Unknown system error|was not removed/);
  t.is(status, 1);
});
