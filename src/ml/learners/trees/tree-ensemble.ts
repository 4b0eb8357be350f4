import { z } from 'zod';
import { messageOf, Refusal } from '../../../common/refusal.js';
import { LINKS, type Link } from '../link.js';
import { derivationSchema, derivedCount, type DerivedFeatures, isSound } from './derived-features.js';
import { nativeTrees, type FittedTrees } from './native-trees.js';

export const LEAF = -1;
export const MISSING_GOES_LEFT = 1;
export const CATEGORY_SPLIT = 2;

/**
 * Raw score = `base` + the sum of the leaves reached; a forest's leaves are already divided by its size.
 * Node arrays hold all trees end to end. A tree's root comes first, and children come after their parent.
 */
export interface TreeEnsemble extends Partial<DerivedFeatures> {
  kind: 'trees';
  link: Link;
  /** Counts the derived features too. */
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

/** Far more than any table has; explaining allocates for each feature. */
const MOST_FEATURES = 2 ** 24;
/** The scoring kernel's limit. */
const MOST_SET_WORDS = 2 ** 26;

export function hasDerivedFeatures(ensemble: TreeEnsemble): ensemble is TreeEnsemble & DerivedFeatures {
  return ensemble.derivations !== undefined;
}

export function trainedEnsemble(trees: FittedTrees['trees'], link: Link): TreeEnsemble {
  if (trees.categorySets.length <= MOST_SET_WORDS) return { kind: 'trees', link, ...trees };
  throw new Refusal(
    'modelTooLarge',
    'The trees hold too many sets of categories to be served. ' +
      'Use fewer or smaller trees, or leave out the column with the most categories.',
  );
}

export const treeEnsembleSchema = z
  .strictObject({
    kind: z.literal('trees'),
    link: z.enum(LINKS),
    featureCount: z.int().min(0).max(MOST_FEATURES),
    outputs: z.int().min(1),
    base: z.instanceof(Float64Array),
    leafWidth: z.int().min(1),
    roots: z.instanceof(Int32Array),
    treeOutputs: z.instanceof(Int32Array),
    features: z.instanceof(Int32Array),
    children: z.instanceof(Int32Array),
    thresholds: z.instanceof(Float64Array),
    flags: z.instanceof(Uint8Array),
    covers: z.instanceof(Float32Array),
    leafValues: z.instanceof(Float64Array),
    categorySets: z.instanceof(Uint32Array),
    derivations: z.array(derivationSchema).optional(),
    lookupKeys: z.instanceof(Float64Array).optional(),
    lookupValues: z.instanceof(Float32Array).optional(),
  })
  .refine(
    (ensemble) => isSound(ensemble, ensemble.featureCount - derivedCount(ensemble)),
    'the derived features do not fit',
  )
  .superRefine((ensemble, context) => {
    try {
      nativeTrees.checkEnsemble(ensemble);
    } catch (error) {
      context.addIssue(messageOf(error));
    }
  });
