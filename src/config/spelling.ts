import { quote } from '../base/text.js';
import { normaliseKey } from './path.js';

/** Advice for an unquoted value that ends in a colon, which YAML parses as a key. */
export const COLON_ADVICE = 'a value needs quotes if a word in it ends with a colon, as "2001:db8::" does';

/** The advice for an unknown word: the closest valid choices, or all of them if none is close. */
export function suggest(word: string, choices: readonly string[]): string {
  const near = closestMatches(word, choices);
  return near.length > 0
    ? `did you mean ${near.map(quote).join(' or ')}?`
    : `use one of ${choices.join(', ')}`;
}

/** The choices of which `word` may be a misspelling. */
export function closestMatches(word: string, choices: readonly string[]): string[] {
  const folded = normaliseKey(word);
  const distances = choices.map((choice) => editDistance(folded, normaliseKey(choice)));
  const least = Math.min(...distances, Math.max(1, Math.floor(folded.length / 3)), folded.length - 1);
  return choices.filter((_, index) => distances[index] === least);
}

/**
 * The Damerau-Levenshtein distance (optimal string alignment), in which swapping two neighbours is one edit.
 */
function editDistance(one: string, other: string): number {
  const rows = [Array.from({ length: other.length + 1 }, (_, column) => column)];
  for (let row = 1; row <= one.length; row++) {
    const above = rows[row - 1];
    const costs = [row];
    for (let column = 1; column <= other.length; column++) {
      const change = above[column - 1] + (one[row - 1] === other[column - 1] ? 0 : 1);
      const isSwap = row > 1 && one[row - 1] === other[column - 2] && one[row - 2] === other[column - 1];
      const swap = isSwap ? rows[row - 2][column - 2] + 1 : Number.POSITIVE_INFINITY;
      costs.push(Math.min(above[column] + 1, costs[column - 1] + 1, change, swap));
    }
    rows.push(costs);
  }
  return rows[one.length][other.length];
}
