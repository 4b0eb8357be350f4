import { loadAddon } from '../../native.js';
import type { FeatureColumn } from '../learner.js';
import type { Family } from './family.js';

export interface GlmRequest {
  columns: readonly FeatureColumn[];
  labels: Float64Array;
  weights: Float64Array | undefined;
  offsetFeature: number | undefined;
  link: Family['link'];
  variancePower: number;
  outputs: number;
  /** The objective is the mean half deviance + `l1` × Σ|b| + `l2` / 2 × Σb², with b the standardised coefficients. */
  l1: number;
  l2: number;
  /** Whether features are standardised by their sample deviation, or else by their population deviation. */
  sampleDeviation: boolean;
  fitIntercept: boolean;
  maxIterations: number;
  threads: number;
  onProgress: (fraction: number) => void;
}

/** The arrays are laid out as in a `LinearPredictor`. */
export interface GlmFit {
  intercepts: Float64Array;
  coefficients: Float64Array;
  meanTerms: Float64Array;
  /** The variance of each feature's term over the training rows, laid out as `meanTerms`. */
  termVariances: Float64Array;
  /** The mean half deviance at the start and after each step. */
  losses: Float64Array;
  converged: boolean;
}

export function fitGlm(request: GlmRequest): GlmFit {
  return loadAddon<{ fitGlm: typeof fitGlm }>('linear').fitGlm(request);
}
