import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { LinkType } from '../../../dist/capture/link-layer.js';
import { CaptureWriter } from '../../../dist/capture/writer.js';
import { buildIpPacket } from '../../../dist/net/packet-builder.js';
import { Protocol } from '../../../dist/net/protocols.js';
import { REMOTE_ADDRESS, RTP_PORT } from '../calls/line.js';
import { CLI, processorTimesOf } from '../processes.js';

/** The number of UEs in the policy against which captures are classified. */
const CAPTURED_UES = 1000;

export interface ScaleOptions {
  /** The base sizes, which are also run at ten times as much. */
  readonly ues: number;
  readonly packets: number;
}

export interface Scaling {
  readonly name: string;
  readonly size: number;
  /** Milliseconds of processor time at that size and at ten times it, beyond those at a size of 1. */
  readonly times: readonly [base: number, tenfold: number];
}

/** Runs `classify` as a user would, on files of the base size and of ten times that. */
export function measureScaling({ ues, packets }: ScaleOptions, progress: (line: string) => void): Scaling[] {
  const directory = mkdtempSync(join(tmpdir(), 'sblp-gate-'));
  const run = (format: keyof typeof POLICY_TEXTS, ues: number, packets: number) => {
    const [policy, capture] = [`policy.${format}`, 'capture.pcap'].map((name) => join(directory, name));
    writeFileSync(policy, POLICY_TEXTS[format](Array.from({ length: ues }, (_, number) => ueOf(number))));
    writeCapture(capture, ues, packets);
    const before = processorTimesOf('self').children;
    execFileSync(process.execPath, [CLI, 'classify', '--policy', policy, capture], {
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    const time = processorTimesOf('self').children - before;
    progress(`${ues} UEs in ${format} and ${packets} packets took ${time} ms`);
    return time;
  };
  const scaling = (name: string, size: number, timeOf: (size: number) => number): Scaling => {
    const start = timeOf(1);
    return { name, size, times: [timeOf(size) - start, timeOf(10 * size) - start] };
  };
  try {
    return [
      scaling('UEs of a JSON policy', ues, (size) => run('json', size, 1)),
      scaling('UEs of a YAML policy', ues, (size) => run('yaml', size, 1)),
      scaling('Packets of a capture', packets, (size) => run('json', CAPTURED_UES, size)),
    ];
  } finally {
    rmSync(directory, { recursive: true });
  }
}

const addressOf = (ue: number) => `10.${ue >> 16}.${(ue >> 8) & 0xff}.${ue & 0xff}`;

function ueOf(number: number) {
  const address = addressOf(number);
  const filters = [`out 17 from any to ${address}`, `in 17 from ${address} to ${REMOTE_ADDRESS}`];
  const gates = filters.map((filter) => ({ filter: `permit ${filter} ${RTP_PORT}`, status: 'open' }));
  return { address, contexts: [{ name: `voice${number}`, teid: number + 1, gates }] };
}

type Ue = ReturnType<typeof ueOf>;

function yamlOf({ address, contexts: [{ name, teid, gates }] }: Ue): string {
  const lines = gates.map(({ filter, status }) => `    - { filter: ${filter}, status: ${status} }\n`);
  const context = `  - name: ${name}\n    teid: ${teid}\n    gates:\n${lines.join('')}`;
  return `- address: ${address}\n  contexts:\n${context}`;
}

const POLICY_TEXTS = {
  json: (ues: readonly Ue[]) => JSON.stringify({ ues }),
  yaml: (ues: readonly Ue[]) => `ues:\n${ues.map(yamlOf).join('')}`,
};

/** Downlink voice at 50 packets a second, to each UE in turn. */
function writeCapture(path: string, ues: number, packets: number): void {
  const flow = {
    source: REMOTE_ADDRESS,
    protocol: Protocol.udp,
    sourcePort: RTP_PORT,
    destinationPort: RTP_PORT,
  };
  const frames = Array.from({ length: Math.min(ues, packets) }, (_, ue) =>
    buildIpPacket({ ...flow, destination: addressOf(ue), payload: new Uint8Array(44) }),
  );
  const writer = new CaptureWriter(path);
  const link = { type: LinkType.rawIp };
  for (let number = 0; number < packets; number++) {
    const bytes = frames[number % frames.length];
    const round = Math.floor(number / frames.length);
    const time = { seconds: Math.floor(round / 50), nanoseconds: (round % 50) * 20e6 };
    writer.write({ link, ...time, bytes, wireLength: bytes.length });
  }
  writer.finish();
}
