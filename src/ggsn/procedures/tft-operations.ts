import type { Family } from '../../net/address.js';
import { Cause, Rejection } from '../../protocols/gtp/causes.js';
import type { PacketFilter, Tft } from '../../protocols/gtp/tft.js';
import { contradictionIn } from '../../protocols/gtp/tft-components.js';

// TS 24.008 §6.1.3.2.3 and §6.1.3.3.4. Where the standard would deactivate another context to make room,
// the request is refused instead, so that no request harms a context that it does not name.

type Filters = readonly PacketFilter[] | undefined;

/** The parts of a PDN connection against which a context's TFT is checked. */
export interface TftScope {
  readonly families: readonly Family[];
  /** The TFT of each other context. */
  readonly others: readonly Filters[];
}

export function tftOnActivation(tft: Tft | undefined, scope: TftScope): Filters {
  if (tft !== undefined && tft.operation !== 'create' && tft.operation !== 'ignore') {
    throw new Rejection(
      Cause.tftSemanticError,
      `a new context cannot take the TFT operation "${tft.operation}"`,
    );
  }
  return checkFilters(tft?.filters, scope, Cause.contextWithoutTftExists);
}

export function tftOnModification(before: Filters, tft: Tft | undefined, scope: TftScope): Filters {
  return tft === undefined
    ? before
    : checkFilters(applyOperation(before, tft), scope, Cause.tftSemanticError);
}

/**
 * Adding a filter that exists replaces it, replacing a missing one adds it, and deleting a missing one is no
 * error.
 */
function applyOperation(before: Filters, { operation, filters = [], identifiers = [] }: Tft): Filters {
  if (operation === 'ignore' || operation === 'none') return before;
  const removedIdentifiers = [...identifiers, ...filters.map(({ identifier }) => identifier)];
  const startsAfresh = operation === 'create' || operation === 'delete';
  const kept = startsAfresh
    ? []
    : (before ?? []).filter(({ identifier }) => !removedIdentifiers.includes(identifier));
  return kept.length + filters.length > 0 ? [...kept, ...filters] : undefined;
}

function checkFilters(filters: Filters, { families, others }: TftScope, causeWithoutTft: number): Filters {
  if (filters === undefined && others.includes(undefined)) {
    throw new Rejection(causeWithoutTft, 'another context of the connection has no TFT');
  }
  const precedences = new Set(others.flatMap((tft) => tft ?? []).map(({ precedence }) => precedence));
  for (const filter of filters ?? []) {
    const name = `packet filter ${filter.identifier}`;
    const contradiction = contradictionIn(filter, families);
    if (contradiction !== undefined)
      throw new Rejection(Cause.filterSemanticError, `${name} ${contradiction}`);
    if (precedences.has(filter.precedence)) {
      throw new Rejection(
        Cause.filterSyntacticError,
        `${name} has the precedence ${filter.precedence}, which is in use`,
      );
    }
    precedences.add(filter.precedence);
  }
  return filters;
}
