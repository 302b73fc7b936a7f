import { setTimeout } from 'node:timers/promises';
import { LinkType } from '../../../../dist/capture/link-layer.js';
import { CaptureWriter } from '../../../../dist/capture/writer.js';
import type { Direction } from '../../../../dist/net/filter.js';
import { framesOf, PATHS, type Traffic } from '../../../../dist/tools/bench/live/frames.js';
import { MEMIF_IDS, MemifWiring } from '../../../../dist/tools/bench/live/memif-wiring.js';
import type { LinkName } from '../../../../dist/tools/bench/live/plan.js';
import { searchThroughput } from '../../../../dist/tools/bench/live/search.js';
import { FLAT_OUT } from '../../../../dist/tools/bench/live/trial.js';
import { type Comparison, losslessReading, type Reading } from './comparison.js';
import type { Testpmd } from './testpmd.js';

/** The tester's ports. It forwards from the capture to the ingress, and from the egress to nowhere. */
const TesterPort = { capture: 0, egress: 2 } as const;

/** A tester that gets back this share of what it replays is itself the limit. */
const KEPT_UP = 0.98;

/** In milliseconds: for the rings to fill before counting begins. */
const SETTLING_TIME = 50;

/** One testpmd as the tester for us, and one for a third that only forwards. */
export async function memifBesideTestpmd(comparison: Comparison, direction: Direction): Promise<Reading[][]> {
  const [ours, theirs] = [comparison.hold(new MemifWiring(1)), comparison.hold(new MemifWiring(1))];
  await comparison.startGgsn(ours, 'memif');
  const servers = [device(theirs, 'gi', 'server'), device(theirs, 'gn', 'server')];
  const forwarder = await comparison.startTestpmd(theirs, 'device', servers);
  const ourTester = await startTester(comparison, ours, direction);
  const theirTester = await startTester(comparison, theirs, direction);
  return comparison.takeTurns(
    () => drive(comparison, ourTester),
    () => forwarder.forwarding(() => drive(comparison, theirTester)),
  );
}

export async function memifWithOurGenerator(
  comparison: Comparison,
  direction: Direction,
): Promise<Reading[][]> {
  const ggsn = await comparison.startGgsn(comparison.hold(new MemifWiring(1)), 'memif');
  const offer = comparison.offerTo(ggsn, direction);
  const options = { maxRate: FLAT_OUT, steps: comparison.options.steps, loss: 0, hasFlowControl: true };
  return comparison.takeTurns(async () => losslessReading(await searchThroughput(offer, options)));
}

function device({ socket }: MemifWiring, link: LinkName, role: 'client' | 'server'): string {
  const id = MEMIF_IDS[link];
  return `net_memif${id},role=${role},id=${id},socket=${socket},socket-abstract=no`;
}

function startTester(comparison: Comparison, wiring: MemifWiring, direction: Direction): Promise<Testpmd> {
  const capture = `${wiring.socket}.pcap`;
  writeCapture(capture, comparison.traffic(wiring, direction));
  return comparison.startTestpmd(wiring, 'tester', [
    `net_pcap0,rx_pcap=${capture},infinite_rx=1`,
    device(wiring, PATHS[direction].ingress, 'client'),
    device(wiring, PATHS[direction].egress, 'client'),
    'net_null0,no-rx=1',
  ]);
}

function writeCapture(path: string, traffic: Traffic): void {
  const writer = new CaptureWriter(path);
  const link = { type: LinkType.ethernet };
  for (const bytes of framesOf(traffic))
    writer.write({ link, seconds: 0, nanoseconds: 0, bytes, wireLength: bytes.length });
  writer.finish();
}

function drive({ options, signal }: Comparison, tester: Testpmd): Promise<Reading> {
  return tester.forwarding(async () => {
    await setTimeout(SETTLING_TIME);
    const before = await tester.counts();
    await setTimeout(options.seconds * 1e3);
    signal.throwIfAborted();
    const after = await tester.counts();
    const receivedOn = (port: number) => after.received[port] - before.received[port];
    const returned = receivedOn(TesterPort.egress);
    return {
      rate: returned / (after.seconds - before.seconds),
      isTesterLimit: returned >= receivedOn(TesterPort.capture) * KEPT_UP,
    };
  });
}
