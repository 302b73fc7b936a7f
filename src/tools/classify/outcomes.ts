import type { Gate, Verdict } from '../../engine/api.js';
import type { GateEngine } from '../../engine/engine.js';
import { RuleWord } from '../../engine/layout.js';
import type { Direction } from '../../net/filter.js';
import type { FrameSkipReason } from './packet-finder.js';

export interface FrameVerdict extends Omit<Verdict, 'direction' | 'reason'> {
  readonly direction?: Direction;
  readonly reason?: Verdict['reason'] | FrameSkipReason;
}

/**
 * A frame's verdict. Frames with equal verdicts share one object, so that its text is formatted only once.
 */
export interface Outcome {
  readonly verdict: FrameVerdict;
  /** The gate that decided, if one did. */
  readonly gate?: Gate;
}

export class OutcomeCache {
  readonly #engine: GateEngine;
  readonly #known = new Map<number | FrameSkipReason, Outcome>();

  constructor(engine: GateEngine) {
    this.#engine = engine;
  }

  skipped(reason: FrameSkipReason): Outcome {
    return this.#known.get(reason) ?? this.#keep(reason, { verdict: { verdict: 'skip', reason } });
  }

  classified(direction: Direction, code: number, rule: number): Outcome {
    const key = ((rule << RuleWord.verdictBits) | code) * 2 + (direction === 'uplink' ? 1 : 0);
    return (
      this.#known.get(key) ??
      this.#keep(key, {
        verdict: this.#engine.verdictOf(direction, code, rule),
        gate: this.#engine.ownerOf(rule)?.gate,
      })
    );
  }

  #keep(key: number | FrameSkipReason, outcome: Outcome): Outcome {
    this.#known.set(key, outcome);
    return outcome;
  }
}
