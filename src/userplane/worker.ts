import { codeOf, messageOf } from '../base/errors.js';
import { Enforcer } from '../engine/enforcer.js';
import { bindUdp } from '../net/transport/udp.js';
import { Forwarder } from './forwarder.js';
import { type Network, Networks } from './networks.js';
import { remoteOf, type UdpPort } from './port.js';
import { RawPort } from './raw/port.js';
import { Signalling } from './signalling.js';
import { TunPort } from './tun/port.js';
import { NodeUdpPort } from './udp/dgram-port.js';
import { NativeUdpPort } from './udp/native-port.js';
import type { Command, FromWorker, GiSetup, ToWorker, UdpSetup, WorkerTask } from './worker-messages.js';

/** A piscina task that forwards packets until it is told to stop. Between packets its thread sleeps. */
export default async function forward({ share, workers, gn, gi, taps, channel }: WorkerTask): Promise<void> {
  const post = (message: FromWorker) => channel.postMessage(message);
  const gnPort = await openUdpPort(gn);
  const networks = new Networks(await Promise.all(gi.map(openNetwork)));
  const ports = [gnPort, ...networks.all.map(({ port }) => port)];
  const signalling = new Signalling(gnPort, gn.local.address, workers, (datagram, from) => {
    post({ kind: 'signalling', datagram, from });
  });
  const forwarder = new Forwarder(Enforcer.attach(share), gnPort, networks, signalling);
  forwarder.setTaps(taps);

  async function execute(command: Command): Promise<void> {
    await forwarder.idle();
    if (command.kind === 'taps') forwarder.setTaps(command.taps);
    post({ kind: 'done' });
    if (command.kind === 'hold') Atomics.wait(command.release, 0, 0);
  }
  let commandQueue = Promise.resolve();

  await new Promise<void>((stop) => {
    const serve = (entrance?: Network) => {
      try {
        forwarder.serve(entrance);
      } catch (error) {
        // Only a system call's error means that the port failed. Node's own errors, whose codes start with
        // ERR_, are bugs.
        if (codeOf(error)?.startsWith('ERR_') ?? true) throw error;
        post({ kind: 'failed', message: `the ${entrance ? 'Gi' : 'Gn'} port is gone (${messageOf(error)})` });
        stop();
      }
    };
    gnPort.watch(() => serve());
    for (const network of networks.all) network.port.watch(() => serve(network));
    channel.on('message', (message: ToWorker) => {
      if (message.kind === 'send') gnPort.sendOne(message.datagram, message.to);
      else if (message.kind === 'stop') stop();
      else commandQueue = commandQueue.then(() => execute(message));
    });
    post({ kind: 'ready', methods: ports.map(({ method }) => method) });
  });

  await forwarder.idle();
  for (const port of ports) port.close();
  channel.close();
}

async function openUdpPort({ local, descriptor }: UdpSetup): Promise<UdpPort> {
  return descriptor === undefined ? new NodeUdpPort(await bindUdp(local)) : new NativeUdpPort(descriptor);
}

async function openNetwork(setup: GiSetup): Promise<Network> {
  const { prefixes } = setup;
  if ('raw' in setup) return { prefixes, port: new RawPort(setup.raw) };
  if ('tun' in setup) return { prefixes, port: new TunPort(setup.tun) };
  return { prefixes, port: await openUdpPort(setup.udp), remote: remoteOf(setup.peer) };
}
