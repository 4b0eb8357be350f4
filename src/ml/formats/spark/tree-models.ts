import { z } from 'zod';
import { LEAF, type TreeEnsemble } from '../../learners/trees/tree-ensemble.js';
import type { EstimatorContext, EstimatorReader } from './estimator.js';
import { checkWidth } from './feature-stages.js';
import type { SavedStage } from './saved-stage.js';
import { readEnsemble, readTree, type SavedNode, type SavedTree } from './saved-trees.js';
import { type Split, SplitTranslator } from './tree-splits.js';

interface LeafRule {
  link: 'identity' | 'logit';
  outputs: number;
  valuesOf: (leaf: SavedNode, tree: SavedTree) => number[];
  coverOf: (node: SavedNode) => number;
}

interface FlatNode extends Split {
  child: number;
  cover: number;
}

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/** Breadth first, which puts siblings side by side. Each node is taken once, so a cycle ends in an error. */
function* walk(stage: SavedStage, { nodes }: SavedTree): Generator<{ node: SavedNode; leftChild: number }> {
  const ids = [0];
  for (const id of ids) {
    const node = nodes.get(id);
    if (!node) throw stage.damaged('has a tree whose nodes do not fit together');
    nodes.delete(id);
    yield { node, leftChild: ids.length };
    if (node.branch) ids.push(node.branch.left, node.branch.right);
  }
}

function toEnsemble(context: EstimatorContext, trees: readonly SavedTree[], rule: LeafRule): TreeEnsemble {
  const { stage, places, features } = context;
  checkWidth(stage, places, stage.params({ numFeatures: z.int() }).numFeatures);
  // An input that no tree splits on is still one of the model's.
  for (const place of places) features.positionOf(place);
  const splits = new SplitTranslator(context);
  const nodes: FlatNode[] = [];
  const leafValues: number[] = [];
  const roots = Int32Array.from(trees, (tree) => {
    const root = nodes.length;
    for (const { node, leftChild } of walk(stage, tree)) {
      const cover = rule.coverOf(node);
      if (node.branch) {
        nodes.push({ ...splits.translate(node.branch.split), child: root + leftChild, cover });
      } else {
        nodes.push({ feature: LEAF, threshold: 0, flags: 0, child: leafValues.length, cover });
        leafValues.push(...rule.valuesOf(node, tree));
      }
    }
    return root;
  });
  return {
    kind: 'trees',
    link: rule.link,
    featureCount: features.specs.length,
    outputs: rule.outputs,
    base: new Float64Array(rule.outputs),
    leafWidth: rule.outputs,
    roots,
    treeOutputs: new Int32Array(trees.length),
    features: Int32Array.from(nodes, (node) => node.feature),
    children: Int32Array.from(nodes, (node) => node.child),
    thresholds: Float64Array.from(nodes, (node) => node.threshold),
    flags: Uint8Array.from(nodes, (node) => node.flags),
    covers: Float32Array.from(nodes, (node) => node.cover),
    leafValues: Float64Array.from(leafValues),
    categorySets: Uint32Array.from(splits.categorySets),
  };
}

function weightedSum(link: LeafRule['link'], factor: number): LeafRule {
  return {
    link,
    outputs: 1,
    valuesOf: (leaf, tree) => [factor * tree.weight * leaf.prediction],
    coverOf: (node) => node.statistics[0],
  };
}

function classShares({ task, classOrder }: EstimatorContext, treeCount: number): LeafRule {
  const scored = task === 'binary' ? classOrder.slice(1) : classOrder;
  return {
    link: 'identity',
    outputs: scored.length,
    valuesOf: ({ statistics }) => {
      const total = sum(statistics) || 1;
      return scored.map((index) => statistics[index] / total / treeCount);
    },
    coverOf: (node) => sum(node.statistics),
  };
}

type TreeSource = (stage: SavedStage) => Promise<SavedTree[]>;

const averagedClassifier = (source: TreeSource): EstimatorReader => ({
  classes: (stage) => ({ count: stage.params({ numClasses: z.int() }).numClasses, votes: true }),
  async read(context) {
    const trees = await source(context.stage);
    return toEnsemble(context, trees, classShares(context, trees.length));
  },
});

const averagedRegressor = (source: TreeSource): EstimatorReader => ({
  async read(context) {
    const trees = await source(context.stage);
    return toEnsemble(context, trees, weightedSum('identity', 1 / trees.length));
  },
});

export const forestClassifier = averagedClassifier(readEnsemble);
export const treeClassifier = averagedClassifier(readTree);
export const forestRegressor = averagedRegressor(readEnsemble);
export const treeRegressor = averagedRegressor(readTree);

export const boostedClassifier: EstimatorReader = {
  classes: () => ({ count: 2 }),
  async read(context) {
    // Spark's trees add up to half the log-odds of its class 1.
    const factor = context.classOrder[1] === 1 ? 2 : -2;
    return toEnsemble(context, await readEnsemble(context.stage), weightedSum('logit', factor));
  },
};

export const boostedRegressor: EstimatorReader = {
  read: async (context) => toEnsemble(context, await readEnsemble(context.stage), weightedSum('identity', 1)),
};
