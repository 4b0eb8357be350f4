import { randomForest } from '../../src/ml/learners/forest/random-forest.js';
import type { BenchOptions, Comparison } from '../support/suite.js';
import { loadPublicData, writeForPython } from '../support/training-data.js';
import { race } from '../support/tree-race.js';

export default async function* forest({ dataFolder, scratch, repeats }: BenchOptions): AsyncIterable<Comparison> {
  if (!dataFolder) return;
  const data = await loadPublicData(dataFolder, 'flights-easemytrip');
  yield race({
    work: 'Random forest, 100 trees of depth 15',
    data,
    folder: writeForPython(data, scratch),
    learner: randomForest,
    params: { trees: 100, maxDepth: 15, minRowsPerLeaf: 1, columnSample: 1 },
    peers: ['scikit-learn forest', 'LightGBM forest'],
    threads: 2,
    repeats,
  });
}
