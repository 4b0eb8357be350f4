import type { TrainingProblem } from '../learner.js';
import type { BoosterOptions } from '../trees/native-trees.js';
import { featuresPerSplit, nativeSeed } from '../trees/tree-params.js';
import type { BoostingParams } from './boosting-params.js';

export interface BoostingPlan {
  /** Exact without early stopping, and the most with it. */
  rounds: number;
  /** 0 when early stopping is off. */
  patience: number;
  /** Early stopping tries each of these, and keeps the one that does best on the held-out rows. */
  candidates: BoosterOptions[];
}

const clamp = (value: number, least: number, most: number): number => Math.min(Math.max(value, least), most);

/** Fills in whatever the parameters leave open. */
export function planBoosting(problem: TrainingProblem, params: BoostingParams, seed: number): BoostingPlan {
  const { rows } = problem.matrix;
  const patience = rows < 20 ? 0 : (params.earlyStopping ?? (params.trees ? 0 : 50));
  const rounds = params.trees ?? (patience > 0 ? 1000 : 100);
  const options = {
    learningRate: params.learningRate ?? clamp(10 / rounds, 0.1, 0.5),
    maxLeaves: params.maxLeaves ?? 63,
    maxDepth: params.maxDepth,
    minRowsPerLeaf: params.minRowsPerLeaf ?? clamp(Math.floor(rows / 25), 1, 20),
    l2: params.l2,
    rowSample: params.rowSample ?? 1,
    featuresPerSplit: featuresPerSplit(problem, params.columnSample ?? 1),
    seed: nativeSeed(seed),
  };
  return { rounds, patience, candidates: [options] };
}
