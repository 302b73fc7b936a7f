import { quote } from '../../base/text.js';
import type { GateEngine } from '../../engine/engine.js';
import type { ContextModel, Rule } from '../../engine/model/model.js';
import { outcomeOf } from '../../engine/verdicts.js';
import { formatFilter } from '../../net/filter.js';
import { parseIpPacket } from '../../net/ip-packet.js';
import { SHORT_HEADER_LENGTH } from '../../protocols/gtp/header.js';
import type { TraceRecord } from '../../userplane/trace/ring.js';

const MAX_CACHED_RULES = 4096;

/**
 * Writes the pcapng comment that gives a packet's verdict and rule. The rule may have been removed since and
 * its number reused, so the generation is checked.
 */
export class PacketComments {
  readonly #engine: GateEngine;
  readonly #ruleCache = new Map<number, { readonly generation: number; readonly rule: Rule }>();

  constructor(engine: GateEngine) {
    this.#engine = engine;
  }

  of(record: TraceRecord): string {
    const { verdict, reason } = outcomeOf(record.code);
    const outcome = reason === undefined ? verdict : `${verdict} ${reason}`;
    if (record.tunnel === 0) return outcome;
    const rule = this.#ruleOf(record);
    if (rule !== undefined) return `${outcome}, ${describeRule(rule)}`;
    const context = this.#contextOf(record);
    if (context === undefined) return `${outcome}, a context since removed`;
    return `${outcome}, context ${quote(context.name)}, a rule since replaced`;
  }

  #ruleOf({ rule: number, serial }: TraceRecord): Rule | undefined {
    const generation = generationOf(serial);
    const cached = this.#ruleCache.get(number);
    if (cached?.generation === generation) return cached.rule;
    const rule = this.#engine.ownerOf(number);
    if (rule === undefined || generationOf(this.#engine.enforcer.memory.serials[number]) !== generation)
      return undefined;
    if (this.#ruleCache.size === MAX_CACHED_RULES) this.#ruleCache.clear();
    this.#ruleCache.set(number, { generation, rule });
    return rule;
  }

  #contextOf({ direction, bytes, tunnel }: TraceRecord): ContextModel | undefined {
    const candidates = direction === 'uplink' ? this.#senderOf(bytes) : this.#receiversOf(bytes);
    return candidates.find((context) => context.tunnel === tunnel);
  }

  #senderOf(bytes: Uint8Array): readonly ContextModel[] {
    if (bytes.length < SHORT_HEADER_LENGTH) return [];
    const teid = new DataView(bytes.buffer, bytes.byteOffset).getUint32(4);
    return [this.#engine.contextWithTeid(teid) ?? []].flat();
  }

  #receiversOf(bytes: Uint8Array): readonly ContextModel[] {
    const packet = parseIpPacket(bytes);
    return ('destination' in packet && this.#engine.directory.ueAt(packet.destination)?.contexts) || [];
  }
}

/**
 * A rule number's serial rises once when a rule is installed and once when it is removed. Both values give
 * the same generation.
 */
function generationOf(serial: number): number {
  return (serial + 1) >> 1;
}

function describeRule({ context, session, filter, gate, index }: Rule): string {
  const name = `context ${quote(context.name)}${session ? `, session ${quote(session.id)}` : ''}`;
  return filter ? `${name}, ${gate ? 'gate' : 'TFT filter'} ${index} (${formatFilter(filter)})` : name;
}
