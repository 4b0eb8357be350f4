import type { ColumnType } from './column-schema.js';

/** Values are encoded as in a `Cell`, with NaN for missing. */
export interface NumericColumn {
  type: Exclude<ColumnType, 'text'>;
  values: Float64Array;
}

/** Codes index the dictionary, and -1 is missing. After rows are selected, some entries may be unused. */
export interface TextColumn {
  type: 'text';
  codes: Int32Array;
  dictionary: readonly string[];
}

export type Column = NumericColumn | TextColumn;

/** Tables and their arrays are never changed in place, so they can be shared. */
export interface Table {
  rows: number;
  /** Each row's position in the dataset that it came from. */
  rowIds: Int32Array;
  columns: ReadonlyMap<string, Column>;
}

export function gather<Values extends Float64Array | Int32Array>(from: Values, rows: Int32Array, into: Values): Values {
  for (let index = 0; index < rows.length; index++) into[index] = from[rows[index]];
  return into;
}

export function valuesAt(values: Float64Array, rows: Int32Array): Float64Array {
  return gather(values, rows, new Float64Array(rows.length));
}

export function selectColumnRows(column: Column, rows: Int32Array): Column {
  return column.type === 'text'
    ? { ...column, codes: gather(column.codes, rows, new Int32Array(rows.length)) }
    : { ...column, values: gather(column.values, rows, new Float64Array(rows.length)) };
}

export function selectRows(table: Table, rows: Int32Array): Table {
  return {
    rows: rows.length,
    rowIds: gather(table.rowIds, rows, new Int32Array(rows.length)),
    columns: new Map([...table.columns].map(([name, column]) => [name, selectColumnRows(column, rows)])),
  };
}

export function allRows(count: number): Int32Array {
  const rows = new Int32Array(count);
  for (let row = 0; row < count; row++) rows[row] = row;
  return rows;
}
