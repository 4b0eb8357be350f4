import type { Ranking } from '../../ml/evaluation/ranking.js';

/** Up to this many distinct scores, ranks are exact. */
const MOST_STORED_POINTS = 2000;
const MOST_POINTS_IN_MEMORY = 10_000;

/** Lists of equal length, by rising score. */
export interface Points {
  scores: number[];
  negatives: number[];
  positives: number[];
}

export const noPoints = (): Points => ({ scores: [], negatives: [], positives: [] });
const sum = (counts: number[]): number => counts.reduce((total, count) => total + count, 0);

/** `score` must be no lower than the last. */
export function appendPoint(points: Points, score: number, negatives: number, positives: number): void {
  const last = points.scores.length - 1;
  if (last >= 0 && points.scores[last] === score) {
    points.negatives[last] += negatives;
    points.positives[last] += positives;
  } else if (negatives + positives > 0) {
    points.scores.push(score);
    points.negatives.push(negatives);
    points.positives.push(positives);
  }
}

/**
 * How much one point may hold, as its share of the positives plus its share of the negatives. A row's rank is off by
 * up to that much, and such errors average out over the rarer class, so few rows of it call for finer points.
 */
function shareOfPoint(rarerRows: number): number {
  return Math.min(1 / 500, Math.sqrt(Math.max(rarerRows, 4)) / 8000);
}

/** For the first point of each run of neighbours that will be joined, the run's last. */
function runsOf(scores: number[], shares: Float64Array, mostShare: number): Int32Array {
  const runShares = shares.slice();
  // At either end of a run, this holds the other end.
  const otherEnd = Int32Array.from(scores.keys());
  const gaps = new Float64Array(scores.length - 1).map((_, at) => scores[at + 1] - scores[at]);
  // The nearest go first. Joining from left to right would shift new rows against old ones, and so bias the AUC.
  for (const at of Array.from(gaps.keys()).sort((a, b) => gaps[a] - gaps[b])) {
    const first = otherEnd[at];
    const last = otherEnd[at + 1];
    if (runShares[first] + runShares[at + 1] > mostShare) continue;
    runShares[first] += runShares[at + 1];
    otherEnd[first] = last;
    otherEnd[last] = first;
  }
  return otherEnd;
}

/**
 * Joins light neighbours at their mean score, as a t-digest does, if there are more points than `most`. Only the order
 * of the rows within a point is lost. A score that many rows share stays a point of its own.
 */
export function compacted(points: Points, most = MOST_STORED_POINTS): Points {
  const { scores, negatives, positives } = points;
  if (scores.length <= most) return points;
  const totals = [sum(negatives), sum(positives)];
  const mostShare = shareOfPoint(Math.min(...totals));
  // So few points would hardly become fewer.
  if (scores.length <= 2 / mostShare) return points;
  const [perNegative, perPositive] = totals.map((total) => 1 / Math.max(1, total));
  const shares = new Float64Array(scores.length).map(
    (_, at) => negatives[at] * perNegative + positives[at] * perPositive,
  );
  const lastOf = runsOf(scores, shares, mostShare);
  const joined = noPoints();
  for (let first = 0; first < scores.length; first = lastOf[first] + 1) {
    let [share, negative, positive, offset] = [0, 0, 0, 0];
    for (let at = first; at <= lastOf[first]; at++) {
      share += shares[at];
      negative += negatives[at];
      positive += positives[at];
      offset += (scores[at] - scores[first]) * shares[at];
    }
    appendPoint(joined, scores[first] + (share > 0 ? offset / share : 0), negative, positive);
  }
  return joined;
}

export function mergePoints(one: Points, other: Points): Points {
  const merged = noPoints();
  for (let a = 0, b = 0; a < one.scores.length || b < other.scores.length;) {
    const isOne = b === other.scores.length || (a < one.scores.length && one.scores[a] <= other.scores[b]);
    const from = isOne ? one : other;
    const at = isOne ? a++ : b++;
    appendPoint(merged, from.scores[at], from.negatives[at], from.positives[at]);
  }
  return compacted(merged, MOST_POINTS_IN_MEMORY);
}

/** Takes a row out of the nearest point that has one of its class. */
export function removeRow(points: Points, score: number, isPositive: boolean): void {
  const { scores } = points;
  const counts = isPositive ? points.positives : points.negatives;
  let above = 0;
  for (let end = scores.length; above < end;) {
    const middle = (above + end) >> 1;
    if (scores[middle] < score) above = middle + 1;
    else end = middle;
  }
  for (let below = above - 1; below >= 0 || above < scores.length;) {
    const isAbove = below < 0 || (above < scores.length && scores[above] - score <= score - scores[below]);
    const at = isAbove ? above++ : below--;
    if (counts[at] > 0) return void counts[at]--;
  }
}

export function rankingOf(points: Points): Ranking {
  const [thresholds, truePositives, falsePositives]: number[][] = [[], [], []];
  let [positives, negatives] = [0, 0];
  for (let at = points.scores.length - 1; at >= 0; at--) {
    if (points.positives[at] + points.negatives[at] === 0) continue;
    thresholds.push(points.scores[at]);
    truePositives.push((positives += points.positives[at]));
    falsePositives.push((negatives += points.negatives[at]));
  }
  return {
    thresholds: new Float64Array(thresholds),
    truePositives: new Float64Array(truePositives),
    falsePositives: new Float64Array(falsePositives),
    positives,
    negatives,
  };
}
