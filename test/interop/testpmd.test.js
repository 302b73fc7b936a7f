// DPDK's memif client between captures and the GGSN: each port of captures is paired with one of memif.
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FOREIGN_ENVIRONMENT } from '../support/environment.js';
import { temporaryDirectory } from '../support/files.js';
import { testNeeding } from '../support/needs.js';
import { startProgram } from '../support/server.js';
import { until } from '../support/sockets.js';
import { text2pcap, tshark } from '../support/tshark.js';
import { Id, startMemifGgsn } from '../userplane/memif-client.js';

const ETHERNET = 1;

/** The larger ones need chains of testpmd's buffers, which it is told to make 512 octets long. */
const PAYLOADS = Array.from({ length: 200 }, (_, index) => Buffer.alloc(1 + 7 * index, `packet ${index} `));

testNeeding(
  'addon',
  'dpdk-testpmd',
  'tshark',
)('testpmd exchanges packets with the GGSN over memif', async (t) => {
  const ggsn = await startMemifGgsn(t);
  const directory = temporaryDirectory(t);
  const frames = {
    gi: PAYLOADS.flatMap((payload) => [ggsn.down(payload, 5002), ggsn.down(payload)]),
    gn: PAYLOADS.map((payload) => ggsn.up(payload)),
  };
  const received = (side) => join(directory, `from-${side}.pcap`);
  const devices = Object.entries(Id).flatMap(([side, id]) => {
    const sent = join(directory, `to-${side}.pcap`);
    writeFileSync(sent, text2pcap(frames[side], { linkType: ETHERNET }));
    return [
      `--vdev=net_pcap${id},rx_pcap=${sent},tx_pcap=${received(side)}`,
      `--vdev=net_memif${id},role=client,id=${id},socket=${ggsn.socket},socket-abstract=no,bsize=512`,
    ];
  });
  const [, cores] = /Cpus_allowed_list:\s+(\S+)/.exec(readFileSync('/proc/self/status', 'utf8'));
  const platform = `--no-huge -m 128 --no-pci --no-shconf --no-telemetry --lcores=(0,1)@(${cores})`.split(
    ' ',
  );
  // Without the interrupt it waits for its links to come up before it forwards.
  const forwarding = '--no-flush-rx --no-lsc-interrupt --no-mlockall --total-num-mbufs=4096'.split(' ');
  // It offers buffers only when it first reads a memif port, so it reads both before it sends anything.
  const commands = join(directory, 'commands');
  writeFileSync(commands, 'set portlist 1,3\nstart\nstop\nset portlist 0,1,2,3\n');
  forwarding.push(`--cmdline-file=${commands}`);
  const testpmd = startProgram('dpdk-testpmd', [...platform, ...devices, '--', ...forwarding], {
    stdio: 'pipe',
    env: { ...FOREIGN_ENVIRONMENT, RUNTIME_DIRECTORY: directory },
  });
  t.teardown(async () => {
    const { stderr } = await testpmd.stop('SIGKILL');
    if (!t.passed) t.log(stderr);
  });

  t.deepEqual(await ggsn.counts('downlink', 400), { forwarded: 200, 'gate-closed': 200 });
  t.deepEqual(await ggsn.counts('uplink', 200), { forwarded: 200 });
  // A pcap file has a header of 24 octets, and one of 16 for each frame.
  const holdsAll = (side, headers) =>
    statSync(received(side)).size >= PAYLOADS.reduce((size, { length }) => size + 16 + headers + length, 24);
  await until(() => holdsAll('gi', 42) && holdsAll('gn', 78));
  await testpmd.stop('SIGKILL');

  const args = ['-o', 'ip.check_checksum:TRUE', '-d', 'udp.port==5000,data'];
  t.deepEqual(
    tshark(received('gn'), ['ip.checksum.status', 'gtp.teid', 'data.data'], { args }).map(Object.values),
    PAYLOADS.map((payload) => ['1,1', '0x00000065', payload.toString('hex')]),
  );
  t.deepEqual(
    tshark(received('gi'), ['ip.checksum.status', 'udp.dstport', 'data.data'], { args }).map(Object.values),
    PAYLOADS.map((payload) => ['1', '5000', payload.toString('hex')]),
  );
});
