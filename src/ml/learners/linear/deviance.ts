import { resolveFamily, type Family } from './family.js';
import type { LinearParams } from './linear-params.js';

/** `label × ln(label / mean)`, which tends to 0 with the label. */
function logRatioTerm(label: number, mean: number): number {
  return label === 0 ? 0 : label * Math.log(label / mean);
}

function halfUnitDeviance({ link, variancePower: power }: Family, label: number, mean: number): number {
  if (link === 'identity') return (label - mean) ** 2 / 2;
  if (link === 'logit') return logRatioTerm(label, mean) + logRatioTerm(1 - label, 1 - mean);
  if (label < 0) return NaN;
  if (power === 1) return logRatioTerm(label, mean) - label + mean;
  if (power === 2) return Math.log(mean / label) + label / mean - 1;
  const [first, second] = [1 - power, 2 - power];
  return label ** second / (first * second) - (label * mean ** first) / first + mean ** second / second;
}

/** The mean deviance of a regression. Undefined if a label lies outside the family's range. */
export function meanDeviance(
  params: LinearParams,
  labels: Float64Array,
  predictions: Float64Array,
  weights?: Float64Array,
): number | undefined {
  const family = resolveFamily(params, 'regression');
  let sum = 0;
  let totalWeight = 0;
  for (let row = 0; row < labels.length; row++) {
    const weight = weights?.[row] ?? 1;
    if (weight > 0) sum += weight * halfUnitDeviance(family, labels[row], predictions[row]);
    totalWeight += weight;
  }
  const deviance = (2 * sum) / totalWeight;
  return Number.isFinite(deviance) ? deviance : undefined;
}
