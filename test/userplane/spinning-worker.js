// Holds a port of each kind, and once it is woken calls the addon until it is terminated.
import { parentPort, workerData } from 'node:worker_threads';
import { NativeUdpPort } from '../../dist/userplane/ports/native-udp.js';
import { PortBatch } from '../../dist/userplane/ports/port.js';
import { RawPort } from '../../dist/userplane/ports/raw.js';
import { TunPort } from '../../dist/userplane/ports/tun.js';

const ports = [new NativeUdpPort(workerData.udp), new TunPort(workerData.tun), new RawPort(workerData.raw)];
const batch = new PortBatch('uplink');

function spin() {
  parentPort.postMessage('spinning');
  const deadline = performance.now() + 60_000;
  while (performance.now() < deadline) for (const port of ports) port.receive(batch);
}

for (const port of ports) port.watch(spin);
