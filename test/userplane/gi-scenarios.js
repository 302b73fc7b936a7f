// Each export runs in a network namespace of its own, on either kind of Gi port.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { startProgram } from '../support/server.js';
import { until } from '../support/sockets.js';
import { addressOf, CLOSED, OPEN, setUp, UES, UNMATCHED } from './gi-rig.js';

/** Every kind of packet for every UE and family. `expected` lists those that should pass. */
export async function mixedTraffic(options) {
  const lab = await setUp(options);
  const expected = [];
  for (const ue of UES) {
    for (const family of [4, 6]) {
      // The last makes a packet of the full 1,500 octets.
      for (const size of [1, 160, 160, 160, family === 4 ? 1472 : 1452]) {
        const payload = randomBytes(size);
        expected.push({ teid: 100 + ue, destination: addressOf(ue, family), payload });
        await Promise.all([lab.down(ue, family, OPEN, payload), lab.up(ue, family, OPEN, payload)]);
      }
      for (const port of [CLOSED, UNMATCHED])
        await Promise.all([lab.down(ue, family, port, 'no'), lab.up(ue, family, port, 'no')]);
      await lab.down(ue + 50, family, OPEN, 'nobody');
      await lab.up(ue, family, OPEN, 'spoofed', addressOf(ue + 1, family));
      await until(() => lab.backlog() < 50);
    }
  }
  return { expected, ...(await lab.finish()) };
}

/** Datagrams that the kernel fragments on their way to the GGSN. */
export async function fragments(options) {
  const lab = await setUp(options);
  for (const family of [4, 6]) {
    for (const port of [OPEN, CLOSED]) {
      await lab.down(2, family, port, Buffer.alloc(4000));
      lab.sent.downlink += 2;
    }
  }
  return lab.finish();
}

/**
 * Floods every UE both ways while their gates open and close. Each payload says whose it is, its number,
 * and whether the close had been acknowledged when it was sent.
 */
export async function closeUnderLoad(options) {
  const lab = await setUp(options);
  const gates = UES.flatMap((ue) =>
    lab.engine.context(`ue${ue}`).gates.filter(({ status }) => status === 'open'),
  );
  let number = 0;
  const flood = async (bursts, isClosed) => {
    for (let packet = 1; packet <= bursts * 64; packet++) {
      const ue = UES[++number % UES.length];
      const payload = Buffer.of(ue, isClosed() ? 1 : 0, 0, 0, 0, 0);
      payload.writeUInt32BE(number, 2);
      lab.down(ue, 4, OPEN, payload);
      lab.up(ue, 4, OPEN, payload);
      if (packet % 64 > 0) continue;
      await setImmediate();
      await until(() => lab.backlog() < 256);
    }
  };
  for (let round = 0; round < 20; round++) {
    await flood(8, () => false);
    let isAcknowledged = false;
    const closing = Promise.all(gates.map((gate) => gate.close())).then(() => {
      isAcknowledged = true;
    });
    await flood(4, () => isAcknowledged);
    await closing;
    await flood(4, () => true);
    await until(() => lab.backlog() <= 0);
    await Promise.all(gates.map((gate) => gate.open()));
  }
  return lab.finish();
}

/** Captures one packet each way on Gn and on Gi. It does so at their far ends, since AF_XDP bypasses a capture. */
export async function marking({ capture, ...options }) {
  const lab = await setUp({ ...options, dscp: 46 });
  const hosts = { 2152: lab.sgsnHost, [OPEN]: lab.host };
  const dumpcaps = Object.entries(hosts).map(([port, { pid }]) => {
    const dumpcap = ['dumpcap', '-q', '-i', 'any', '-f', `udp port ${port}`, '-c', '2', '-w', capture + port];
    return startProgram('nsenter', ['--net', '--target', String(pid), ...dumpcap]);
  });
  await until(() => dumpcaps.every(({ stderr }) => stderr.includes('File:')));
  await lab.down(2, 4, OPEN, 'down');
  await lab.up(2, 4, OPEN, 'up');
  await Promise.all(dumpcaps.map(({ ended }) => ended));
  await lab.finish();
  return Buffer.concat(Object.keys(hosts).map((port) => readFileSync(capture + port)));
}
