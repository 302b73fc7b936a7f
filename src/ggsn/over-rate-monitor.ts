import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import type { GateEngine } from '../engine/engine.js';
import type { ContextModel } from '../engine/model/model.js';

/** In milliseconds. */
const CHECK_INTERVAL = 1000;
/** Drops count as lasting once this many checks have found some, with no long pause between them. */
const LASTING_CHECKS = 3;
/** The checks without a drop that end a spell of drops, before its warning and after it. */
const QUIET_CHECKS = { beforeWarning: 5, afterWarning: 300 };
/** Reading more contexts' counters would hold up signalling, so a larger GGSN's warning names none. */
const MAX_SEARCHED_CONTEXTS = 1000;

/** Logs one warning for each lasting spell of over-rate drops, since policing is silent on the wire. */
export class OverRateMonitor {
  readonly #engine: GateEngine;
  readonly #clock: Clock;
  readonly #log: Log;
  #cancel: () => void;
  #drops = 0;
  #dropsBeforeSpell = 0;
  #checksWithDrops = 0;
  #quietChecks = 0;
  /** Each context's drops at the spell's first check. */
  #earlierDrops = new WeakMap<ContextModel, number>();

  constructor(engine: GateEngine, clock: Clock, log: Log) {
    this.#engine = engine;
    this.#clock = clock;
    this.#log = log;
    this.#cancel = clock.after(CHECK_INTERVAL, () => this.#check());
  }

  stop(): void {
    this.#cancel();
  }

  #check(): void {
    this.#cancel = this.#clock.after(CHECK_INTERVAL, () => this.#check());
    const { downlink, uplink } = this.#engine.counters();
    const before = this.#drops;
    this.#drops = downlink.dropped['over-rate'].packets + uplink.dropped['over-rate'].packets;
    if (this.#drops === before) {
      const limit = QUIET_CHECKS[this.#checksWithDrops < LASTING_CHECKS ? 'beforeWarning' : 'afterWarning'];
      if (++this.#quietChecks >= limit) this.#checksWithDrops = 0;
      return;
    }
    this.#quietChecks = 0;
    this.#checksWithDrops++;
    if (this.#checksWithDrops === 1) {
      this.#dropsBeforeSpell = before;
      this.#earlierDrops = new WeakMap(this.#dropsByContext());
    } else if (this.#checksWithDrops === LASTING_CHECKS) this.#warn();
  }

  #warn(): void {
    const [worst] = this.#dropsByContext()
      .map(([context, drops]) => ({ context, growth: drops - (this.#earlierDrops.get(context) ?? 0) }))
      .filter(({ growth }) => growth > 0)
      .sort((one, other) => other.growth - one.growth);
    this.#log.warn(
      {
        packets: this.#drops - this.#dropsBeforeSpell,
        context: worst?.context.name,
        policedRate: worst?.context.policedRate,
      },
      'packets keep being dropped as over-rate. Raise the QoS or the authorised rate, or lift maximum bit rates with --no-police',
    );
  }

  #dropsByContext(): [ContextModel, number][] {
    if (this.#engine.usage().contexts > MAX_SEARCHED_CONTEXTS) return [];
    return Array.from(this.#engine.directory.contexts.from(), ([, context]) => [
      context,
      context.droppedAfterPassing(),
    ]);
  }
}
