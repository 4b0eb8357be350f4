import { meanDeviance } from '../learners/linear/deviance.js';
import type { LinearParams } from '../learners/linear/linear-params.js';
import type { Metrics } from './metric-names.js';
import { meanOf, type ScoredRows } from './scored-rows.js';

export function regressionMetrics(rows: ScoredRows, glm?: LinearParams): Metrics {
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
    // Deviance is a sum over the rows, as in Spark and R.
    ...(glm && { deviance: (meanDeviance(glm, labels, scores) ?? NaN) * labels.length }),
  };
}
