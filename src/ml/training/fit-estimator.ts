import { Refusal } from '../../common/refusal.js';
import { earlyStoppingHoldouts } from '../evaluation/folds.js';
import type { ScoredRows } from '../evaluation/scored-rows.js';
import type { FitContext, FittedLearner, TrainingProblem } from '../learners/learner.js';
import { type LinearParams, linearParams } from '../learners/linear/linear-params.js';
import { predictMatrix } from '../learners/predictors.js';
import { learnerOfType } from '../learners/registry.js';
import type { EncodedFold, Fold } from './fold.js';
import { orderOf, type PreparedTraining } from './prepare.js';
import { encodeLabels } from './target.js';
import type { Trial } from './training-result.js';
import { readWeights } from './usable-rows.js';

export interface FittedEstimator extends FittedLearner {
  encoded: EncodedFold;
  trainingLabels: Float64Array;
  /** A linear model's parameters, which say what its deviance is. */
  glm?: LinearParams;
}

type RowFacts = Pick<TrainingProblem, 'labels' | 'weights' | 'holdouts'>;

/** Kept so that a fold's trials share the very same arrays. */
const rowFactsByFold = new WeakMap<Fold, RowFacts>();

function rowFactsOf(prepared: PreparedTraining, fold: Fold): RowFacts {
  const known = rowFactsByFold.get(fold);
  if (known) return known;
  const { definition, target } = prepared;
  const labels = encodeLabels(fold.labelColumn('train'), target);
  const facts = {
    labels,
    weights: definition.weight === undefined ? undefined : readWeights(fold.train, definition.weight),
    holdouts: (count: number) =>
      earlyStoppingHoldouts(orderOf(prepared, fold.train), count, target.task === 'regression' ? undefined : labels),
  };
  rowFactsByFold.set(fold, facts);
  return facts;
}

export function fitEstimator(
  prepared: PreparedTraining,
  fold: Fold,
  { type, params }: Trial,
  context: Omit<FitContext, 'seed'>,
): FittedEstimator {
  const { definition, features, target } = prepared;
  const learner = learnerOfType(type);
  const glm = type === 'linear' ? linearParams.parse(params) : undefined;
  const offset = glm?.offset;
  const names = offset === undefined || features.includes(offset) ? features : [...features, offset];
  const encoded = fold.encode(names, learner.readsIndexAsCategory);
  const problem: TrainingProblem = {
    task: target.task,
    classCount: target.classes.length,
    matrix: encoded.train,
    ...rowFactsOf(prepared, fold),
    offsetFeature: offset === undefined ? undefined : encoded.specs.findIndex(({ column }) => column === offset),
  };
  const fitted = learner.fit(problem, learner.params.parse(params), { ...context, seed: definition.seed });
  return { ...fitted, encoded, trainingLabels: problem.labels, glm };
}

export function scoreHeldRows(
  { target }: PreparedTraining,
  fold: Fold,
  { predictor, encoded }: FittedEstimator,
  threads: number,
): ScoredRows {
  const scores = predictMatrix(predictor, encoded.held, threads);
  if (!scores.every(Number.isFinite)) {
    throw new Refusal(
      'predictionsOverflow',
      'Some predictions are too large to be numbers. Look for extreme values in the features and the label.',
    );
  }
  return { ...target, labels: encodeLabels(fold.labelColumn('held'), target), scores };
}
