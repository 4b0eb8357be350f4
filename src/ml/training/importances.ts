import type { Importance } from './training-result.js';

/** Adds up the features' figures under the columns that a person knows, as shares, largest first. */
export function importancesBySource(specs: readonly { source: string }[], figures: Float64Array): Importance[] {
  const total = figures.reduce((sum, figure) => sum + figure, 0);
  const shares = new Map<string, number>();
  for (const [index, { source }] of specs.entries()) {
    shares.set(source, (shares.get(source) ?? 0) + (figures[index] / total || 0));
  }
  return [...shares]
    .map(([feature, importance]) => ({ feature, importance }))
    .sort((a, b) => b.importance - a.importance);
}
