import { codeOf, messageOf } from '../base/errors.js';
import { Enforcer } from '../engine/enforcer.js';
import type { Endpoint } from '../net/address.js';
import { bindUdp } from '../net/transport/udp.js';
import { Forwarder } from './forwarder.js';
import { MemifGnPort, MemifPort } from './memif/port.js';
import type { GnPort, Port } from './port.js';
import { RawPort } from './raw/port.js';
import { Scheduler } from './scheduler.js';
import { Signalling } from './signalling.js';
import { TunPort } from './tun/port.js';
import { NodeUdpPort } from './udp/dgram-port.js';
import { NativeUdpPort } from './udp/native-port.js';
import type { UdpSetup } from './udp/sockets.js';
import { Steering } from './udp/steering.js';
import type { Command, FromWorker, GiSetup, ToWorker, WorkerTask } from './worker-messages.js';
import { TransmitOnlyPort, XdpPort } from './xdp/port.js';

/** A piscina task that forwards packets until it is told to stop. Between packets its thread sleeps. */
export default async function forward(task: WorkerTask): Promise<void> {
  const { share, worker, workers, gn, gnXdp, gi, taps, channel } = task;
  const post = (message: FromWorker) => channel.postMessage(message);
  const gnSocket = await openUdpPort(gn);
  const gnPort = task.gnMemif ? new MemifGnPort(task.gnMemif, gn.local) : gnSocket;
  const giPorts = await Promise.all(gi.map(openGiPort));
  const gnForwarding = gnXdp?.queues ? new XdpPort(gnXdp.device, gnXdp.queues, 'uplink') : gnPort;
  const socket = gnForwarding === gnSocket ? undefined : gnSocket;
  const ports = [gnForwarding, ...giPorts, ...(socket ? [socket] : [])];
  const signalling = new Signalling(gnPort, gn.local.address, workers, (datagram, from) => {
    post({ kind: 'signalling', datagram, from });
  });
  const forwarder = new Forwarder({
    enforcer: Enforcer.attach(share),
    signalling,
    gn: { port: gnForwarding, socket, address: gn.local.address, allowsZeroChecksum: gn.allowsZeroChecksum },
    gi: giPorts.map((port, index) => ({ port, prefixes: gi[index].prefixes })),
    worker,
    workers,
  });
  forwarder.setTaps(taps);

  async function execute(command: Command): Promise<void> {
    await forwarder.idle();
    if (command.kind === 'taps') forwarder.setTaps(command.taps);
    post({ kind: 'done' });
    if (command.kind === 'hold') Atomics.wait(command.release, 0, 0);
  }
  let commandQueue = Promise.resolve();

  await new Promise<void>((resolve) => {
    const scheduler = new Scheduler(forwarder, (error, { batch }) => {
      // Only a system call's error means that the port failed. Node's own errors, whose codes start with
      // ERR_, are bugs.
      if (codeOf(error)?.startsWith('ERR_') ?? true) throw error;
      const side = batch.direction === 'uplink' ? 'Gn' : 'Gi';
      post({ kind: 'failed', message: `the ${side} port is gone (${messageOf(error)})` });
      stop();
    });
    const stop = () => {
      scheduler.stop();
      resolve();
    };
    scheduler.start();
    channel.on('message', (message: ToWorker) => {
      if (message.kind === 'send') gnPort.sendOne(message.datagram, message.to);
      else if (message.kind === 'stop') stop();
      else commandQueue = commandQueue.then(() => execute(message));
    });
    post({ kind: 'ready', methods: ports.map(({ method }) => method) });
  });

  await forwarder.idle();
  forwarder.close();
  for (const port of ports) port.close();
  channel.close();
}

async function openUdpPort(
  { local, descriptor, pathMtu, steering }: UdpSetup,
  peer?: Endpoint,
): Promise<GnPort> {
  return descriptor === undefined
    ? new NodeUdpPort(await bindUdp(local), peer)
    : new NativeUdpPort(descriptor, { peer, pathMtu, steering: steering && new Steering(steering, local) });
}

async function openGiPort(setup: GiSetup): Promise<Port> {
  if ('raw' in setup) return new RawPort(setup.raw);
  if ('memif' in setup) return new MemifPort(setup.memif, 'downlink');
  if ('xdp' in setup) {
    const { device, queues } = setup.xdp;
    return queues ? new XdpPort(device, queues, 'downlink') : new TransmitOnlyPort(device);
  }
  if ('tun' in setup) return new TunPort(setup.tun);
  return openUdpPort(setup.udp, setup.peer);
}
