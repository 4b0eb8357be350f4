import { Refusal } from '../../common/refusal.js';
import { type Confusion, gainIn, METRIC_NAMES, type MetricName, type Metrics } from '../evaluation/metric-names.js';
import type { TrialResult } from './training-result.js';

function addConfusions({ labels, counts }: Confusion, other: Confusion): Confusion {
  return {
    labels,
    counts: counts.map((row, actual) => row.map((count, guess) => count + other.counts[actual][guess])),
  };
}

/** Each metric's mean over the folds that define it. Confusion counts are added up. */
export function meanMetrics(folds: readonly Metrics[]): Metrics {
  const means: Metrics = {};
  for (const name of METRIC_NAMES.filter((metric) => metric in folds[0])) {
    const values = folds.flatMap((fold) => fold[name] ?? []);
    means[name] = values.length > 0 ? values.reduce((sum, value) => sum + value) / values.length : null;
  }
  const confusions = folds.flatMap(({ confusion }) => confusion ?? []);
  return confusions.length > 0 ? { ...means, confusion: confusions.reduce(addConfusions) } : means;
}

/** Best first; of equals, the one listed first. Refuses when no trial has a score. */
export function rankTrials(trials: readonly TrialResult[], metric: MetricName): TrialResult[] {
  const scored = trials.filter(({ score }) => score !== null).sort((a, b) => gainIn(metric, b.score!, a.score!));
  if (scored.length > 0) return [...scored, ...trials.filter(({ score }) => score === null)];
  const { code, message, column } = trials[0].error!;
  throw new Refusal(code, `No trial succeeded. The first said: ${message}`, { column });
}
