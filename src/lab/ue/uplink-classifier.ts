import type { Engine, Ue } from '../../engine/api.js';
import { GateEngine } from '../../engine/engine.js';
import { formatFilter } from '../../net/filter.js';
import { parseFilter } from '../../net/filter-parser.js';
import type { PdpContext } from '../sgsn/api.js';

/** Secondary contexts, each with the IPFilterRules of the uplink packets that belong on it. */
export type UplinkFilters = ReadonlyMap<PdpContext, readonly string[]>;

/**
 * Chooses the context of each uplink packet (TS 23.060 §9.3). The engine makes that choice for downlink
 * packets, fragments included, so it is given the uplink as the downlink of one UE that owns every address.
 */
export class UplinkClassifier {
  readonly #engine: Engine = new GateEngine();
  readonly #primary: PdpContext;
  #everyAddress: Ue | undefined;
  #secondaries: PdpContext[] = [];

  constructor(primary: PdpContext) {
    this.#primary = primary;
  }

  replace(filters: UplinkFilters): void {
    const contexts = [...filters.values()].map((rules, index) => ({
      name: String(index),
      teid: index + 1,
      gates: [...new Set(rules)].map((rule) => ({
        filter: formatFilter({ ...parseFilter(rule), direction: 'downlink' }),
        status: 'open' as const,
      })),
    }));
    void this.#everyAddress?.remove();
    this.#everyAddress = this.#engine.addUe(['0.0.0.0/0', '::/0'], contexts);
    this.#secondaries = [...filters.keys()];
  }

  /** What matches no filter of an active secondary context goes on the primary one. */
  contextOf(packet: Uint8Array): PdpContext {
    const { context } = this.#engine.judge({ direction: 'downlink', bytes: packet });
    const secondary = context === undefined ? undefined : this.#secondaries[Number(context)];
    return secondary !== undefined && secondary.ending === undefined ? secondary : this.#primary;
  }
}
