import type { FeatureSpec } from '../features/feature-spec.js';
import { eventTimes } from '../stages/events/histories.js';
import { pruneStages } from '../stages/prune.js';
import type { FittedStage } from '../stages/registry.js';
import { applyStages } from '../stages/run-stages.js';
import { DAY_MS } from '../table/calendar.js';
import { countValues, hasMissing, rowsWhere } from '../table/cells.js';
import type { ColumnSchema } from '../table/column-schema.js';
import { isOnCalendar } from '../table/date-parts.js';
import { selectRows, type Table } from '../table/table.js';
import { typicalRecord } from './example.js';
import { type Model, type ModelInput, observedColumns, takesEvents } from './model.js';

/** A column with more texts than this is an identifier or free text, and its values are not kept. */
const MOST_CATEGORIES = 65_000;
const MOST_EVENT_CATEGORIES = 1000;

export interface TrainedPipeline {
  /** Every row, before any stage. */
  dataset: Table;
  schemas: readonly ColumnSchema[];
  /** Every stage of the pipeline. */
  fitted: readonly FittedStage[];
  features: readonly FeatureSpec[];
  trainingRowIds: Int32Array;
}

export interface ServingParts extends Pick<Model, 'inputs' | 'stages' | 'example'> {
  /** The training rows of the columns that drift is measured on. */
  observed: Table;
}

function withColumns(table: Table, columns: readonly { name: string }[]): Table {
  const { rows, rowIds } = table;
  return { rows, rowIds, columns: new Map(columns.map(({ name }) => [name, table.columns.get(name)!])) };
}

function withRowIds(table: Table, rowIds: Int32Array): Table {
  const isWanted = new Uint8Array(rowIds.reduce((highest, id) => Math.max(highest, id), 0) + 1);
  for (const id of rowIds) isWanted[id] = 1;
  const rows = rowsWhere(table.rows, (row) => isWanted[table.rowIds[row]] === 1);
  return selectRows(table, rows);
}

/** Categories come from all rows, so that serving never binds a test row's text to another spelling. */
function describeInput(
  { name, type, format }: ColumnSchema,
  dataset: Table,
  training: Table,
  most: number,
): ModelInput {
  const input = { name, type, ...(format ? { format } : {}), nullable: hasMissing(training.columns.get(name)!) };
  const counts = type === 'text' ? countValues(dataset.columns.get(name)!) : [];
  return counts.length === 0 || counts.length > most
    ? input
    : { ...input, categories: counts.map(({ value }) => `${value}`) };
}

function rowParts(trained: TrainedPipeline, stages: FittedStage[], schemas: ColumnSchema[]): ServingParts {
  const dataset = withColumns(trained.dataset, schemas);
  const observed = withRowIds(dataset, trained.trainingRowIds);
  const inputs = schemas.map((schema) => describeInput(schema, dataset, observed, MOST_CATEGORIES));
  return { inputs, stages, example: typicalRecord(inputs, observed, dataset), observed };
}

function eventParts(trained: TrainedPipeline, stages: FittedStage[], schemas: ColumnSchema[]): ServingParts {
  const { dataset, fitted } = trained;
  const position = fitted.findIndex(({ type }) => type === 'aggregateEvents');
  const step = fitted.find((stage) => stage.type === 'aggregateEvents')!;
  const log = applyStages(fitted.slice(0, position), dataset);
  const inputs = schemas.map((schema) => ({
    ...describeInput(schema, dataset, dataset, MOST_EVENT_CATEGORIES),
    // An event without a time is dropped, which a caller must always hear of.
    ...(schema.name === step.time ? { nullable: false } : {}),
  }));

  const columns = observedColumns({ inputs, stages });
  const features = step.features.filter(({ output }) => columns.some(({ name }) => name === output));
  const aggregated = applyStages([{ ...step, features }], log);
  const observed = withRowIds(withColumns(aggregated, columns), trained.trainingRowIds);

  const end = eventTimes(step, log).reduce((latest, time) => (time > latest ? time : latest), -Infinity);
  const asOf = isOnCalendar(end + DAY_MS) ? new Date(end + DAY_MS).toISOString() : end + DAY_MS;
  const events = [typicalRecord(inputs, dataset, dataset)];
  return { inputs, stages, example: step.asOf === 'lastEvent' ? { events } : { events, asOf }, observed };
}

/** Keeps of a fitted pipeline what its features need, and describes the raw fields that callers must send. */
export function servingParts(trained: TrainedPipeline): ServingParts {
  const wanted = trained.features.map(({ column }) => column);
  const { stages, columns } = pruneStages(trained.fitted, wanted);
  const schemas = trained.schemas.filter(({ name }) => columns.has(name));
  return (takesEvents({ stages }) ? eventParts : rowParts)(trained, stages, schemas);
}
