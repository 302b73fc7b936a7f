// Preloaded into a GGSN. A worker that meets a packet with these words in it fails between verdict and sending:
//   DIE     it throws;   EXIT   its thread exits;   STALL   it makes the file `stalled`, awaits `resume`, and throws
const { existsSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { isMainThread } = require('node:worker_threads');

function stall(directory) {
  writeFileSync(join(directory, 'stalled'), '');
  const word = new Int32Array(new SharedArrayBuffer(4));
  for (let looks = 0; looks < 6000 && !existsSync(join(directory, 'resume')); looks++)
    Atomics.wait(word, 0, 0, 10);
}

if (!isMainThread) {
  // Signalling sees every batch just before it is sent, whichever pipeline runs.
  import('../../dist/userplane/signalling.js').then(({ Signalling: { prototype } }) => {
    const { attend } = prototype;
    prototype.attend = function (batch, count) {
      for (let index = 0; index < batch.count; index++) {
        const [word] = /(DIE|EXIT|STALL)$/.exec(Buffer.from(batch.packet(index)).toString('latin1')) ?? [];
        if (word === 'EXIT') process.exit(1);
        if (word === 'STALL') stall(process.env.FAULT_DIRECTORY);
        if (word) throw Object.assign(new RangeError('an injected fault'), { code: 'ERR_OUT_OF_RANGE' });
      }
      attend.call(this, batch, count);
    };
  });
}
