import type { Link } from '../predictor.js';

export const LEAF = -1;
export const MISSING_GOES_LEFT = 1;
export const CATEGORY_SPLIT = 2;

/**
 * Raw score = `base` + the sum of the leaves reached; a forest's leaves are already divided by its size.
 * Node arrays hold all trees end to end. A tree's root comes first, and children come after their parent.
 */
export interface TreeEnsemble {
  kind: 'trees';
  link: Link;
  featureCount: number;
  outputs: number;
  base: Float64Array;
  /** Values in a leaf: 1, or `outputs` when each tree votes for every class. */
  leafWidth: number;
  /** For each tree, its root node. */
  roots: Int32Array;
  /** For each tree, the first output that its leaves add to. */
  treeOutputs: Int32Array;
  /** For each node, the feature that it tests, or `LEAF`. */
  features: Int32Array;
  /** For a split, its left child, with the right child next to it. For a leaf, its first place in `leafValues`. */
  children: Int32Array;
  /** A number goes left if it is at most this. In a category split, the set's place in `categorySets`. */
  thresholds: Float64Array;
  /** `MISSING_GOES_LEFT` and `CATEGORY_SPLIT`. */
  flags: Uint8Array;
  /** For each node, the weight of the training rows that reached it. */
  covers: Float32Array;
  leafValues: Float64Array;
  /** Each set is a count of 32-bit words, then those words. A code goes left if its bit is set. */
  categorySets: Uint32Array;
}
