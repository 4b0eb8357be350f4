import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { LinearPredictor } from '../../src/ml/learners/linear/linear-predictor.js';
import { linear } from '../../src/ml/learners/linear/linear.js';
import { type BenchOptions, type Comparison, interleave, median } from '../support/suite.js';
import { loadPublicData, testQuality, type TrainingData, writeForPython } from '../support/training-data.js';
import { runTrainingPeer } from '../support/training-peers.js';
import { timeFit } from '../support/tree-race.js';

const THREADS = 2;

/** scikit-learn's quickest way to come within 0.001% of our objective. `linear.py` computes both objectives. */
interface BestPeer {
  solver: string;
  tolerance: number;
  threads: number;
  quality: number;
  objective: number;
  ourObjective: number;
}

async function compare(data: TrainingData, regParam: number, { scratch, repeats }: BenchOptions): Promise<Comparison> {
  const folder = writeForPython(data, scratch);
  const fitOurs = (): ReturnType<typeof timeFit> => timeFit(linear, { regParam }, data.train, THREADS);
  const predictor = fitOurs().predictor as LinearPredictor;
  const fitted = { intercept: predictor.intercepts[0], coefficients: [...predictor.coefficients] };
  writeFileSync(join(folder, 'ours.json'), JSON.stringify(fitted));
  const best = runTrainingPeer<BestPeer>('linear.py', ['search', folder, regParam]);
  const fitPeer = (): { seconds: number } =>
    runTrainingPeer('linear.py', ['time', folder, regParam, best.solver, best.tolerance, best.threads]);

  const [ours, theirs] = (await interleave(repeats, [fitOurs, fitPeer])).map((fits) =>
    median(fits.map(({ seconds }) => seconds)),
  );
  const [work, metric] = data.train.task === 'binary' ? ['Logistic', 'AUC'] : ['Linear', 'R²'];
  const describe = (seconds: number, objective: number, quality: number): string =>
    `${seconds.toPrecision(3)} s, loss ${Number(objective.toPrecision(6))}, ${metric} ${quality.toFixed(4)}`;
  return {
    work: `${work} fit, one-hot ${data.name}, regParam ${regParam}, up to ${THREADS} threads`,
    ours: describe(ours, best.ourObjective, testQuality(predictor, data)),
    peer: `scikit-learn ${best.solver} ${describe(theirs, best.objective, best.quality)}`,
    ratio: `${(theirs / ours).toFixed(1)}× as fast`,
  };
}

export default async function* linearFits(options: BenchOptions): AsyncIterable<Comparison> {
  const { dataFolder } = options;
  if (!dataFolder) return;
  yield compare(await loadPublicData(dataFolder, 'H2'), 0.0001, options);
  yield compare(await loadPublicData(dataFolder, 'flights-easemytrip'), 0.01, options);
}
