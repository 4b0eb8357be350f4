import type { Metrics } from './metric-names.js';
import { meanOf, type ScoredRows } from './scored-rows.js';

/** One row's deviance in the Tweedie family: power 0 is gaussian, 1 Poisson and 2 gamma. */
function unitDeviance(actual: number, predicted: number, power: number): number {
  if (power === 0) return (actual - predicted) ** 2;
  if (power === 1) return 2 * ((actual === 0 ? 0 : actual * Math.log(actual / predicted)) - actual + predicted);
  if (power === 2) return 2 * (Math.log(predicted / actual) + actual / predicted - 1);
  return (
    2 *
    (actual ** (2 - power) / ((1 - power) * (2 - power)) -
      (actual * predicted ** (1 - power)) / (1 - power) +
      predicted ** (2 - power) / (2 - power))
  );
}

/** A sum over the rows, as in Spark and R, and not a mean. */
function devianceOf({ labels, scores }: ScoredRows, power: number): number {
  let deviance = 0;
  for (let row = 0; row < labels.length; row++) deviance += unitDeviance(labels[row], scores[row], power);
  return deviance;
}

export function regressionMetrics(rows: ScoredRows, variancePower?: number): Metrics {
  const { labels, scores } = rows;
  const mean = meanOf(labels);
  let [squaredError, absoluteError, total, explained] = [0, 0, 0, 0];
  let varies = false;
  for (let row = 0; row < labels.length; row++) {
    squaredError += (labels[row] - scores[row]) ** 2;
    absoluteError += Math.abs(labels[row] - scores[row]);
    total += (labels[row] - mean) ** 2;
    explained += (scores[row] - mean) ** 2;
    varies ||= labels[row] !== labels[0];
  }
  return {
    rmse: Math.sqrt(squaredError / labels.length),
    mse: squaredError / labels.length,
    mae: absoluteError / labels.length,
    r2: varies ? 1 - squaredError / total : null,
    explainedVariance: explained / labels.length,
    ...(variancePower === undefined ? {} : { deviance: devianceOf(rows, variancePower) }),
  };
}
