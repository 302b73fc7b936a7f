// A GGSN on an Ethernet link whose other end is the test, for code that runs in a network namespace.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { startGgsn } from '../../dist/ggsn/ggsn.js';
import { parseAddress } from '../../dist/net/address.js';
import { parsePrefix } from '../../dist/net/prefix.js';
import { ip, skipDuplicateDetection } from '../support/namespace.js';
import { POOLS } from './gi-rig.js';

/** Node has no ioctl, so Python relays a TAP's frames as lines of hexadecimal. */
const RELAY = `
import fcntl, os, struct, sys, threading
tap = os.open("/dev/net/tun", os.O_RDWR)
fcntl.ioctl(tap, 0x400454ca, struct.pack("16sH22x", b"eth0", 0x5012))  # TUNSETIFF: TAP, NAPI, NO_PI, VNET_HDR
def read():
    while True: os.write(1, os.read(tap, 70000).hex().encode() + b"\\n")
print(flush=True)
threading.Thread(target=read, daemon=True).start()
for line in sys.stdin: os.write(tap, bytes.fromhex(line))`;

const VIRTIO_HEADER = 10;
const ETHERNET_HEADER = 14;

/** Makes eth0, with 192.0.2.1 and fd01::1, and a router at 192.0.2.2 and fd01::2. */
export async function openWire() {
  skipDuplicateDetection();
  const relay = spawn('python3', ['-c', RELAY], { stdio: ['pipe', 'pipe', 'inherit'] });
  const lines = createInterface(relay.stdout);
  await once(lines, 'line');
  const packets = [];
  lines.on('line', (line) =>
    packets.push(Buffer.from(line, 'hex').subarray(VIRTIO_HEADER + ETHERNET_HEADER)),
  );
  ip('link set eth0 address 02:00:00:00:00:01 up');
  for (const [ours, router] of [
    ['192.0.2.1/24', '192.0.2.2'],
    ['fd01::1/64', 'fd01::2'],
  ]) {
    ip(`address add ${ours} dev eth0`);
    ip(`neighbour add ${router} lladdr 02:00:00:00:00:02 dev eth0`);
    ip(`route add default via ${router}`);
  }
  return {
    packets,
    /** `offload` gives a virtio_net_hdr's fields, with `start` counted from the IP header. */
    send(packet, { gsoType = 0, size = 0, start, offset = 0 } = {}, tag = '') {
      const linkHeader = `020000000001020000000002${tag}${packet[0] >> 4 === 4 ? '0800' : '86dd'}`;
      const fields = [Number(start > 0) | (gsoType << 8), 0, size, start + linkHeader.length / 2, offset];
      const header = Buffer.from(Uint16Array.from(fields).buffer);
      relay.stdin.write(`${header.toString('hex')}${linkHeader}${packet.toString('hex')}\n`);
    },
  };
}

/** Starts a GGSN with one UE, which has 10.45.0.2, 2001:db8:0:2::/64 and TEID 2. */
export async function startWithUe({ gn, peer, gi, ...settings }) {
  const logged = [];
  const keep = (_fields, message) => logged.push(message);
  const ggsn = await startGgsn({
    gn: parseAddress(gn),
    apns: [{ name: '*', gi, pools: POOLS.map((pool) => parsePrefix(pool)) }],
    log: { debug: keep, info: keep, warn: keep, error: keep },
    onFailure: console.error,
    ...settings,
  });
  ggsn.engine.addUe(
    ['10.45.0.2', '2001:db8:0:2::/64'],
    [{ name: 'ue', teid: 2, peer: { address: peer, teid: 2 } }],
  );
  return { ...ggsn, logged };
}
