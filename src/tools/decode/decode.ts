// The `decode` command: prints the Go, Gq and GTP-C messages of a capture.
//
// This file runs the pipeline. transport-parser.ts finds UDP datagrams and TCP segments, and demultiplexer.ts
// picks a dissector by port. TCP passes through tcp-stream.ts and stream-framer.ts. dissector.ts defines what
// go.ts, diameter.ts and gtp-c.ts implement, and message-formats.ts prints their fields.

import { once } from 'node:events';
import type { Writable } from 'node:stream';
import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { parseInteger } from '../../base/validation.js';
import { type Frame, millisecondsBetween } from '../../capture/frame.js';
import { findIpPacket, UnknownLinks } from '../../capture/link-layer.js';
import { captureName, readCapture } from '../../capture/reader.js';
import { Demultiplexer } from './demultiplexer.js';
import { DIAMETER } from './diameter.js';
import type { Dissector } from './dissector.js';
import { GO } from './go.js';
import { GTP_C } from './gtp-c.js';
import { REPORTS } from './message-formats.js';
import { TransportParser } from './transport-parser.js';

export interface DecodeSettings {
  readonly dissectors: readonly Dissector[];
  readonly format: keyof typeof REPORTS;
  readonly output: Writable;
  readonly warn: (message: string) => void;
}

/** Prints a capture's messages. For a damaged file, it prints those before the damage and then throws. */
export async function decodeCapture(path: string, settings: DecodeSettings): Promise<void> {
  const { dissectors, format, output, warn } = settings;
  const packets = new TransportParser();
  const unknownLinks = new UnknownLinks();
  let hasMessages = false;
  let origin: Frame | undefined;
  let count = 0;
  let text = '';
  const messages = new Demultiplexer(dissectors, (message) => {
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
        const position = { frame: ++count, time: Math.round(millisecondsBetween(origin, frame) * 1e3) / 1e6 };
        const start = findIpPacket(frame);
        unknownLinks.note(frame, start);
        const packet = typeof start === 'number' && packets.find(frame, start, position);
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

export const DISSECTORS: readonly Dissector[] = [GO, GTP_C, DIAMETER];

/** Parses a `--port` value such as `go=4000` into that protocol's dissector on that port. */
export function parseDissectorPort(text: string): Dissector {
  const [, name, port] = /^([^=]*)=(.*)$/.exec(text) ?? [];
  const dissector = DISSECTORS.find((each) => each.name === name);
  if (dissector !== undefined) return { ...dissector, port: parseInteger(port, 'a port', 1, 0xffff) };
  const forms = DISSECTORS.map((each) => `${each.name}=PORT`).join(' or ');
  throw new InputError(`${quote(text)} is not ${forms}`);
}
