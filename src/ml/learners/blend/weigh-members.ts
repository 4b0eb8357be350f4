import { meanOf } from '../../evaluation/scored-rows.js';
import { allRows, valuesAt } from '../../table/table.js';
import type { Loss } from '../trees/native-trees.js';
import { type CrossValidation, heldOutLoss, predictionsOf } from './cross-validation.js';

/** The price, in log-likelihood, of each squared unit by which a weight leaves an equal share, or the scale leaves 1. */
const PRIOR = { weights: 10, scale: 200 };
const STEPS = [0.32, 0.16, 0.08, 0.04];
const SCALES = [1, 0.94, 0.97, 1.03, 1.06, 1.1];
/** A lighter member is not worth its trees. */
const LEAST_WEIGHT = 0.06;
const MOST_NUMBERS = 60_000;

export interface Weighing {
  /** They add up to 1. */
  weights: number[];
  /** Stretches the raw score about `centre`, which calibrates a blend that is too timid or too sure. */
  scale: number;
  centre: Float64Array;
}

export function blendScores(members: readonly Float64Array[], { weights, scale, centre }: Weighing): Float64Array {
  const blended = new Float64Array(members[0].length);
  for (let place = 0; place < blended.length; place++) blended[place] = (1 - scale) * centre[place % centre.length];
  for (const [member, scores] of members.entries()) {
    const weight = scale * weights[member];
    for (let place = 0; weight > 0 && place < blended.length; place++) blended[place] += weight * scores[place];
  }
  return blended;
}

/** Squared errors with heavy tails are as unsteady as those of fewer rows with normal errors, so they count as so many. */
function effectiveRows(labels: Float64Array, rawScores: Float64Array, loss: Loss): number {
  if (loss !== 'squared' && loss !== 'poisson') return labels.length;
  const errors = predictionsOf(rawScores, loss, 1).map((prediction, row) => Math.abs(prediction - labels[row]));
  const size = meanOf(errors);
  const kurtosis =
    meanOf(errors.map((error) => (error / size) ** 4)) / meanOf(errors.map((error) => (error / size) ** 2)) ** 2;
  return kurtosis > 3 ? (2 * labels.length) / (kurtosis - 1) : labels.length;
}

/** Moves weight from one member to another, in ever smaller steps, while the out-of-fold loss and the prior together fall. */
export function weighMembers(
  all: readonly Float64Array[],
  validation: CrossValidation,
  loss: Loss,
  mostMembers: number,
): Weighing {
  const outputs = all[0].length / validation.rows.length;
  const stride = Math.ceil(all[0].length / MOST_NUMBERS);
  const rows = allRows(validation.rows.length).filter((row) => row % stride === 0);
  const held = { labels: valuesAt(validation.labels, rows), weights: valuesAt(validation.weights, rows) };
  const members = all.map((scores) => scores.filter((_, place) => Math.floor(place / outputs) % stride === 0));
  const centre = new Float64Array(outputs);
  members[0].forEach((score, place) => (centre[place % outputs] += score / rows.length));
  const evidence = effectiveRows(held.labels, members[0], loss);
  const costOf = (weights: number[], scale = 1): number => {
    const heldOut = heldOutLoss(held, blendScores(members, { weights, scale, centre }), loss);
    const deviance =
      evidence * (loss === 'logistic' || loss === 'softmax' ? heldOut : Math.log(heldOut + Number.MIN_VALUE));
    return (
      deviance + PRIOR.weights * weights.reduce((sum, weight) => sum + weight ** 2, 0) + PRIOR.scale * (scale - 1) ** 2
    );
  };

  let weights = members.map(() => 1 / members.length);
  let cost = costOf(weights);
  for (const step of STEPS) {
    for (let hasMoved = true; hasMoved;) {
      hasMoved = false;
      for (const from of weights.keys()) {
        for (const to of weights.keys()) {
          const moved = Math.min(step, weights[from]);
          if (from === to || moved === 0) continue;
          const tried = weights.with(from, weights[from] - moved).with(to, weights[to] + moved);
          const triedCost = costOf(tried);
          if (triedCost < cost - 1e-6) [weights, cost, hasMoved] = [tried, triedCost, true];
        }
      }
    }
  }
  const heaviest = [...weights.keys()].sort((a, b) => weights[b] - weights[a]).slice(0, mostMembers);
  const kept = weights.map((weight, member) =>
    member === heaviest[0] || (heaviest.includes(member) && weight >= LEAST_WEIGHT) ? weight : 0,
  );
  weights = kept.map((weight) => weight / kept.reduce((sum, each) => sum + each));
  // Stretching a logarithm would move the mean of a quantity.
  const costs = SCALES.map((scale) => (loss === 'poisson' && scale !== 1 ? Infinity : costOf(weights, scale)));
  return { weights, scale: SCALES[costs.indexOf(Math.min(...costs))] ?? 1, centre };
}
