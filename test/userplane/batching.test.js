import { closeSync } from 'node:fs';
import test from 'ava';
import { Remote } from '../../dist/engine/layout.js';
import { parseEndpoint } from '../../dist/net/address.js';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { BulkModeration, Moderation } from '../../dist/userplane/moderation.js';
import { PORT_BATCH, PortBatch, readRemote, remoteOf } from '../../dist/userplane/port.js';
import { NativeUdpPort } from '../../dist/userplane/udp/native-port.js';
import { openUdpSockets } from '../../dist/userplane/udp/sockets.js';
import { testNeeding } from '../support/needs.js';

function openPort(t, text) {
  const local = parseEndpoint(text);
  const [descriptor] = openUdpSockets(local, 1, (opened) => t.teardown(() => closeSync(opened)));
  const port = new NativeUdpPort(descriptor);
  t.teardown(() => port.close());
  return { port, local };
}

/** Datagrams of one length leave as one message, and on loopback arrive as one. */
function sendRun({ port }, to, datagrams) {
  const batch = PortBatch.withSlots('downlink');
  batch.count = datagrams.length;
  for (const [index, datagram] of datagrams.entries()) {
    batch.data.set(datagram, batch.offsets[index]);
    batch.ipOffsets[index] = batch.offsets[index];
    batch.ipLengths[index] = datagram.length;
    batch.sendList[index] = index;
    batch.remotes.set(remoteOf(to), index * Remote.words);
  }
  port.send(batch, 0, batch.count, 0);
}

testNeeding('addon')(
  'merged datagrams come out one by one and in order, though the socket is empty',
  async (t) => {
    const host = reserveLoopbackSubnet();
    const [receiver, ...senders] = [1, 2, 3].map((number) => openPort(t, `${host(number)}:2152`));
    const runs = [
      [1, 30],
      [64, 72],
      [1, 0],
      [3, 1400],
      [PORT_BATCH, 40],
      [64, 9],
      [1, 2000],
      [64, 72],
    ];
    const sent = runs.flatMap(([count, length], run) => {
      const sender = senders[run % 2];
      const datagrams = Array.from({ length: count }, (_, index) => Buffer.alloc(length, `${run} ${index},`));
      sendRun(sender, receiver.local, datagrams);
      return datagrams.map((bytes) => ({ bytes, from: sender.local }));
    });
    const batch = PortBatch.withSlots('uplink');
    const received = [];
    await new Promise((resolve) => {
      receiver.port.watch(() => {
        receiver.port.receive(batch);
        for (let index = 0; index < batch.count; index++)
          received.push({ bytes: Buffer.from(batch.packet(index)), from: readRemote(batch.remotes, index) });
        if (received.length >= sent.length) resolve();
      });
    });
    t.deepEqual(received, sent);
  },
);

/** Plays a turn of `packets` every `interval` milliseconds for 5 ms, and gives the last answer. */
function play(moderation, start, interval, packets) {
  let answer;
  for (let now = start; now < start + 5; now += interval)
    answer = moderation.shouldPause(now, packets, false);
  return answer;
}

test('a worker pauses after short batches under load, and not under light load or after a rest', (t) => {
  const moderation = new Moderation();
  t.false(play(moderation, 100, 0.1, 1));
  t.true(play(moderation, 105, 0.01, 2));
  t.false(moderation.shouldPause(200, 1, false));
});

test('a worker does not pause after a full batch, or while any port has a backlog', (t) => {
  const moderation = new Moderation();
  t.false(play(moderation, 100, 0.1, PORT_BATCH));
  t.false(moderation.shouldPause(105, 512, true));
  t.false(moderation.shouldPause(105.5, 1, false));
  t.true(play(moderation, 106, 0.01, 2));
});

test('under bulk TCP a worker pauses while half a batch gathers, for at most 1 ms', (t) => {
  const pauseAfter = (milliseconds, packets, offloaded) => {
    const moderation = new BulkModeration(() => offloaded);
    moderation.count(packets);
    return moderation.pauseAt(milliseconds);
  };
  t.is(pauseAfter(10, 20 * PORT_BATCH, 4000), 0.25);
  t.is(pauseAfter(10, 500, 400), 1);
  t.is(pauseAfter(10, 5000, 100), 0, 'mostly not TCP');
  t.is(pauseAfter(1, 500, 400), 0, 'a single burst');
  t.is(pauseAfter(1000, 500, 400), 0, 'after a rest');
});
