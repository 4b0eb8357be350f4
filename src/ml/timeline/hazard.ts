import { z } from 'zod';
import type { Predictor } from '../learners/predictor.js';

/*
 * A case's life is cut into stretches, and in each it has one daily hazard: the rate at which open cases turn positive.
 * Its chance over any days is 1 − exp(−the sum of their hazards). So the chance never rises as days pass, and the
 * chances for consecutive periods multiply out to the chance for the whole.
 */

const bandStarts = z
  .array(z.int().min(0))
  .min(1)
  .max(100)
  .refine((starts) => starts.every((start, band) => (band === 0 ? start === 0 : start > starts[band - 1])));

export const baselineSchema = z
  .strictObject({
    /** The first value of each band. A stretch lies in one band of days left, and in one of days since opening. */
    daysLeft: bandStarts,
    ages: bandStarts,
    /** The daily hazard of all training cases in each pair of bands. */
    rates: z.array(z.number().positive()),
  })
  .refine(({ daysLeft, ages, rates }) => rates.length === daysLeft.length * ages.length);

export type Baseline = z.output<typeof baselineSchema>;
export type Bands = Omit<Baseline, 'rates'>;

/** Bands are narrow where hazards change quickly: just after opening, and just before the due day. */
export const BANDS: Bands = {
  daysLeft: [0, 1, 2, 4, 8, 15, 31, 61, 91, 181, 366, 731],
  ages: [0, 1, 8],
};

/** The days from `start` to `end`, both included. */
export interface Stretch {
  start: number;
  end: number;
  /** Its place in the baseline's `rates`. */
  cell: number;
}

export function bandOf(starts: readonly number[], value: number): number {
  let band = 0;
  while (band + 1 < starts.length && starts[band + 1] <= value) band++;
  return band;
}

/** The whole stretches that hold a case's days from `from` to `to`, in order. */
export function stretchesOf({ daysLeft, ages }: Bands, opened: number, due: number, from: number, to = due): Stretch[] {
  const stretches: Stretch[] = [];
  for (let day = from; day <= to;) {
    const [left, age] = [bandOf(daysLeft, due - day), bandOf(ages, day - opened)];
    const start = Math.max(opened + ages[age], due + 1 - (daysLeft[left + 1] ?? Infinity));
    const end = Math.min(due - daysLeft[left], opened - 1 + (ages[age + 1] ?? Infinity));
    stretches.push({ start, end, cell: left * ages.length + age });
    day = end + 1;
  }
  return stretches;
}

/** What the predictor is told of a stretch, after the case's own features. Logarithms suit a linear model. */
export const TIME_FEATURES = [
  { name: 'log(1 + days left)', value: (start: number, _opened: number, due: number) => Math.log1p(due - start) },
  { name: 'log(1 + days open)', value: (start: number, opened: number) => Math.log1p(start - opened) },
  { name: 'log(1 + days in all)', value: (_start: number, opened: number, due: number) => Math.log1p(due - opened) },
] as const;

/** The name under which explanations and importances show the time left. */
export const TIME_LEFT = 'timeLeft';

/** The predictor's outputs for a stretch. Only boosted trees have the second. */
export const RATE_OUTPUT = 0;
export const OUTCOME_OUTPUT = 1;

/** The outcome's trees answer the very question that is asked, so they count double. */
export const OUTCOME_WEIGHT = 2 / 3;
/** The outcome's trees may move a stretch's hazard by this factor. Beyond it, their differences are mostly noise. */
const MOST_CORRECTION = 3;
/** A forest answers with the ratio itself, which is 0 in a leaf without positives. */
const LEAST_RATIO = 0.01;
const LARGEST_LOG_RATIO = 30;

type Outputs = Pick<Predictor, 'link' | 'outputs'>;

/** The logarithm of the ratio of a stretch's hazard to the baseline's. */
export function logRatioOf({ link }: Outputs, rawScore: number): number {
  return link === 'identity' ? Math.log(Math.max(rawScore, LEAST_RATIO)) : Math.min(rawScore, LARGEST_LOG_RATIO);
}

/**
 * The summed hazard of each of a case's remaining stretches, from their raw scores, which begin at `offset`. With two
 * outputs, the hazard from each stretch to the due day is a mean of what the rates add up to and what the outcome implies.
 */
export function hazardsOf(
  { rates }: Baseline,
  predictor: Outputs,
  stretches: readonly Stretch[],
  rawScores: Float64Array,
  offset: number,
): number[] {
  const hazards = new Array<number>(stretches.length);
  let [byRates, blended] = [0, 0];
  for (let place = stretches.length - 1; place >= 0; place--) {
    const { start, end, cell } = stretches[place];
    const at = offset + place * predictor.outputs;
    let hazard = (end - start + 1) * rates[cell] * Math.exp(logRatioOf(predictor, rawScores[at + RATE_OUTPUT]));
    if (predictor.outputs > OUTCOME_OUTPUT) {
      byRates += hazard;
      const byOutcome = Math.log1p(Math.exp(rawScores[at + OUTCOME_OUTPUT]));
      const wanted = (1 - OUTCOME_WEIGHT) * byRates + OUTCOME_WEIGHT * byOutcome - blended;
      hazard = Math.min(Math.max(wanted, hazard / MOST_CORRECTION), hazard * MOST_CORRECTION);
      blended += hazard;
    }
    hazards[place] = hazard;
  }
  return hazards;
}

/** The share of a stretch's days that lie from `from` to `to`. */
export function shareWithin({ start, end }: Stretch, from: number, to: number): number {
  return Math.max(0, Math.min(end, to) - Math.max(start, from) + 1) / (end - start + 1);
}

export function hazardWithin(
  stretches: readonly Stretch[],
  hazards: readonly number[],
  from: number,
  to: number,
): number {
  return stretches.reduce((sum, stretch, place) => sum + hazards[place] * shareWithin(stretch, from, to), 0);
}

/** Keeps a chance below 1, so that it has log-odds. */
const LARGEST_HAZARD = 20;

export const chanceOf = (hazard: number): number => -Math.expm1(-Math.min(hazard, LARGEST_HAZARD));
export const logOddsOf = (hazard: number): number => Math.log(Math.expm1(Math.min(hazard, LARGEST_HAZARD)));
