import type { Link } from '../predictor.js';

/**
 * Raw score = intercept + one term for each feature, on the original scale.
 * A number feature has two places: its slope, then the term used when it is missing.
 * A category feature has a place for each category, then one for no category.
 */
export interface LinearPredictor {
  kind: 'linear';
  link: Link;
  outputs: number;
  intercepts: Float64Array;
  /** For each feature, how many categories it has, or -1 for a number. */
  categoryCounts: Int32Array;
  /** At `place * outputs + output`. */
  coefficients: Float64Array;
  /** Each feature's mean term over the training rows, at `feature * outputs + output`. Explanations start from it. */
  meanTerms: Float64Array;
}
