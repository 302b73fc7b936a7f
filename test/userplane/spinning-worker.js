// Holds a port of each kind, and once it is woken calls the addon until it is terminated.
import { parentPort, workerData } from 'node:worker_threads';
import { PortBatch } from '../../dist/userplane/port.js';
import { RawPort } from '../../dist/userplane/raw/port.js';
import { TunPort } from '../../dist/userplane/tun/port.js';
import { NativeUdpPort } from '../../dist/userplane/udp/native-port.js';

const ports = [new NativeUdpPort(workerData.udp), new TunPort(workerData.tun), new RawPort(workerData.raw)];
const batch = PortBatch.withSlots('uplink');

function spin() {
  parentPort.postMessage('spinning');
  const deadline = performance.now() + 60_000;
  while (performance.now() < deadline) for (const port of ports) port.receive(batch);
}

for (const port of ports) port.watch(spin);
