import type { ScoredRows } from './scored-rows.js';

/** For each distinct score, from the highest down, how many rows of each class score at least that. */
export interface Ranking {
  thresholds: Float64Array;
  truePositives: Float64Array;
  falsePositives: Float64Array;
  positives: number;
  negatives: number;
}

function sortedScoresByClass({ labels, scores }: ScoredRows): { positive: Float64Array; negative: Float64Array } {
  const both = new Float64Array(labels.length);
  let front = 0;
  let back = labels.length;
  for (let row = 0; row < labels.length; row++) both[labels[row] === 1 ? front++ : --back] = scores[row];
  return { positive: both.subarray(0, front).sort(), negative: both.subarray(front).sort() };
}

export function rankScores(rows: ScoredRows): Ranking {
  const { positive, negative } = sortedScoresByClass(rows);
  const [thresholds, truePositives, falsePositives] = [0, 1, 2].map(() => new Float64Array(rows.labels.length));
  let positivesLeft = positive.length;
  let negativesLeft = negative.length;
  let steps = 0;
  for (; positivesLeft + negativesLeft > 0 && steps < thresholds.length; steps++) {
    const threshold = Math.max(
      positivesLeft > 0 ? positive[positivesLeft - 1] : -Infinity,
      negativesLeft > 0 ? negative[negativesLeft - 1] : -Infinity,
    );
    while (positivesLeft > 0 && positive[positivesLeft - 1] === threshold) positivesLeft--;
    while (negativesLeft > 0 && negative[negativesLeft - 1] === threshold) negativesLeft--;
    thresholds[steps] = threshold;
    truePositives[steps] = positive.length - positivesLeft;
    falsePositives[steps] = negative.length - negativesLeft;
  }
  return {
    thresholds: thresholds.subarray(0, steps),
    truePositives: truePositives.subarray(0, steps),
    falsePositives: falsePositives.subarray(0, steps),
    positives: positive.length,
    negatives: negative.length,
  };
}

export function areaUnderRoc({ truePositives, falsePositives, positives, negatives }: Ranking): number {
  let area = 0;
  let [lastTrue, lastFalse] = [0, 0];
  for (let step = 0; step < truePositives.length; step++) {
    area += ((falsePositives[step] - lastFalse) * (truePositives[step] + lastTrue)) / 2;
    lastTrue = truePositives[step];
    lastFalse = falsePositives[step];
  }
  return area / (positives * negatives);
}

export function precisionAt({ truePositives, falsePositives }: Ranking, step: number): number {
  return truePositives[step] / (truePositives[step] + falsePositives[step]);
}

/** As Spark has it: trapezoids, from a first point with no recall and the highest score's precision. */
export function areaUnderPrecisionRecall(ranking: Ranking): number {
  let area = 0;
  let [lastTrue, lastPrecision] = [0, precisionAt(ranking, 0)];
  for (let step = 0; step < ranking.truePositives.length; step++) {
    const precision = precisionAt(ranking, step);
    area += ((ranking.truePositives[step] - lastTrue) * (precision + lastPrecision)) / 2;
    lastTrue = ranking.truePositives[step];
    lastPrecision = precision;
  }
  return area / ranking.positives;
}
