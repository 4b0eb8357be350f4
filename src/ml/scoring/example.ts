import { DAY_MS } from '../table/calendar.js';
import { cellAt, countValues, sortedNumbers } from '../table/cells.js';
import type { Cell, ColumnType } from '../table/column-schema.js';
import type { Column, Table } from '../table/table.js';
import { cellToJson } from '../table/values.js';
import type { ModelInput } from './model.js';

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
const SHARES = [0.5, 0.25, 0.75, 0.1, 0.9];

function recordOf(inputs: readonly ModelInput[], cells: readonly Cell[]): JsonRecord {
  return Object.fromEntries(inputs.map(({ name, type }, position) => [name, cellToJson(type, cells[position])]));
}

/** An example for a model whose training rows are not at hand. */
export function exampleRecord(inputs: readonly ModelInput[]): JsonRecord {
  const cells = inputs.map(({ type, categories }) => categories?.[0] ?? PLAIN_CELLS[type]);
  return recordOf(inputs, cells);
}

/** Values that occur, the most typical first: the commonest texts, or the median and other quantiles. */
function typicalCells(column: Column): Cell[] {
  if (column.type === 'text') {
    return countValues(column)
      .slice(0, SHARES.length)
      .map(({ value }) => value);
  }
  const sorted = sortedNumbers(column.values);
  return sorted.length === 0 ? [] : SHARES.map((share) => sorted[Math.floor(share * (sorted.length - 1))]);
}

function hasRow(table: Table, columns: readonly Column[], cells: readonly Cell[]): boolean {
  for (let row = 0; row < table.rows; row++) {
    let position = 0;
    while (position < cells.length && cellAt(columns[position], row) === cells[position]) position++;
    if (position === cells.length) return true;
  }
  return false;
}

/** Each input's most typical value in `training`. If `dataset` has that very row, one value gives way to another. */
export function typicalRecord(inputs: readonly ModelInput[], training: Table, dataset: Table): JsonRecord {
  const choices = inputs.map(({ name }) => typicalCells(training.columns.get(name)!));
  const typical = choices.map((cells) => cells[0] ?? null);
  const columns = inputs.map(({ name }) => dataset.columns.get(name)!);
  for (const [position, cells] of choices.entries()) {
    for (const cell of new Set(cells)) {
      const varied = typical.with(position, cell);
      if (!hasRow(dataset, columns, varied)) return recordOf(inputs, varied);
    }
  }
  return recordOf(inputs, typical);
}
