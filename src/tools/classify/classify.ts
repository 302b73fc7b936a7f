import { once } from 'node:events';
import type { Writable } from 'node:stream';
import { systemClock } from '../../base/clock.js';
import { UnknownLinks } from '../../capture/link-layer.js';
import { captureName, readCapture } from '../../capture/reader.js';
import type { CaptureWriter } from '../../capture/writer.js';
import type { GateEngine } from '../../engine/engine.js';
import { Dispatcher, type DispatcherSettings } from './dispatcher.js';
import { ForwardedFrames } from './forwarded-frames.js';
import { JsonLinesReport } from './jsonl-report.js';
import { findPackets } from './packet-finder.js';
import { Progress } from './progress.js';
import { TableReport } from './table-report.js';

export interface ClassifySettings extends DispatcherSettings {
  readonly format: 'table' | 'jsonl';
  readonly output: Writable;
  /** Hears warnings and progress. */
  readonly say: (message: string) => void;
  /** Takes the forwarded frames. It is finished only if all goes well. */
  readonly writer?: CaptureWriter;
}

/** Judges every frame of a capture. If the capture is damaged, it reports the frames before that and throws. */
export async function classifyCapture(
  engine: GateEngine,
  path: string,
  settings: ClassifySettings,
): Promise<void> {
  const { format, output, say, writer, workers } = settings;
  const report = format === 'table' ? new TableReport(engine) : new JsonLinesReport();
  const forwarded = writer && new ForwardedFrames(writer);
  const unknownLinks = new UnknownLinks();
  const progress = new Progress(systemClock, say);
  const warn = (message: string) => say(`warning: ${message}`);
  const capture = readCapture(path, {
    warn,
    progress: (fraction) => {
      progress.fraction = fraction;
    },
  });
  const dispatcher = new Dispatcher(engine, settings);
  try {
    await pipeline(findPackets(capture, engine), workers + 1, async (frames, earlierWork) => {
      const [outcomes] = await Promise.all([dispatcher.classify(frames), earlierWork]);
      for (const { frame, packet } of frames) unknownLinks.note(frame, packet);
      forwarded?.add(frames, outcomes);
      await print(output, report.lines(frames, outcomes));
      progress.reach(frames[frames.length - 1].number);
    });
  } finally {
    await dispatcher.close();
  }
  unknownLinks.end(captureName(path), warn);
  await print(output, report.end());
  forwarded?.finish();
}

/** Works on up to `limit` items at once. `earlierWork` resolves when the work on all earlier items is done. */
async function pipeline<T>(
  items: AsyncIterable<T>,
  limit: number,
  work: (item: T, earlierWork: Promise<void> | undefined) => Promise<void>,
): Promise<void> {
  const running: Promise<void>[] = [];
  try {
    for await (const item of items) {
      const done = work(item, running.at(-1));
      // A failure passes from turn to turn, and is awaited below.
      done.catch(() => {});
      running.push(done);
      if (running.length > limit) await running.shift();
    }
  } finally {
    await running.at(-1);
  }
}

async function print(output: Writable, text: string | Buffer): Promise<void> {
  if (!output.write(text)) await once(output, 'drain');
}
