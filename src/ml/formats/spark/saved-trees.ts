import { z } from 'zod';
import type { SavedStage } from './saved-stage.js';

const CONTINUOUS = -1;
const NO_CHILD = -1;

/** A number goes left if it is at most `values[0]`. A category goes left if it is among `values`. */
export interface SavedSplit {
  place: number;
  values: number[];
  categoryCount?: number;
}

export interface SavedNode {
  prediction: number;
  /** A classifier's weight for each class; a regressor's weight, sum and sum of squares. */
  statistics: number[];
  branch?: { split: SavedSplit; left: number; right: number };
}

export interface SavedTree {
  weight: number;
  /** By id. The root's is 0. */
  nodes: Map<number, SavedNode>;
}

const NODE_FIELDS = [
  'id',
  'prediction',
  'impurityStats',
  'leftChild',
  'rightChild',
  'split.featureIndex',
  'split.leftCategoriesOrThreshold',
  'split.numCategories',
];
const [int, numbers] = [z.int(), z.array(z.number())];
const nodeRow = z.tuple([int, int, z.number(), numbers, int, int, int, numbers, int]);

async function addNodes(stage: SavedStage, columns: string[], trees: Map<number, SavedTree>): Promise<SavedTree[]> {
  for (const row of await stage.rows('data', columns.join(), nodeRow)) {
    const [treeId, id, prediction, statistics, left, right, place, values, categoryCount] = row;
    const tree = trees.get(treeId);
    if (!tree) throw stage.damaged('has a node of no tree');
    const split = { place, values, categoryCount: categoryCount === CONTINUOUS ? undefined : categoryCount };
    tree.nodes.set(id, { prediction, statistics, branch: left === NO_CHILD ? undefined : { split, left, right } });
  }
  return [...trees.values()];
}

export function readTree(stage: SavedStage): Promise<SavedTree[]> {
  return addNodes(stage, ['0', ...NODE_FIELDS], new Map([[0, { weight: 1, nodes: new Map() }]]));
}

export async function readEnsemble(stage: SavedStage): Promise<SavedTree[]> {
  // By position, since Spark 3 and Spark 4 name these columns differently.
  const weights = await stage.rows('treesMetadata', '#1, #3', z.tuple([int, z.number()]));
  if (weights.length === 0) throw stage.damaged('has no trees');
  const trees = weights.sort(([a], [b]) => a - b).map(([id, weight]) => [id, { weight, nodes: new Map() }] as const);
  return addNodes(stage, ['treeID', ...NODE_FIELDS.map((field) => `nodeData.${field}`)], new Map(trees));
}
