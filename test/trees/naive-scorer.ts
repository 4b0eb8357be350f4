import {
  CATEGORY_SPLIT,
  LEAF,
  MISSING_GOES_LEFT,
  type TreeEnsemble,
} from '../../src/ml/learners/trees/tree-ensemble.js';
import { sum, times } from './problems.js';

function goesLeft({ flags, thresholds, categorySets }: TreeEnsemble, node: number, value: number) {
  if (Number.isNaN(value)) return (flags[node] & MISSING_GOES_LEFT) !== 0;
  if (!(flags[node] & CATEGORY_SPLIT)) return value <= thresholds[node];
  const [set, word] = [thresholds[node], Math.floor(value / 32)];
  return word >= 0 && word < categorySets[set] && ((categorySets[set + 1 + word] >>> (value % 32)) & 1) === 1;
}

const childFor = (trees: TreeEnsemble, node: number, row: number[]) =>
  trees.children[node] + (goesLeft(trees, node, row[trees.features[node]]) ? 0 : 1);

export function leafReached(trees: TreeEnsemble, node: number, row: number[]): number {
  return trees.features[node] === LEAF ? node : leafReached(trees, childFor(trees, node, row), row);
}

export function naiveScores(trees: TreeEnsemble, row: number[]) {
  const scores = [...trees.base];
  trees.roots.forEach((root, tree) => {
    const first = trees.children[leafReached(trees, root, row)];
    for (let place = 0; place < trees.leafWidth; place++) {
      scores[trees.treeOutputs[tree] + place] += trees.leafValues[first + place];
    }
  });
  return scores;
}

/** The score expected when only the features whose bits are set in `known` can be seen. */
function expectedScore(trees: TreeEnsemble, row: number[], output: number, known: number) {
  const below = (node: number, place: number): number => {
    const left = trees.children[node];
    if (trees.features[node] === LEAF) return trees.leafValues[left + place];
    if (known & (1 << trees.features[node])) return below(childFor(trees, node, row), place);
    const cover = trees.covers[left] + trees.covers[left + 1];
    const share = cover > 0 ? trees.covers[left] / cover : 0.5;
    return share * below(left, place) + (1 - share) * below(left + 1, place);
  };
  const parts = Array.from(trees.roots, (root, tree) => {
    const place = output - trees.treeOutputs[tree];
    return place >= 0 && place < trees.leafWidth ? below(root, place) : 0;
  });
  return trees.base[output] + sum(parts);
}

const factorial = (count: number): number => (count <= 1 ? 1 : count * factorial(count - 1));

/** Shapley values by their definition, over every subset of the features. */
export function bruteForceShapley(trees: TreeEnsemble, row: number[], output: number) {
  const count = trees.featureCount;
  const worth = times(2 ** count, (known) => expectedScore(trees, row, output, known));
  const gainFrom = (feature: number, known: number) => {
    const size = known.toString(2).replaceAll('0', '').length;
    const orders = (factorial(size) * factorial(count - size - 1)) / factorial(count);
    return orders * (worth[known | (1 << feature)] - worth[known]);
  };
  return { base: worth[0], shares: times(count, (feature) => sum(worth.map((_, known) => gainFrom(feature, known)))) };
}
