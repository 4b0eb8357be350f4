import type { FeatureMatrix } from '../learner.js';
import type { CompiledPredictor } from '../predictor.js';
import { nativeTrees } from './native-trees.js';
import type { TreeEnsemble } from './tree-ensemble.js';

/** The native side keeps a copy of its own, which is freed when the result is collected. */
export function compileTreeEnsemble(ensemble: TreeEnsemble): CompiledPredictor {
  return new nativeTrees.CompiledTrees(ensemble);
}

export function scoreTreeMatrix(ensemble: TreeEnsemble, matrix: FeatureMatrix, threads: number): Float64Array {
  return nativeTrees.scoreMatrix(ensemble, matrix, threads);
}
