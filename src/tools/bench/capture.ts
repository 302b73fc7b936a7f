import { InputError } from '../../base/errors.js';
import { captureName, readCapture } from '../../capture/reader.js';
import type { GateEngine } from '../../engine/engine.js';
import { DIRECTIONS, type Direction } from '../../net/filter.js';
import { findPackets, wholePacket } from '../classify/packet-finder.js';
import { slotBytes, type Trace, traceOf } from './trace.js';

const MAX_BYTES = 2 ** 30;

/** The packets that `classify` would give the engine, in their order within each direction. */
export async function readTraces(
  path: string,
  engine: GateEngine,
  warn: (message: string) => void,
): Promise<Trace[]> {
  const name = captureName(path);
  const packets: Record<Direction, Uint8Array[]> = { downlink: [], uplink: [] };
  let size = 0;
  for await (const frames of findPackets(readCapture(path, { warn }), engine)) {
    for (const { packet } of frames) {
      if (typeof packet === 'string') continue;
      packets[packet.direction].push(wholePacket(packet).bytes);
      size += slotBytes(packet.length);
    }
    if (size > MAX_BYTES) throw new InputError(`${name}: its packets take over 1 GiB, too much to hold`);
  }
  const directions = DIRECTIONS.filter((direction) => packets[direction].length > 0);
  if (directions.length === 0) throw new InputError(`${name}: it holds no packet for the engine to judge`);
  return directions.map((direction) => traceOf(direction, packets[direction]));
}
