import { z } from 'zod';
import { COLUMN_TYPES } from '../table/column-schema.js';

const count = z.number().int().nonnegative();

/** Slots: under `lowest`, up to each edge in turn, over the last edge, missing. */
const numberDistribution = z
  .object({ kind: z.literal('number'), lowest: z.number(), edges: z.array(z.number()), counts: z.array(count) })
  .refine(({ edges, counts }) => counts.length === edges.length + 3, 'There must be a count for each slot.');

/** Slots: each group of categories in turn, unseen, missing. */
const categoryDistribution = z
  .object({ kind: z.literal('category'), groups: z.array(z.array(z.string())), counts: z.array(count) })
  .refine(({ groups, counts }) => counts.length === groups.length + 2, 'There must be a count for each slot.');

const distribution = z.discriminatedUnion('kind', [numberDistribution, categoryDistribution]);

export const driftReferenceSchema = z.object({
  /** One for each of the model's observed columns, in their order. */
  features: z.array(z.object({ name: z.string(), type: z.enum(COLUMN_TYPES), ignored: z.boolean(), distribution })),
  /** Of the positive class's probability, the predicted number or, among many classes, the predicted class. */
  score: distribution,
});

export type NumberDistribution = z.infer<typeof numberDistribution>;
export type CategoryDistribution = z.infer<typeof categoryDistribution>;
export type Distribution = z.infer<typeof distribution>;

/** How a model's inputs and scores were distributed in training. */
export type DriftReference = z.infer<typeof driftReferenceSchema>;

/** A tally holds the slots of these distributions end to end. */
export function distributionsOf(reference: DriftReference): Distribution[] {
  return [...reference.features.map((feature) => feature.distribution), reference.score];
}
