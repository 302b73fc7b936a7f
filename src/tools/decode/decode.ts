import { once } from 'node:events';
import type { Writable } from 'node:stream';
import { type Frame, millisecondsBetween } from '../../capture/frame.js';
import { findIpPacket } from '../../capture/link-layer.js';
import { captureName, readCapture } from '../../capture/reader.js';
import { UnknownLinks } from '../../capture/unknown-links.js';
import type { Dissector } from './dissector.js';
import { MessageFinder } from './messages.js';
import { TransportFinder } from './packets.js';
import { REPORTS } from './reports.js';

export interface DecodeSettings {
  readonly dissectors: readonly Dissector[];
  readonly format: keyof typeof REPORTS;
  readonly output: Writable;
  readonly warn: (message: string) => void;
}

/** Shows the messages of a capture. If the capture is damaged, it shows those before that and throws. */
export async function decodeCapture(path: string, settings: DecodeSettings): Promise<void> {
  const { dissectors, format, output, warn } = settings;
  const packets = new TransportFinder();
  const unknownLinks = new UnknownLinks();
  let hasMessages = false;
  let origin: Frame | undefined;
  let count = 0;
  let text = '';
  const messages = new MessageFinder(dissectors, (message) => {
    hasMessages = true;
    text += REPORTS[format](message);
  });
  const flush = async () => {
    if (text !== '' && !output.write(text)) await once(output, 'drain');
    text = '';
  };
  try {
    for await (const frames of readCapture(path, { warn })) {
      for (const frame of frames) {
        origin ??= frame;
        const moment = { frame: ++count, time: Math.round(millisecondsBetween(origin, frame) * 1e3) / 1e6 };
        const start = findIpPacket(frame);
        unknownLinks.note(frame, start);
        const packet = typeof start === 'number' && packets.find(frame, start, moment);
        if (packet) messages.push(packet);
      }
      await flush();
    }
  } finally {
    messages.end();
    await flush();
  }
  const name = captureName(path);
  unknownLinks.end(name, warn);
  const ports = dissectors.map(({ port }) => port).join(' or ');
  if (!hasMessages) warn(`${name} has no message on port ${ports}: --port names others`);
}
