import { type Distribution, distributionsOf, type DriftReference } from './drift-reference.js';

export const DRIFT_THRESHOLD = 0.25;
export const FEWEST_RECORDS = 500;
const LEAST_SMOOTHING = 1e-4;

export interface Shift {
  /** Null without records. */
  psi: number | null;
  drifted: boolean;
}

export interface FeatureDrift extends Shift {
  name: string;
  ignored: boolean;
  missingRate: number;
  unseenRate: number;
}

export interface Drift {
  drifted: boolean;
  features: FeatureDrift[];
  score: Shift;
}

const sum = (counts: readonly number[]): number => counts.reduce((total, count) => total + count, 0);

export function sharesOf(counts: readonly number[]): number[] {
  const total = sum(counts);
  return counts.map((count) => (total === 0 ? 0 : count / total));
}

/** The population stability index. Half a training row is added to both sides of each bin, which keeps it finite. */
function stabilityIndex(expected: readonly number[], actual: readonly number[]): number {
  const smoothing = Math.max(LEAST_SMOOTHING, 0.5 / Math.max(1, sum(expected)));
  const [before, after] = [sharesOf(expected), sharesOf(actual)];
  return sum(
    after.map((share, bin) => (share - before[bin]) * Math.log((share + smoothing) / (before[bin] + smoothing))),
  );
}

function shiftOf(distribution: Distribution, counts: readonly number[]): Shift {
  const records = sum(counts);
  if (records === 0) return { psi: null, drifted: false };
  const psi = stabilityIndex(distribution.counts, counts);
  return { psi, drifted: records >= FEWEST_RECORDS && psi > DRIFT_THRESHOLD };
}

/** The counts of each feature, then those of the score. An empty tally gives zeros. */
export function splitTally(reference: DriftReference, tally: readonly number[]): number[][] {
  let slot = 0;
  return distributionsOf(reference).map(({ counts }) => counts.map(() => tally[slot++] ?? 0));
}

export function measureDrift(reference: DriftReference | null, tally: readonly number[]): Drift {
  if (!reference) return { drifted: false, features: [], score: { psi: null, drifted: false } };
  const counts = splitTally(reference, tally);
  const features = reference.features.map(({ name, ignored, distribution }, index) => {
    const [unseen, missingRate] = sharesOf(counts[index]).slice(-2);
    const unseenRate = distribution.kind === 'category' ? unseen : 0;
    return { name, ...shiftOf(distribution, counts[index]), ignored, missingRate, unseenRate };
  });
  const score = shiftOf(reference.score, counts[features.length]);
  const moved = features.filter((feature) => feature.drifted);
  // The score follows the inputs. Where only ignored ones moved, it would ring the alarm on their behalf.
  const drifted = moved.length > 0 ? moved.some((feature) => !feature.ignored) : score.drifted;
  return { drifted, features, score };
}
