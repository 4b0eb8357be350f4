export const mean = (values: number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** The chance that a positive row outscores a negative one, with a tie counting half. */
export function naiveAuc(labels: number[], scores: number[]) {
  const [negatives, positives] = [0, 1].map((label) => scores.filter((_, row) => labels[row] === label));
  let wins = 0;
  for (const positive of positives)
    for (const negative of negatives) wins += positive > negative ? 1 : positive === negative ? 0.5 : 0;
  return wins / (positives.length * negatives.length);
}

export function naivePrAuc(labels: number[], scores: number[]) {
  const points = [...new Set(scores)]
    .sort((a, b) => b - a)
    .map((threshold) => {
      const called = labels.filter((_, row) => scores[row] >= threshold);
      const hits = called.filter(Boolean).length;
      return { recall: hits / labels.filter(Boolean).length, precision: hits / called.length };
    });
  return points.reduce((area, point, index) => {
    const before = points[index - 1] ?? { recall: 0, precision: point.precision };
    return area + ((point.recall - before.recall) * (point.precision + before.precision)) / 2;
  }, 0);
}

export function naiveF1(labels: number[], predicted: number[], wanted: number) {
  const hits = labels.filter((label, row) => label === wanted && predicted[row] === wanted).length;
  const precision = hits / predicted.filter((label) => label === wanted).length || 0;
  const recall = hits / labels.filter((label) => label === wanted).length || 0;
  return { precision, recall, f1: (2 * precision * recall) / (precision + recall) || 0 };
}

export function naiveR2(labels: number[], predicted: number[]) {
  const average = mean(labels);
  return (
    1 -
    mean(labels.map((label, row) => (label - predicted[row]) ** 2)) /
      mean(labels.map((label) => (label - average) ** 2))
  );
}
