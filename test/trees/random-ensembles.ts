import { seededRandom } from '../../src/common/random.js';
import { CATEGORY_SPLIT, LEAF, type TreeEnsemble } from '../../src/ml/learners/trees/tree-ensemble.js';
import { times } from './problems.js';

/** Rows draw on the same values as thresholds, so that many fall exactly on one. */
const THRESHOLDS = [
  -Infinity,
  -1e300,
  -1,
  -0,
  0,
  5e-324,
  0.1,
  0.1 + 2 ** -56,
  1,
  2,
  31,
  32,
  64,
  95,
  96,
  1e10,
  Infinity,
];

export interface EnsembleShape {
  seed: number;
  trees: number;
  leaves: number;
  featureCount: number;
  outputs: number;
  wideLeaves: boolean;
}

/** Trees of every legal form: any feature may be split either way, and some nodes saw no rows. */
export function randomEnsemble({
  seed,
  trees,
  leaves,
  featureCount,
  outputs,
  wideLeaves,
}: EnsembleShape): TreeEnsemble {
  const random = seededRandom(seed);
  const below = (limit: number) => Math.floor(random() * limit);
  const leafWidth = wideLeaves ? outputs : 1;
  const nodes: { feature: number; child: number; threshold: number; flags: number }[] = [];
  const sets: number[] = [];
  const addLeaf = () => nodes.push({ feature: LEAF, child: 0, threshold: 0, flags: 0 }) - 1;
  const roots = times(trees, (tree) => {
    const open = [addLeaf()];
    const root = open[0];
    for (let splits = tree === 0 ? leaves - 1 : below(leaves); splits > 0; splits--) {
      const [node] = open.splice(below(open.length), 1);
      const [flags, words] = [below(4), below(4)];
      const threshold = flags & CATEGORY_SPLIT ? sets.length : THRESHOLDS[below(THRESHOLDS.length)];
      if (flags & CATEGORY_SPLIT) sets.push(words, ...times(words, () => below(2 ** 32)));
      nodes[node] = { feature: below(featureCount), child: nodes.length, threshold, flags };
      open.push(addLeaf(), addLeaf());
    }
    return root;
  });
  let leafCount = 0;
  const children = Int32Array.from(nodes, ({ feature, child }) => (feature === LEAF ? leafWidth * leafCount++ : child));
  return {
    kind: 'trees',
    link: 'identity',
    featureCount,
    outputs,
    leafWidth,
    children,
    base: Float64Array.from(times(outputs, random)),
    roots: Int32Array.from(roots),
    treeOutputs: Int32Array.from(roots, () => (wideLeaves ? 0 : below(outputs))),
    features: Int32Array.from(nodes, ({ feature }) => feature),
    thresholds: Float64Array.from(nodes, ({ threshold }) => threshold),
    flags: Uint8Array.from(nodes, ({ flags }) => flags),
    covers: Float32Array.from(nodes, () => below(6)),
    leafValues: Float64Array.from(times(leafWidth * leafCount, () => random() - 0.5)),
    categorySets: Uint32Array.from(sets),
  };
}

export function randomRows(seed: number, count: number, featureCount: number) {
  const random = seededRandom(seed + 1);
  const values = [NaN, NaN, ...THRESHOLDS, ...times(10, () => Math.floor(random() * 100))];
  return times(count, () => times(featureCount, () => values[Math.floor(random() * values.length)]));
}
