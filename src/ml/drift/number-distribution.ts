import { seededRandom } from '../../common/random.js';
import type { NumberDistribution } from './drift-reference.js';

/** The sampling error of this many rows adds about 0.001 to a PSI. */
const SAMPLE_ROWS = 10_000;
const MOST_BINS = 10;
export const FEWEST_ROWS_IN_BIN = 50;

export function sampleOf(values: Float64Array): Float64Array {
  if (values.length <= SAMPLE_ROWS) return values;
  const random = seededRandom(values.length);
  const stride = values.length / SAMPLE_ROWS;
  const sample = new Float64Array(SAMPLE_ROWS);
  for (let index = 0; index < SAMPLE_ROWS; index++) sample[index] = values[Math.floor((index + random()) * stride)];
  return sample;
}

/** Bins of about equal weight. A value that fills a bin alone gets its own, so that a move away from it shows. */
export function describeNumbers(sample: Float64Array): NumberDistribution {
  const sorted = sample.filter(Number.isFinite).sort();
  const rowsInBin = Math.max(sorted.length / MOST_BINS, Math.min(FEWEST_ROWS_IN_BIN, sorted.length / 2));
  const edges: number[] = [];
  const counts: number[] = [];
  let binStart = 0;
  const closeBin = (end: number): void => {
    if (end === binStart) return;
    edges.push(sorted[end - 1]);
    counts.push(end - binStart);
    binStart = end;
  };
  for (let start = 0, end = 0; start < sorted.length; start = end) {
    while (sorted[end] === sorted[start]) end++;
    if (end - start >= rowsInBin) closeBin(start);
    if (end - binStart >= rowsInBin) closeBin(end);
  }
  closeBin(sorted.length);
  return { kind: 'number', lowest: sorted[0] ?? 0, edges, counts: [0, ...counts, 0, sample.length - sorted.length] };
}
