import type { TrainingProblem } from '../learner.js';
import type { Family } from './family.js';
import type { LinearParams } from './linear-params.js';
import type { GlmRequest } from './native-glm.js';

function labelDeviation({ labels, weights }: TrainingProblem): number {
  let totalWeight = 0;
  let sum = 0;
  let squares = 0;
  for (let row = 0; row < labels.length; row++) {
    const weight = weights?.[row] ?? 1;
    const difference = labels[row] - labels[0];
    totalWeight += weight;
    sum += weight * difference;
    squares += weight * difference * difference;
  }
  return Math.sqrt(squares / totalWeight - (sum / totalWeight) ** 2);
}

/** Spark's penalty, with its two peculiarities for least squares: population deviations, and L2 over the label's. */
export function penaltyOf(
  problem: TrainingProblem,
  family: Family,
  { regParam, elasticNet }: LinearParams,
): Pick<GlmRequest, 'l1' | 'l2' | 'sampleDeviation'> {
  const l1 = regParam * elasticNet;
  const l2 = regParam * (1 - elasticNet);
  if (family.link === 'identity') return { l1, l2: l2 && l2 / (labelDeviation(problem) || 1), sampleDeviation: false };
  // Two classes' coefficients are plus and minus half of one logistic model's, so their squares sum to half of its.
  const isTwoClassSoftmax = family.name === 'multinomial' && family.link === 'logit';
  return { l1, l2: isTwoClassSoftmax ? l2 / 2 : l2, sampleDeviation: true };
}
