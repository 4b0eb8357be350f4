import { messageOf, type Notice, Refusal } from '../../common/refusal.js';
import { makeFolds, type Resampling } from '../evaluation/folds.js';
import { DEFAULT_METRIC, type MetricName, type Metrics } from '../evaluation/metric-names.js';
import { computeMetrics } from '../evaluation/metrics.js';
import type { PipelineDefinition } from '../pipeline/definition.js';
import { trialsOf } from '../pipeline/estimators.js';
import { selectRows } from '../table/table.js';
import { fitEstimator, scoreHeldRows } from './fit-estimator.js';
import { Fold } from './fold.js';
import { meanMetrics } from './leaderboard.js';
import { orderOf, type PreparedTraining } from './prepare.js';
import { RowValues } from './row-values.js';
import { encodeLabels } from './target.js';
import type { TrainingContext, Trial, TrialResult } from './training-result.js';

const DEFAULT_FOLDS = 3;

const foldsByTraining = new WeakMap<PreparedTraining, Fold[]>();

export function listTrials(definition: PipelineDefinition): Trial[] {
  return definition.tuning ? trialsOf(definition) : [];
}

export type Tuned = Pick<PreparedTraining, 'definition' | 'target'>;

export function tuningMetricOf({ definition, target }: Tuned): MetricName {
  return definition.tuning?.metric ?? DEFAULT_METRIC[target.task];
}

export function resamplingOf({ tuning }: PipelineDefinition): Resampling {
  return tuning?.validation === undefined
    ? { folds: tuning?.folds ?? DEFAULT_FOLDS }
    : { validation: tuning.validation };
}

function prepareFolds(prepared: PreparedTraining): Fold[] {
  const { definition, trainingRows, whole, target } = prepared;
  // A row that a later stage drops counts as the first class, which only spreads it like any other.
  const classes =
    target.task === 'regression'
      ? undefined
      : new RowValues(whole.train, encodeLabels(whole.labelColumn('train'), target)).of(trainingRows);
  return makeFolds(orderOf(prepared, trainingRows), resamplingOf(definition), classes).map(
    ({ train, validation }) =>
      new Fold(definition, selectRows(trainingRows, train), selectRows(trainingRows, validation)),
  );
}

function foldsOf(prepared: PreparedTraining): Fold[] {
  const folds = foldsByTraining.get(prepared) ?? prepareFolds(prepared);
  foldsByTraining.set(prepared, folds);
  return folds;
}

export function failedTrial({ type, params }: Trial, error: Notice): TrialResult {
  return { type, params, score: null, foldScores: [], metrics: null, fitMs: 0, error };
}

function scoreTrial(prepared: Tuned, trial: Trial, measure: () => Metrics[]): TrialResult {
  const started = performance.now();
  const foldMetrics = measure();
  const metric = tuningMetricOf(prepared);
  const metrics = meanMetrics(foldMetrics);
  const score = metrics[metric] ?? null;
  if (score === null) {
    const reason =
      metric === 'deviance' ? 'it needs a linear model, and labels in its range' : 'they are too few or too alike';
    throw new Refusal('metricUndefined', `The validation rows give no ${metric}: ${reason}. Choose another metric.`);
  }
  const foldScores = foldMetrics.map((fold) => fold[metric] ?? null);
  return {
    type: trial.type,
    params: trial.params,
    score,
    foldScores,
    metrics,
    fitMs: Math.round(performance.now() - started),
  };
}

/** `measure` gives each fold's metrics. A failure becomes the result's `error`, and spares the other trials. */
export function tryTrial(prepared: Tuned, trial: Trial, measure: () => Metrics[]): TrialResult {
  try {
    return scoreTrial(prepared, trial, measure);
  } catch (error) {
    return failedTrial(
      trial,
      error instanceof Refusal ? error.toNotice() : { code: 'trialFailed', message: messageOf(error) },
    );
  }
}

/** Fits and scores one grid point on every fold. */
export function runTrial(
  prepared: PreparedTraining,
  trial: Trial,
  { threads, onProgress }: TrainingContext,
): TrialResult {
  return tryTrial(prepared, trial, () =>
    foldsOf(prepared).map((fold, index, folds) => {
      const report = (fraction: number): void => onProgress?.('fit', (index + fraction) / folds.length);
      const fitted = fitEstimator(prepared, fold, trial, { threads, onProgress: report });
      return computeMetrics(scoreHeldRows(prepared, fold, fitted, threads), fitted.glm);
    }),
  );
}
