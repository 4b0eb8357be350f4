import { partsOf } from '../stages/field.js';
import type { FittedStage } from '../stages/registry.js';
import { DAY_MS } from '../table/calendar.js';
import type { Cell, ColumnType } from '../table/column-schema.js';
import type { Table } from '../table/table.js';
import { cellToJson } from '../table/values.js';
import { madeUpRows, typicalCells } from './made-up-rows.js';
import type { ModelInput } from './model.js';
import { RecordReport } from './record-report.js';
import { RowProgram } from './row-program.js';
import { planServing } from './serving-plan.js';

type JsonRecord = Record<string, unknown>;

const NEW_YEAR = Date.UTC(2024, 0, 1);
const PLAIN_CELLS: Record<ColumnType, Cell> = {
  number: 0,
  text: 'text',
  boolean: 0,
  date: NEW_YEAR,
  time: DAY_MS / 2,
  timestamp: NEW_YEAR,
};
const MOST_TRIES = 1000;

function recordOf(inputs: readonly ModelInput[], cells: readonly Cell[]): JsonRecord {
  return Object.fromEntries(inputs.map(({ name, type }, position) => [name, cellToJson(type, cells[position])]));
}

/** An example for a model whose training rows are not at hand. */
export function exampleRecord(inputs: readonly ModelInput[]): JsonRecord {
  const cells = inputs.map(({ type, categories }) => categories?.[0] ?? PLAIN_CELLS[type]);
  return recordOf(inputs, cells);
}

/** Whether the stages take a row of the inputs without a warning or a refusal, and leave the `dates` in order. */
function passesStages(
  inputs: readonly ModelInput[],
  stages: readonly FittedStage[],
  dates: readonly string[],
): (cells: Cell[]) => boolean {
  const plan = planServing(inputs, stages);
  const made = [...dates.map((name) => plan.fields.get(name)!), ...(plan.events ?? plan).fields.values()]
    .flatMap(partsOf)
    .map(({ field }) => field);
  const program = new RowProgram(plan.events?.inputs ?? plan.observed, made);
  const report = new RecordReport();
  return (cells) => {
    report.begin(true);
    const row = [...cells, ...program.newRow().slice(cells.length)];
    program.run(row, report);
    const instants = dates.map((_, place) => (row[program.slots[place]] as number | null) ?? NaN);
    return !report.faults && instants.every((instant, place) => instant >= (instants[place - 1] ?? -Infinity));
  };
}

/**
 * Each input's most typical value in `training`, changed as little as it takes to differ from every row of `dataset`.
 * It is a real row only if the dataset holds every record that would be scored without a warning.
 */
export function typicalRecord(
  inputs: readonly ModelInput[],
  training: Table,
  dataset: Table,
  stages: readonly FittedStage[] = [],
  dates: readonly string[] = [],
): JsonRecord {
  const sources = inputs.map(({ name, nullable }) => ({
    nullable,
    training: training.columns.get(name)!,
    dataset: dataset.columns.get(name)!,
  }));
  const passes = passesStages(inputs, stages, dates);
  let tries = 0;
  for (const cells of madeUpRows(sources, dataset.rows)) {
    if (passes(cells)) return recordOf(inputs, cells);
    if (++tries === MOST_TRIES) break;
  }
  const typical = sources.map((source) => typicalCells(source.training)[0]);
  return recordOf(inputs, typical);
}
