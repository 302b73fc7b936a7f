import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { InputError } from '../../base/errors.js';
import { StagedFile } from '../../base/staged-file.js';
import { fileError } from '../../capture/file-errors.js';
import { CaptureWriter } from '../../capture/writer.js';
import { writeCapture } from '../record/capture-file.js';
import { type ReportText, reportPage } from '../record/html-report.js';
import type { Recording } from '../record/recording.js';

export interface Outputs {
  readonly pcap?: string;
  readonly report?: string;
}

/** Throws before a run if an output file cannot be written, or would overwrite an input or the other one. */
export function checkOutputs({ pcap, report }: Outputs, inputs: readonly string[]): void {
  const taken = inputs.map(identityOf);
  for (const path of [pcap, report]) {
    if (path === undefined) continue;
    withFileName(path, () => {
      if (path === '-') throw new InputError('standard output carries the ladder, so name a file');
      if (taken.includes(identityOf(path)))
        throw new InputError('this run uses that file for something else');
      // A FIFO is not tried, because closing it again would give its reader an end of file.
      if (!statSync(path, { throwIfNoEntry: false })?.isFIFO()) new StagedFile(path).discard();
      taken.push(identityOf(path));
    });
  }
}

export function writeOutputs({ pcap, report }: Outputs, recording: Recording, text: ReportText): void {
  if (pcap !== undefined) {
    const writer = new CaptureWriter(pcap);
    try {
      writeCapture(recording, writer);
    } finally {
      writer.discard();
    }
  }
  if (report === undefined) return;
  withFileName(report, () => {
    const file = new StagedFile(report);
    try {
      file.write(Buffer.from(reportPage(recording, text)));
      file.commit();
    } finally {
      file.discard();
    }
  });
}

function identityOf(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats === undefined ? resolve(path) : `${stats.dev} ${stats.ino}`;
}

function withFileName(path: string, action: () => void): void {
  try {
    action();
  } catch (error) {
    throw fileError(path, error);
  }
}
