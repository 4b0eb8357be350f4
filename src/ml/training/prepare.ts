import { type Notice, Refusal } from '../../common/refusal.js';
import { quote } from '../../common/wording.js';
import { hashRows } from '../evaluation/row-hashes.js';
import type { Target } from '../evaluation/scored-rows.js';
import { type RowOrder, splitRows } from '../evaluation/split.js';
import type { PipelineDefinition } from '../pipeline/definition.js';
import type { FittedStage } from '../stages/registry.js';
import { fitStages, leadingStageCount } from '../stages/run-stages.js';
import { cellAt } from '../table/cells.js';
import type { ColumnSchema } from '../table/column-schema.js';
import { selectRows, type Table } from '../table/table.js';
import { chooseFeatures } from './choose-features.js';
import { Fold } from './fold.js';
import { RowValues } from './row-values.js';
import { splitWarnings } from './split-warnings.js';
import { mayWrite } from './stage-effects.js';
import { chooseTarget, encodeLabels } from './target.js';
import { readWeights, usableRows } from './usable-rows.js';

const LEAST_ROWS = 3;
const LEAST_TRAINING_ROWS = 2;
const FOR_MORE_TRAINING_ROWS = 'Add rows, lower "split.test", or set "split" to {"type": "none"}.';

/** A dataset split, staged and checked for one pipeline. The same inputs always give the same one. */
export interface PreparedTraining {
  definition: PipelineDefinition;
  dataset: Table;
  schemas: readonly ColumnSchema[];
  /** The stages that ran before the split. */
  leadingSteps: FittedStage[];
  /** The training rows as they were at the split, for tuning to divide again. */
  trainingRows: Table;
  keepsTogether: RowOrder['keepsTogether'];
  positions: RowValues;
  /** All training rows, with the test rows held out. */
  whole: Fold;
  target: Target;
  features: string[];
  warnings: Notice[];
  stagesMs: number;
}

/** The rows that a model was tested on, and the dataset that they came from. */
export type TestSide = Pick<PreparedTraining, 'dataset' | 'leadingSteps'> & { whole: { held: Table } };

function pick(table: Table, rows: Int32Array): Table {
  return rows.length === table.rows ? table : selectRows(table, rows);
}

function checkEnoughRows(usable: number, dataset: Table, warnings: readonly Notice[]): void {
  if (usable >= LEAST_ROWS) return;
  const origin =
    usable === dataset.rows ? 'The dataset has' : `The dataset has ${dataset.rows} rows, but the pipeline keeps`;
  const causes = warnings.map(({ message }) => ` ${message}`).join('');
  const message = `${origin} only ${usable} ${usable === 1 ? 'row' : 'rows'}, too few to learn from: training needs at least ${LEAST_ROWS}.${causes}`;
  throw new Refusal('tooFewRows', message);
}

/** A row is known by its values in the dataset, whatever stages do to them. An aggregated one is known by its entity. */
function identify(dataset: Table, staged: Table, steps: readonly FittedStage[]): RowValues {
  const aggregation = steps.find((step) => step.type === 'aggregateEvents');
  return aggregation
    ? new RowValues(staged, hashRows(staged, [aggregation.by]))
    : new RowValues(dataset, hashRows(dataset, [...dataset.columns.keys()]));
}

function checkEnoughTrainingRows({ train, held }: Fold): void {
  if (train.rows >= LEAST_TRAINING_ROWS) return;
  const problem = `The split and the stages leave ${train.rows} rows to train on and ${held.rows} to test on.`;
  throw new Refusal('tooFewRows', `${problem} ${FOR_MORE_TRAINING_ROWS}`);
}

function checkTrainingSide({ label, weight }: PipelineDefinition, whole: Fold, labels: Float64Array): void {
  if (labels.every((value) => value === labels[0])) {
    const value = quote(String(cellAt(whole.labelColumn('train'), 0)));
    const problem = `Every training row has the same ${quote(label)}, ${value}; the other values fell among the test rows.`;
    throw new Refusal('oneClass', `${problem} ${FOR_MORE_TRAINING_ROWS}`, { column: label });
  }
  if (weight !== undefined) readWeights(whole.train, weight);
}

function taskWarnings({ task, label }: PipelineDefinition, whole: Fold, target: Target): Notice[] {
  if (task || target.task !== 'multiclass' || whole.labelColumn('train').type !== 'number') return [];
  const message =
    `${quote(label)} has only ${target.classes.length} values, so they were taken for classes. ` +
    'If it is a quantity, set "task" to "regression".';
  return [{ code: 'taskGuessed', message, column: label }];
}

/** Runs the stages that learn nothing, and drops the rows that no model can learn from. */
function beforeSplit(
  definition: PipelineDefinition,
  dataset: Table,
): { steps: FittedStage[]; table: Table; warnings: Notice[] } {
  const leadingCount = leadingStageCount(definition.stages);
  const { fitted, frame, warnings } = fitStages(definition.stages.slice(0, leadingCount), dataset);
  const later = definition.stages.slice(leadingCount);
  const usable = usableRows(frame, definition, (name) => !later.some((stage) => mayWrite(stage, name)));
  checkEnoughRows(usable.rows.length, dataset, usable.warnings);
  return { steps: fitted, table: pick(frame, usable.rows), warnings: [...warnings, ...usable.warnings] };
}

/** `dataset` holds every column, since all of a row's values decide its side and whether it is a duplicate. */
export function prepareTraining(
  definition: PipelineDefinition,
  dataset: Table,
  schemas: readonly ColumnSchema[],
): PreparedTraining {
  const started = performance.now();
  const { steps, table, warnings } = beforeSplit(definition, dataset);
  const hashes = identify(dataset, table, steps);
  const { train, test, order } = splitRows(table, hashes.of(table), definition.split, definition.seed);
  const trainingRows = pick(table, train);
  const whole = new Fold(definition, trainingRows, selectRows(table, test));
  checkEnoughTrainingRows(whole);

  const target = chooseTarget(definition, [whole.labelColumn('train'), whole.labelColumn('held')]);
  const labels = encodeLabels(whole.labelColumn('train'), target);
  checkTrainingSide(definition, whole, labels);
  const choice = chooseFeatures(definition, {
    frame: whole.train,
    labels,
    hashes: hashes.of(whole.train),
    classCount: target.classes.length,
    steps: [...steps, ...whole.steps],
  });
  return {
    definition,
    dataset,
    schemas,
    leadingSteps: steps,
    trainingRows,
    keepsTogether: order.keepsTogether,
    positions: new RowValues(table, order.positions),
    whole,
    target,
    features: choice.features,
    warnings: [
      ...choice.warnings,
      ...taskWarnings(definition, whole, target),
      ...splitWarnings(definition.split, whole, hashes),
      ...warnings,
      ...whole.warnings,
    ],
    stagesMs: performance.now() - started,
  };
}

export function orderOf({ keepsTogether, positions }: PreparedTraining, rows: Table): RowOrder {
  return { keepsTogether, positions: positions.of(rows) };
}
