import { z } from 'zod';
import { dateParts } from './date-parts.js';
import { dropDuplicates } from './drop-duplicates.js';
import { duration } from './duration.js';
import { aggregateEvents } from './events/aggregate-events.js';
import { expression } from './expression.js';
import { extract } from './extract.js';
import { fillMissing } from './fill-missing.js';
import { filter } from './filter.js';
import { mapValues } from './map-values.js';
import { oneHotEncoder } from './one-hot-encoder.js';
import type { Field, Fields } from './field.js';
import type { ColumnStage, Stage } from './stage.js';
import { standardScaler } from './standard-scaler.js';
import { stringIndexer } from './string-indexer.js';
import { vectorAssembler } from './vector-assembler.js';

const STAGES = [
  stringIndexer,
  oneHotEncoder,
  standardScaler,
  vectorAssembler,
  fillMissing,
  mapValues,
  extract,
  duration,
  dateParts,
  expression,
  filter,
  dropDuplicates,
  aggregateEvents,
];

type Registered = (typeof STAGES)[number];
type NonEmpty<Item> = [Item, ...Item[]];

export const stageOptionsSchema = z.discriminatedUnion(
  'type',
  STAGES.map(({ options }) => options) as NonEmpty<Registered['options']>,
);

export const fittedStageSchema = z.discriminatedUnion(
  'type',
  STAGES.map(({ step }) => step) as NonEmpty<Registered['step']>,
);

/** A stage as a definition gives it. */
export type StageOptions = z.output<typeof stageOptionsSchema>;

/** Plain data, made by fitting. A stage with several outputs becomes one of these for each. */
export type FittedStage = z.output<typeof fittedStageSchema>;

/** A fitted stage that makes a column, rather than changing the rows. */
export type ColumnStep = Extract<FittedStage, { output: string }>;

const STAGE_OF_TYPE = new Map(STAGES.map((stage) => [stage.options.shape.type.value, stage as unknown as Stage]));

export function stageOfType(type: StageOptions['type']): Stage {
  return STAGE_OF_TYPE.get(type)!;
}

export const isColumnStep = (step: FittedStage): step is ColumnStep => 'output' in step;

export function deriveField(step: ColumnStep, fields: Fields): Field {
  return (stageOfType(step.type) as ColumnStage).derive(step, fields);
}
