// Polling, and the holding of closes for transmit rings, against rings that do only what a test says.
import { setImmediate } from 'node:timers/promises';
import test from 'ava';
import { Epochs } from '../../dist/engine/table/epochs.js';
import { Scheduler } from '../../dist/userplane/scheduler.js';
import { TransmitGuard } from '../../dist/userplane/transmit-guard.js';
import { SimulatedClock } from '../support/clock.js';

class FakeRing {
  sent = 0;
  taken = 0;
  discards = 0;
  submitted = () => this.sent;
  completed = () => this.taken;
  discard() {
    this.discards++;
    this.taken = this.sent;
  }
}

function guardedWorker(t) {
  const [epochs, clock, rings] = [new Epochs(), new SimulatedClock(), [new FakeRing(), new FakeRing()]];
  const share = epochs.addReader();
  const guard = new TransmitGuard(share, rings, clock);
  t.teardown(() => epochs.removeReader(share));
  return {
    guard,
    clock,
    rings,
    /** `meanwhile` runs between the batch's verdicts and its sending. */
    batch(ring, meanwhile) {
      share.entered[0] = share.current[0];
      const result = meanwhile?.();
      ring.sent += 10;
      guard.afterSend();
      share.entered[0] = 0;
      return result;
    },
    /** Returns a function that says whether it has been acknowledged. */
    close() {
      let isAcknowledged = false;
      epochs.afterReaders(() => {
        isAcknowledged = true;
      });
      return () => {
        epochs.runDue();
        return isAcknowledged;
      };
    },
  };
}

test('under load a close waits for earlier frames in every ring, and not for later ones', (t) => {
  const { rings, batch, close } = guardedWorker(t);
  batch(rings[0]);
  const isAcknowledged = batch(rings[1], close);
  rings[0].taken = 10;
  rings[1].taken = 9;
  for (let count = 0; count < 3; count++) batch(rings[0]);
  t.false(isAcknowledged());
  rings[1].taken = 10;
  batch(rings[0]);
  t.true(isAcknowledged());
  t.false(close()(), 'the next close waits for the frames since');
});

test('an idle worker lets a close go once its rings drain, and then sets no timer', async (t) => {
  const { guard, clock, rings, batch, close } = guardedWorker(t);
  batch(rings[0]);
  guard.whenIdle();
  const isAcknowledged = close();
  await clock.advance(500);
  t.false(isAcknowledged());
  rings[0].taken = 10;
  await clock.advance(50);
  t.deepEqual([isAcknowledged(), close()(), clock.pending, rings[0].discards], [true, true, 0, 0]);
});

test('a stalled ring is discarded only when a close has waited a second for it', async (t) => {
  const { guard, clock, rings, batch, close } = guardedWorker(t);
  batch(rings[1]);
  guard.whenIdle();
  await clock.advance(3000);
  const isAcknowledged = close();
  await clock.advance(1000);
  t.deepEqual([isAcknowledged(), rings[1].discards], [false, 0]);
  await clock.advance(200);
  t.deepEqual([isAcknowledged(), rings[0].discards, rings[1].discards], [true, 0, 1]);
});

function polledWorker(t) {
  const ring = { waiting: 0, served: 0, rests: 0, isEnabled: false, beforeSleep() {} };
  const wakeUps = {
    enable() {
      ring.beforeSleep();
      ring.isEnabled = true;
      return ring.waiting === 0;
    },
    disable: () => Object.assign(ring, { isEnabled: false }),
  };
  const forwarder = {
    inputs: [{ port: { wakeUps, watch: (wake) => Object.assign(ring, { wake }) } }],
    serve() {
      const packets = ring.areForGates === false ? 0 : ring.waiting;
      ring.served += packets;
      ring.waiting = 0;
      return packets;
    },
    rest: () => ring.rests++,
  };
  const scheduler = new Scheduler(forwarder, t.fail);
  t.teardown(() => scheduler.stop());
  return { ring, scheduler };
}

async function turns(count) {
  for (let turn = 0; turn < count; turn++) await setImmediate();
}

test('a polled ring loses no frame that came before the worker, or just before it sleeps', async (t) => {
  const { ring, scheduler } = polledWorker(t);
  const late = [1, 1];
  ring.waiting = 3;
  ring.beforeSleep = () => {
    ring.waiting += late.pop() ?? 0;
  };
  scheduler.start();
  await turns(10);
  t.like(ring, { served: 5, isEnabled: true });
  ring.waiting = 1;
  await turns(10);
  t.is(ring.served, 5, 'it sleeps');
  ring.wake();
  t.is(ring.served, 6);
});

test('a stream of frames that make no batch does not keep the worker from looking after closes', async (t) => {
  const { ring, scheduler } = polledWorker(t);
  ring.areForGates = false;
  ring.beforeSleep = () => ring.waiting++;
  scheduler.start();
  await turns(3);
  t.true(ring.rests > 0);
});
