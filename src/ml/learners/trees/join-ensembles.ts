import { CATEGORY_SPLIT, LEAF, type TreeEnsemble } from './tree-ensemble.js';

type Numbers = Float64Array | Float32Array | Int32Array | Uint32Array | Uint8Array;

function joined<Values extends Numbers>(first: Values, second: Values): Values {
  const both = new (first.constructor as new (length: number) => Values)(first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}

/** One ensemble whose outputs are the first's and then the second's. Both read the same features, and have one value in a leaf. */
export function joinEnsembles(first: TreeEnsemble, second: TreeEnsemble): TreeEnsemble {
  const nodes = first.features.length;
  const movedChild = (child: number, node: number): number =>
    child + (second.features[node] === LEAF ? first.leafValues.length : nodes);
  const movedSet = (threshold: number, node: number): number =>
    second.flags[node] & CATEGORY_SPLIT ? threshold + first.categorySets.length : threshold;
  return {
    ...first,
    outputs: first.outputs + second.outputs,
    base: joined(first.base, second.base),
    roots: joined(
      first.roots,
      second.roots.map((root) => root + nodes),
    ),
    treeOutputs: joined(
      first.treeOutputs,
      second.treeOutputs.map((output) => output + first.outputs),
    ),
    features: joined(first.features, second.features),
    children: joined(first.children, second.children.map(movedChild)),
    thresholds: joined(first.thresholds, second.thresholds.map(movedSet)),
    flags: joined(first.flags, second.flags),
    covers: joined(first.covers, second.covers),
    leafValues: joined(first.leafValues, second.leafValues),
    categorySets: joined(first.categorySets, second.categorySets),
  };
}
