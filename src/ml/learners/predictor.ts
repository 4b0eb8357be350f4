import type { LinearPredictor } from './linear/linear-predictor.js';
import type { TreeEnsemble } from './trees/tree-ensemble.js';

/** What a learner makes. It is plain data: JSON values and typed arrays. */
export type Predictor = TreeEnsemble | LinearPredictor;

/** A row holds one number for each feature: its value or its category's code, and NaN for missing or no category. */
export interface CompiledPredictor {
  /** The function reads `count` rows laid end to end, and writes each row's `outputs` raw scores end to end. */
  bind(rows: Float64Array, into: Float64Array): (count: number) => void;
  /** Writes each feature's share of one raw score, and returns the base that they add to. */
  explain(row: Float64Array, output: number, into: Float64Array): number;
}
