import { z } from 'zod';

const origin = {
  /** A column after the last stage. */
  column: z.string(),
  /** Which part of it, if it is a vector. A one-hot block is one part. */
  part: z.int().min(0).optional(),
  /** The column that a person knows it by. */
  source: z.string(),
};

export const featureSpecSchema = z.discriminatedUnion('kind', [
  z.strictObject({ ...origin, kind: z.literal('number') }),
  /** Text, coded by its position in `categories`. */
  z.strictObject({ ...origin, kind: z.literal('category'), categories: z.array(z.string()) }),
  /** A value that is a code already. From `count` on it is no category. */
  z.strictObject({ ...origin, kind: z.literal('index'), count: z.int().min(0) }),
]);

/** How one column of a learner's matrix is made. */
export type FeatureSpec = z.output<typeof featureSpecSchema>;
