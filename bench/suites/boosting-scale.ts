import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { LargeFit } from '../support/large-fit.js';
import { median, type BenchOptions, type Comparison } from '../support/suite.js';
import { runTrainingPeer } from '../support/training-peers.js';

const THREADS = 2;
const WORK = `Boosting on 10M × 28, ${THREADS} threads, one run`;

const gigabytes = (bytes: number): string => `${(bytes / 1e9).toFixed(2)} GB`;

/** In a process of its own, so that the peak memory is this work's alone. */
function fitInChild(millionsOfRows: number, scratch = ''): LargeFit {
  const script = fileURLToPath(new URL('../support/large-fit.js', import.meta.url));
  const args = [script, String(millionsOfRows), String(THREADS), scratch];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' })) as LargeFit;
}

export default function* boostingScale({ scratch, repeats }: BenchOptions): Iterable<Comparison> {
  const smallSeconds = median(Array.from({ length: repeats }, () => fitInChild(1).seconds));
  const large = fitInChild(10, scratch);
  yield {
    work: `${WORK}: time`,
    ours: `${large.seconds.toPrecision(3)} s, AUC ${large.quality.toFixed(4)}`,
    peer: `our 1M × 28, ${smallSeconds.toPrecision(3)} s`,
    ratio: `${(large.seconds / smallSeconds).toFixed(1)}× the time`,
  };
  const { peakBytes } = runTrainingPeer<{ peakBytes: number }>('trees.py', ['LightGBM briefly', large.folder, THREADS]);
  yield {
    work: `${WORK}: peak memory, the table's 2.3 GB included`,
    ours: gigabytes(large.peakBytes),
    peer: `LightGBM, within its first 5 trees, ${gigabytes(peakBytes)}`,
    ratio: `${(large.peakBytes / peakBytes).toFixed(2)}× the memory`,
  };
  yield {
    work: `${WORK}: the last tree's leaf values`,
    ours: `largest error ${large.leafError.toExponential(1)}`,
    peer: `sums in double precision, largest value ${large.largestLeaf.toExponential(1)}`,
    ratio: `${((100 * large.leafError) / large.largestLeaf).toPrecision(1)}% of it`,
  };
}
