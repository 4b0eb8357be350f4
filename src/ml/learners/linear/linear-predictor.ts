import { z } from 'zod';
import { LINKS, type Link, type PowerLink } from '../link.js';

/** In `categoryCounts`. */
export const NUMBER_FEATURE = -1;

/**
 * Raw score = intercept + one term for each feature, on the original scale.
 * A number feature has two places: its slope, then the term used when it is missing.
 * A category feature has a place for each category, then one for no category.
 */
export interface LinearPredictor {
  kind: 'linear';
  link: Link | PowerLink;
  outputs: number;
  intercepts: Float64Array;
  /** For each feature, how many categories it has, or `NUMBER_FEATURE`. */
  categoryCounts: Int32Array;
  /** At `place * outputs + output`. */
  coefficients: Float64Array;
  /** Each feature's mean term over the training rows, at `feature * outputs + output`. Explanations start from it. */
  meanTerms: Float64Array;
}

/** Each feature's first place, and then the number of places. */
export function firstPlaces(categoryCounts: Int32Array): number[] {
  const places = [0];
  for (const count of categoryCounts)
    places.push(places[places.length - 1] + (count === NUMBER_FEATURE ? 2 : count + 1));
  return places;
}

function hasMatchingSizes({
  link,
  outputs,
  intercepts,
  categoryCounts,
  coefficients,
  meanTerms,
}: LinearPredictor): boolean {
  return (
    (link === 'softmax' ? outputs > 1 : outputs === 1) &&
    intercepts.length === outputs &&
    categoryCounts.every((count) => count >= NUMBER_FEATURE) &&
    coefficients.length === firstPlaces(categoryCounts)[categoryCounts.length] * outputs &&
    meanTerms.length === categoryCounts.length * outputs
  );
}

const finiteNumbers = z
  .instanceof(Float64Array)
  .refine((values) => values.every(Number.isFinite), { message: 'must be finite', abort: true });

export const linearPredictorSchema = z
  .strictObject({
    kind: z.literal('linear'),
    link: z.union([z.enum(LINKS), z.strictObject({ power: z.number() })]),
    outputs: z.int().min(1),
    intercepts: finiteNumbers,
    categoryCounts: z.instanceof(Int32Array),
    coefficients: finiteNumbers,
    meanTerms: finiteNumbers,
  })
  .refine(hasMatchingSizes, 'the coefficients do not match the features and outputs');
