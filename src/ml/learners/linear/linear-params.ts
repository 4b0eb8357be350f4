import { z } from 'zod';

const FAMILIES = ['gaussian', 'binomial', 'multinomial', 'poisson', 'gamma', 'tweedie'] as const;
export type FamilyName = (typeof FAMILIES)[number];

export const linearParams = z.strictObject({
  family: z
    .enum(FAMILIES)
    .optional()
    .describe('How the label is distributed. By default gaussian, binomial or multinomial, from the task.'),
  variancePower: z
    .number()
    .min(0)
    .max(10)
    .refine((power) => power === 0 || power >= 1, 'No tweedie distribution has a power between 0 and 1')
    .optional()
    .describe('For the tweedie family: 0, or from 1 (poisson) through 2 (gamma) upwards. The default is 1.5.'),
  regParam: z
    .number()
    .min(0)
    .max(1e12)
    .default(0)
    .describe('Strength of the penalty on the standardised coefficients.'),
  elasticNet: z.number().min(0).max(1).default(0).describe('Share of the penalty that is L1: 0 is ridge, 1 is lasso.'),
  fitIntercept: z.boolean().default(true).describe('Whether the model has a constant term.'),
  maxIterations: z.int().min(1).max(10_000).default(100).describe('The most Newton steps to take.'),
  offset: z
    .string()
    .min(1)
    .optional()
    .describe('A number column added to the raw score as it is, such as the logarithm of exposure.'),
});

export type LinearParams = z.infer<typeof linearParams>;
