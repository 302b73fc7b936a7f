// The `classify` command: gives each frame of a capture the verdict that a GGSN would give it.
//
// This file runs the pipeline. packet-finder.ts and direction.ts find each frame's packet and its direction.
// dispatcher.ts sends the packets to the engine in jobs (job.ts, worker.ts), and outcomes.ts names the
// verdicts. table-report.ts and jsonl-report.ts print them, and forwarded-frames.ts writes the frames that
// passed.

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
  /** Prints a warning or a progress message. */
  readonly say: (message: string) => void;
  /** Receives the forwarded frames. Its file is committed only if the whole run succeeds. */
  readonly writer?: CaptureWriter;
}

/**
 * Classifies every frame of a capture. For a damaged file, it reports the frames before the damage and then
 * throws.
 */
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
      // Avoid an unhandled rejection. Each item awaits the one before, so the error reaches an await below.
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
