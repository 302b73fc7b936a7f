import test from 'ava';

// A name that is added here must be kept in every later release.
const EXPORTS = {
  'sblp-gate': [
    'InputError',
    'TableFullError',
    'applyPolicy',
    'createEngine',
    'parsePacket',
    'readPolicyFile',
  ],
  'sblp-gate/lab': [
    'DiameterError',
    'NoAnswerError',
    'NoResponseError',
    'RefusalError',
    'startAf',
    'startSgsn',
  ],
};

for (const [name, exports] of Object.entries(EXPORTS)) {
  test(`${name} exports just what is promised`, async (t) => {
    t.deepEqual(Object.keys(await import(name)), exports);
  });
}

test('no other module can be imported', async (t) => {
  await t.throwsAsync(import('sblp-gate/dist/engine/engine.js'), { code: 'ERR_PACKAGE_PATH_NOT_EXPORTED' });
});
