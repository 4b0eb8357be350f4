import type { ModelInput } from '../scoring/model.js';
import type { AggregateStep } from '../stages/events/options.js';
import { applyStages } from '../stages/run-stages.js';
import { cellAt } from '../table/cells.js';
import type { Cell } from '../table/column-schema.js';
import type { Table } from '../table/table.js';
import { cellToJson } from '../table/values.js';
import type { TestSide } from './prepare.js';

function rowReader(dataset: Table, inputs: readonly ModelInput[]): (rowId: number) => object {
  const columns = inputs.map(({ name }) => ({ name, column: dataset.columns.get(name)! }));
  return (rowId) =>
    Object.fromEntries(columns.map(({ name, column }) => [name, cellToJson(column.type, cellAt(column, rowId))]));
}

/** Finds an entity's events from the id of one of them. */
function eventFinder({ dataset, leadingSteps }: TestSide, step: AggregateStep): (rowId: number) => number[] {
  const log = applyStages(leadingSteps.slice(0, leadingSteps.indexOf(step)), dataset);
  const [entities, times] = [log.columns.get(step.by)!, log.columns.get(step.time)!];
  const byEntity = new Map<Cell, number[]>();
  const byRowId = new Array<number[]>(dataset.rows);
  for (const [row, rowId] of log.rowIds.entries()) {
    if (cellAt(times, row) === null) continue;
    const events = byEntity.get(cellAt(entities, row)) ?? [];
    if (events.push(rowId) === 1) byEntity.set(cellAt(entities, row), events);
    byRowId[rowId] = events;
  }
  return (rowId) => byRowId[rowId];
}

/** Gives a function that makes, for a test row, the record that a caller would send to a model with these inputs. */
export function testRecordMaker(prepared: TestSide, inputs: readonly ModelInput[]): (testRow: number) => object {
  const { rowIds } = prepared.whole.held;
  const readRow = rowReader(prepared.dataset, inputs);
  const step = prepared.leadingSteps.find((candidate) => candidate.type === 'aggregateEvents');
  if (!step) return (testRow) => readRow(rowIds[testRow]);
  const eventsOf = eventFinder(prepared, step);
  const moment = step.asOf === 'lastEvent' ? {} : { asOf: cellToJson('timestamp', step.asOf) };
  return (testRow) => ({ events: eventsOf(rowIds[testRow]).map(readRow), ...moment });
}
