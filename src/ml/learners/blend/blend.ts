import type { BoostingParams } from '../boosting/boosting-params.js';
import { LOSSES } from '../boosting/loss.js';
import type { FitContext, FittedLearner, TrainingProblem } from '../learner.js';
import { creditOwnFeatures } from '../trees/derived-features.js';
import type { Loss } from '../trees/native-trees.js';
import { trainedEnsemble } from '../trees/tree-ensemble.js';
import { fitAdditiveMember } from './additive-member.js';
import { type BlendWork, fitBoostedMember } from './boosted-member.js';
import { FeatureDeriver } from './choose-derived.js';
import {
  type CrossValidation,
  crossValidate,
  heldOutLoss,
  type Member,
  outputsOf,
  predictionsOf,
} from './cross-validation.js';
import { joinTrees } from '../trees/join-trees.js';
import { furtherRecipes, leafWiseRecipe, symmetricRecipe } from './recipes.js';
import { blendScores, weighMembers } from './weigh-members.js';

/*
 * The default model: members that err differently, weighed on their out-of-fold scores. They are added up in the raw
 * score, so the result is one sum of trees, with the same scorer, explanations and export as a single booster.
 */

const LEAST_ROWS = 60;
/** On larger tables the leaf-wise member leads by so much that the others do not repay their time. */
const MOST_CELLS = { additive: 4_000_000, symmetric: 4_000_000 };
const MOST_MEMBERS = 4;
const USUAL_SECONDS = 60;
const LEAST_SKEWNESS = 1.5;
const MOST_RESIDUAL_CLASSES = 8;

/** Whether the label is never negative and has a long upper tail, so that causes may multiply rather than add. */
function isSkewed({ task, labels }: TrainingProblem): boolean {
  if (task !== 'regression' || labels.some((label) => label < 0)) return false;
  const mean = labels.reduce((sum, label) => sum + label, 0) / labels.length;
  const moment = (power: number): number =>
    labels.reduce((sum, label) => sum + (label / mean - 1) ** power, 0) / labels.length;
  return moment(3) / moment(2) ** 1.5 > LEAST_SKEWNESS;
}

function residualsOf(
  additive: Member,
  { labels, weights }: CrossValidation,
  loss: Loss,
  outputs: number,
): Float64Array[] {
  const predictions = predictionsOf(additive.outOfFold, loss, outputs);
  return Array.from({ length: Math.min(outputs, MOST_RESIDUAL_CLASSES) }, (_, output) =>
    labels.map((label, row) => {
      const prediction = predictions[row * outputs + output];
      const residual = weights[row] * ((outputs > 1 ? Number(label === output) : label) - prediction);
      return loss === 'poisson' ? residual / (label + prediction) : residual;
    }),
  );
}

/** Undefined if the rows are too few to judge members by. `statedLoss` is the task's own unless the pipeline names one. */
export function fitBlend(
  problem: TrainingProblem,
  params: BoostingParams,
  statedLoss: Loss,
  { seed, threads, onProgress }: FitContext,
): FittedLearner | undefined {
  const started = performance.now();
  const { rows, columns } = problem.matrix;
  const validation = rows >= LEAST_ROWS && columns.length > 0 ? crossValidate(problem, seed) : undefined;
  if (!validation) return undefined;
  const outputs = outputsOf(problem);
  const cells = rows * columns.length * outputs;
  const isSearch = params.effort === 'best';
  const workOn = (matrix: TrainingProblem['matrix'], from: number, to: number): BlendWork => ({
    problem: { ...problem, matrix },
    validation,
    threads,
    onProgress: (fraction) => onProgress?.((from + fraction * (to - from)) * (isSearch ? 0.2 : 1)),
  });

  // The Poisson loss fits the logarithm of the mean, so it suits a skewed label and needs no correction afterwards.
  const mayTakeLog = params.loss === undefined && isSkewed(problem);
  const firstLoss = mayTakeLog ? 'poisson' : statedLoss;
  const deriver = new FeatureDeriver(problem, firstLoss === 'poisson', seed);
  const standIns = deriver.standIns();
  const fitAdditive = (loss: Loss): Member | undefined =>
    loss !== 'absolute' && cells <= MOST_CELLS.additive
      ? fitAdditiveMember(workOn(deriver.matrix(), 0, 0.1), loss, standIns)
      : undefined;
  const firstAdditive = fitAdditive(firstLoss);
  if (firstAdditive) {
    const { gains } = firstAdditive.finish();
    const importances = Float64Array.from(standIns, (feature) => gains[feature]);
    deriver.addWhatHelps(validation, {
      residuals: residualsOf(firstAdditive, validation, firstLoss, outputs),
      importances,
    });
  }
  const derived = { matrix: deriver.matrix(), features: deriver.features() };
  const foldMatrices = deriver.foldMatrices(validation);
  const boosting = (from: number, to: number): BlendWork => ({ ...workOn(derived.matrix, from, to), foldMatrices });
  const recipes = { leafWise: leafWiseRecipe(problem, params, seed), symmetric: symmetricRecipe(problem, seed) };
  const [plain, logged] = [statedLoss, ...(mayTakeLog ? [firstLoss] : [])].map((loss, index, all) => {
    const member = fitBoostedMember(
      boosting(0.1 + (0.4 * index) / all.length, 0.1 + (0.4 * (index + 1)) / all.length),
      loss,
      recipes.leafWise,
    );
    // By the mean error, since with such a label a handful of rows decide the squared one.
    const error = heldOutLoss(validation, predictionsOf(member.outOfFold, loss, outputs), 'absolute');
    return { member, loss, error };
  });
  const { member: leafWise, loss } = logged && logged.error < plain.error ? logged : plain;

  const members = [
    leafWise,
    cells <= MOST_CELLS.symmetric || isSearch
      ? fitBoostedMember(boosting(0.5, 0.9), loss, recipes.symmetric)
      : undefined,
    loss === firstLoss ? firstAdditive : fitAdditive(loss),
  ].filter((member) => member !== undefined);
  if (isSearch) {
    const budget = 1000 * (params.seconds ?? USUAL_SECONDS);
    // A further member takes about as long as these did together, and finishing the chosen ones about twice that.
    const reserve = 3 * (performance.now() - started);
    for (const recipe of furtherRecipes(recipes.leafWise, recipes.symmetric)) {
      const spent = performance.now() - started;
      if (spent + reserve > budget) break;
      onProgress?.(Math.max(spent / budget, 0.2));
      members.push(fitBoostedMember({ ...boosting(0, 0), onProgress: () => undefined }, loss, recipe));
    }
  }

  const outOfFold = members.map((member) => member.outOfFold);
  const weighing = weighMembers(outOfFold, validation, loss, MOST_MEMBERS);
  const { weights, scale, centre } = weighing;
  const width = derived.matrix.columns.length;
  const gains = new Float64Array(width);
  const parts = members.flatMap((member, index) => {
    if (weights[index] === 0) return [];
    const finished = member.finish();
    const total = finished.gains.reduce((sum, gain) => sum + gain, 0);
    finished.gains.forEach((gain, feature) => (gains[feature] += (weights[index] * gain) / total || 0));
    return finished.parts.map((part) => ({ ...part, weight: part.weight * weights[index] * scale }));
  });
  const trees = joinTrees(parts, width);
  trees.base = trees.base.map((base, output) => base + (1 - scale) * centre[output]);
  const { derivations } = derived.features;
  return {
    predictor: { ...trainedEnsemble(trees, LOSSES[loss].link), ...(derivations.length > 0 && derived.features) },
    importances: creditOwnFeatures(gains, derivations, new Float64Array(columns.length)),
    learningCurve: leafWise.curve,
    members: members.map(({ kind }, index) => ({
      kind,
      weight: weights[index],
      score: heldOutLoss(validation, outOfFold[index], loss),
    })),
    outOfFold: {
      rows: validation.rows,
      masks: validation.masks,
      predictions: predictionsOf(blendScores(outOfFold, weighing), loss, outputs),
    },
    settledParams: isSearch ? { effort: 'standard' } : undefined,
    lighterParams: {
      ...leafWise.asParams,
      effort: 'quick',
      earlyStopping: 0,
      ...(problem.task === 'regression' && { loss }),
    },
    warnings: [],
  };
}
