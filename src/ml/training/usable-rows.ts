import { type Notice, Refusal } from '../../common/refusal.js';
import { quote } from '../../common/wording.js';
import type { PipelineDefinition } from '../pipeline/definition.js';
import { cellAt, hasMissing, rowsWhere } from '../table/cells.js';
import type { Table } from '../table/table.js';

interface UsableRows {
  rows: Int32Array;
  warnings: Notice[];
}

/** The places of the rows that have a label and a weight. `isReady` passes over a column that a later stage changes. */
export function usableRows(
  table: Table,
  { label, weight }: PipelineDefinition,
  isReady: (name: string) => boolean = () => true,
): UsableRows {
  const needed = [
    { code: 'missingLabel', name: label },
    ...(weight === undefined ? [] : [{ code: 'missingWeight', name: weight }]),
  ].flatMap(({ code, name }) => {
    const column = table.columns.get(name);
    return column && isReady(name) && hasMissing(column) ? [{ code, name, column }] : [];
  });
  const warnings = needed.map(({ code, name, column }) => {
    const { length } = rowsWhere(table.rows, (row) => cellAt(column, row) === null);
    return { code, message: `${length} of ${table.rows} rows have no ${quote(name)} and were left out.`, column: name };
  });
  return { rows: rowsWhere(table.rows, (row) => needed.every(({ column }) => cellAt(column, row) !== null)), warnings };
}

export function readWeights(table: Table, name: string): Float64Array {
  const column = table.columns.get(name)!;
  const refuse = (problem: string): never => {
    throw new Refusal('invalidWeight', `The weight ${quote(name)} ${problem}`, { column: name });
  };
  if (column.type === 'text') return refuse('holds text, but weights are numbers.');
  const negative = column.values.findIndex((weight) => weight < 0);
  if (negative >= 0) refuse(`is ${column.values[negative]} in row ${table.rowIds[negative]}, but weights start at 0.`);
  if (!column.values.some((weight) => weight > 0)) refuse('is 0 in every training row, so no row would count.');
  return column.values;
}
