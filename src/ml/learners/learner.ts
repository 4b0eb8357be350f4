import type { ZodType } from 'zod';
import type { Notice } from '../../common/refusal.js';
import type { Predictor } from './predictor.js';

export const TASKS = ['binary', 'multiclass', 'regression'] as const;
export type Task = (typeof TASKS)[number];

/**
 * A number (NaN is missing), or one of `count` categories (-1 is none of them: missing, unseen or a dropped level).
 * A one-hot vector is one category feature, which keeps it sparse and lets trees split it by sets.
 */
export type FeatureColumn =
  { kind: 'number'; values: Float64Array } | { kind: 'category'; codes: Int32Array; count: number };

/** Never changed in place, so a learner may cache what it derives from one under its identity. */
export interface FeatureMatrix {
  rows: number;
  columns: readonly FeatureColumn[];
}

export interface TrainingProblem {
  task: Task;
  matrix: FeatureMatrix;
  /** The number to predict, or a class index; in a binary task 1 is the positive class. */
  labels: Float64Array;
  /** 0 for regression. */
  classCount: number;
  weights?: Float64Array;
  /** The feature that a linear model adds to its raw score with a fixed coefficient of 1. */
  offsetFeature?: number;
  /**
   * Masks of the rows to hold out for early stopping, when groups, duplicates or time decide that: `count` folds, or
   * just one. Given none, the learner draws its own.
   */
  holdouts?: (count: number) => Uint8Array[];
  /** What those masks are cut from. Rows that are not independent of each other have equal positions. */
  order?: { positions: Float64Array; isChronological: boolean };
}

export interface FitContext {
  seed: number;
  threads: number;
  onProgress?: (fraction: number) => void;
}

export interface LearningCurve {
  metric: string;
  points: { step: number; train?: number; validation?: number }[];
}

export interface BlendMember {
  kind: 'leafWise' | 'symmetric' | 'additive';
  /** Its share of the blend; 0 if it was left out. */
  weight: number;
  /** Out of fold: the log loss, the rmse, or for the absolute loss the mae. */
  score: number;
}

export interface FittedLearner {
  predictor: Predictor;
  /** One non-negative figure for each feature, on any scale. */
  importances: Float64Array;
  learningCurve?: LearningCurve;
  /** What the fit chose by trying, such as the number of trees, as parameters. */
  settledParams?: Record<string, unknown>;
  /** Parameters for a model that is nearly as good, and much quicker to fit. */
  lighterParams?: Record<string, unknown>;
  members?: BlendMember[];
  /** Predictions for some training rows, each by models that did not train on it. `masks` mark those models' holdouts. */
  outOfFold?: { rows: Int32Array; masks: Uint8Array[]; predictions: Float64Array };
  warnings: Notice[];
}

export interface Learner<Params = unknown> {
  type: string;
  description: string;
  /** A strict object whose fields each have a description; Swagger shows it. */
  params: ZodType<Params>;
  /** Whether a stringIndexer's bare index is a category (as in trees) or a number (as in Spark's linear models). */
  readsIndexAsCategory: boolean;
  fit(problem: TrainingProblem, params: Params, context: FitContext): FittedLearner;
}
