import { buildDriftReference } from '../drift/build-drift-reference.js';
import { evenPlaces } from '../evaluation/charts.js';
import type { ScoredRows } from '../evaluation/scored-rows.js';
import { encodeFeatures } from '../features/features.js';
import { predictMatrix } from '../learners/predictors.js';
import type { Model } from '../scoring/model.js';
import { servingParts } from '../scoring/serving-parts.js';
import { type Frame, keepRows } from '../stages/frame.js';
import type { FittedEstimator } from './fit-estimator.js';
import type { PreparedTraining } from './prepare.js';

/** A model is surer of the rows that it learned from, so test rows describe its scores better, if there are this many. */
const ENOUGH_TEST_ROWS = 200;
const SAMPLED_TRAINING_ROWS = 10_000;

function scoreTrainingSample(train: Frame, { predictor, encoded }: FittedEstimator, threads: number): Float64Array {
  const sample = keepRows(train, Int32Array.from(evenPlaces(train.rows, SAMPLED_TRAINING_ROWS)));
  return predictMatrix(predictor, encodeFeatures(encoded.specs, sample), threads);
}

export function assembleModel(
  { definition, dataset, schemas, leadingSteps, whole, target }: PreparedTraining,
  fitted: FittedEstimator,
  testRows: ScoredRows,
  threads: number,
): Model {
  const { predictor, encoded } = fitted;
  const { observed, ...parts } = servingParts({
    dataset,
    schemas,
    fitted: [...leadingSteps, ...whole.steps],
    features: encoded.specs,
    trainingRowIds: whole.train.rowIds,
  });
  const reference = buildDriftReference({
    observed: [...observed.columns].map(([name, column]) => ({ name, column })),
    scores: whole.held.rows >= ENOUGH_TEST_ROWS ? testRows.scores : scoreTrainingSample(whole.train, fitted, threads),
    classes: target.task === 'multiclass' ? target.classes : undefined,
    ignoreDrift: definition.ignoreDrift,
  });
  return {
    ...target,
    classes: [...target.classes],
    label: definition.label,
    ...parts,
    features: encoded.specs,
    predictor,
    reference,
  };
}
