import type { Engine, Packet } from '../../engine/api.js';
import { parseIpPacket } from '../../net/ip-packet.js';
import { decodeGtp } from '../../protocols/gtp/header.js';
import { formatOutcome, meets, type Outcome } from './expectation.js';
import type { GateChange, Stream } from './steps.js';

export interface Mismatch {
  readonly got: string;
  readonly explanation: readonly string[];
}

/** An engine on a simulated clock. */
export class Player {
  readonly engine: Engine;
  /** In milliseconds. */
  time = 0;

  constructor(engine: Engine) {
    this.engine = engine;
  }

  async changeGates({ kind, context, gate }: GateChange): Promise<void> {
    const { gates } = this.engine.context(context);
    await Promise.all((gate === undefined ? gates : [gates[gate]]).map((each) => each[kind]()));
  }

  /** Sends the whole stream, and reports the first packet that does not meet the expectation. */
  play({ packet, count, every, police }: Stream, expected: Outcome): Mismatch | undefined {
    let mismatch: Mismatch | undefined;
    for (let sent = 1; sent <= count; sent++, this.time += every) {
      const outcome = this.#judge(packet, police);
      if (mismatch !== undefined || meets(outcome, expected)) continue;
      mismatch = {
        got: formatOutcome(outcome) + (count > 1 ? ` (packet ${sent} of ${count})` : ''),
        explanation: this.#explain(packet, outcome),
      };
    }
    return mismatch;
  }

  #judge({ direction, bytes }: Packet, police: boolean): Outcome {
    // Marking rewrites the bytes, which every engine and every repetition must get as they were written.
    const copy = Buffer.from(bytes);
    const { rule, ...verdict } = this.engine.judge({ direction, bytes: copy }, { time: this.time, police });
    const isMarked = police && direction === 'uplink' && verdict.verdict === 'forward';
    return { ...verdict, rule: rule ?? 'none', dscp: isMarked ? innerDscp(copy) : undefined };
  }

  #explain(packet: Packet, { reason }: Outcome): readonly string[] {
    const { steps } = this.engine.explain(packet, { time: this.time });
    return reason === 'over-rate'
      ? [...steps, "The policer then finds it beyond the context's rate."]
      : steps;
  }
}

function innerDscp(gPdu: Uint8Array): number | undefined {
  const message = decodeGtp(gPdu);
  const packet = 'malformed' in message ? message : parseIpPacket(message.payload);
  return 'malformed' in packet ? undefined : packet.tos >> 2;
}
