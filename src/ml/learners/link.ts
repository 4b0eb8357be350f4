export const LINKS = ['identity', 'logit', 'log', 'softmax', 'inverse', 'probit', 'cloglog'] as const;

/** Relates raw scores to the answer: a number, the positive class's probability, or one probability for each class. */
export type Link = (typeof LINKS)[number];

/** The answer raised to `power` is the raw score. Only a model imported from Spark has such a link. */
export interface PowerLink {
  power: number;
}

/** Spark's floor under the mean of a poisson, gamma or tweedie family. */
export const SMALLEST_MEAN = 1e-16;
/** Beyond this `Math.exp` is infinite, which JSON cannot carry. */
export const LARGEST_EXPONENT = 709;
const NORMAL_TAIL_START = 3;
const NORMAL_TAIL_TERMS = 80;

function normalDensity(score: number): number {
  return Math.exp((-score * score) / 2) / Math.sqrt(2 * Math.PI);
}

/** By a power series near the centre and a continued fraction in the tails, to about 13 digits. */
export function normalProbability(score: number): number {
  const distance = Math.abs(score);
  if (distance < NORMAL_TAIL_START) {
    let sum = 0;
    for (let term = score, odd = 3; sum + term !== sum; term *= (score * score) / odd, odd += 2) sum += term;
    return 0.5 + sum * normalDensity(score);
  }
  let fraction = distance;
  for (let term = NORMAL_TAIL_TERMS; term > 0; term--) fraction = distance + term / fraction;
  const tail = normalDensity(distance) / fraction;
  return score < 0 ? tail : 1 - tail;
}

const MEAN_OF_SCORE: Record<Exclude<Link, 'identity' | 'softmax'>, (score: number) => number> = {
  logit: (score) => 1 / (1 + Math.exp(-score)),
  log: (score) => Math.exp(Math.min(score, LARGEST_EXPONENT)),
  inverse: (score) => 1 / score,
  probit: normalProbability,
  cloglog: (score) => -Math.expm1(-Math.exp(score)),
};

function meanOfPower({ power }: PowerLink): (score: number) => number {
  return (score) => Math.min(Math.max(score ** (1 / power) || 0, SMALLEST_MEAN), Number.MAX_VALUE);
}

function applySoftmax(scores: Float64Array, start: number, end: number): void {
  let largest = -Infinity;
  for (let place = start; place < end; place++) largest = Math.max(largest, scores[place]);
  let sum = 0;
  for (let place = start; place < end; place++) sum += scores[place] = Math.exp(scores[place] - largest);
  for (let place = start; place < end; place++) scores[place] /= sum;
}

/** Turns raw scores into answers in place: those of the first `rows` rows, which lie end to end. */
export function applyLink(
  link: Link | PowerLink,
  scores: Float64Array,
  outputs: number,
  rows = scores.length / outputs,
): void {
  if (link === 'identity') return;
  const end = rows * outputs;
  if (link === 'softmax') {
    for (let start = 0; start < end; start += outputs) applySoftmax(scores, start, start + outputs);
    return;
  }
  const meanOfScore = typeof link === 'string' ? MEAN_OF_SCORE[link] : meanOfPower(link);
  for (let place = 0; place < end; place++) scores[place] = meanOfScore(scores[place]);
}
