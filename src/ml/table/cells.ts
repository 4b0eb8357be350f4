import type { Cell, ColumnType } from './column-schema.js';
import type { Column } from './table.js';
import { cellToJson } from './values.js';

export interface NamedColumn {
  name: string;
  type: ColumnType;
}

/** For messages about a value that is not of its type. */
export const TYPE_PHRASES: Record<ColumnType, string> = {
  number: 'a number',
  text: 'text',
  boolean: 'true or false',
  date: 'a date like 2024-03-31',
  time: 'a time like 14:30',
  timestamp: 'a timestamp like 2024-03-31T14:30:00Z',
};

export function cellToText(type: ColumnType, cell: string | number): string {
  return String(cellToJson(type, cell));
}

export function cellAt(column: Column, row: number): Cell {
  if (column.type === 'text') {
    const code = column.codes[row];
    return code < 0 ? null : column.dictionary[code];
  }
  const value = column.values[row];
  return Number.isNaN(value) ? null : value;
}

/** A column from each row's cell. Text is coded in order of first appearance. */
export function buildColumn(type: ColumnType, rows: number, cellOf: (row: number) => Cell): Column {
  if (type !== 'text') {
    const values = new Float64Array(rows);
    for (let row = 0; row < rows; row++) values[row] = (cellOf(row) as number | null) ?? NaN;
    return { type, values };
  }
  const codeOf = new Map<string, number>();
  const codes = new Int32Array(rows);
  for (let row = 0; row < rows; row++) {
    const text = cellOf(row) as string | null;
    let code = text === null ? -1 : codeOf.get(text);
    if (code === undefined) codeOf.set(text as string, (code = codeOf.size));
    codes[row] = code;
  }
  return { type, codes, dictionary: [...codeOf.keys()] };
}

interface CodedColumn {
  /** Positions in `dictionary`; -1 is missing. */
  codes: Int32Array;
  dictionary: readonly (string | number)[];
}

/** Any column as codes, so that equal values can be grouped by integer. */
export function asCodes(column: Column): CodedColumn {
  if (column.type === 'text') return column;
  const { values } = column;
  const codeOf = new Map<number, number>();
  const codes = new Int32Array(values.length);
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    let code = Number.isNaN(value) ? -1 : codeOf.get(value);
    if (code === undefined) codeOf.set(value, (code = codeOf.size));
    codes[row] = code;
  }
  return { codes, dictionary: [...codeOf.keys()] };
}

export interface ValueCount {
  value: string | number;
  count: number;
}

/** Numbers by size, and text by code unit, which no locale can change. */
export function compareValues(a: string | number, b: string | number): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** The values that occur, commonest first, with ties in ascending order. */
export function countValues(column: Column): ValueCount[] {
  const { codes, dictionary } = asCodes(column);
  const counts = new Int32Array(dictionary.length + 1);
  for (let row = 0; row < codes.length; row++) counts[codes[row] + 1]++;
  return dictionary
    .map((value, code) => ({ value, count: counts[code + 1] }))
    .filter(({ count }) => count > 0)
    .sort((a, b) => b.count - a.count || compareValues(a.value, b.value));
}

export function hasMissing(column: Column): boolean {
  return column.type === 'text' ? column.codes.includes(-1) : column.values.includes(NaN);
}

/** The numbers that are not missing, in ascending order. */
export function sortedNumbers(values: Float64Array): Float64Array {
  const sorted = values.toSorted();
  let end = sorted.length;
  while (end > 0 && Number.isNaN(sorted[end - 1])) end--;
  return sorted.subarray(0, end);
}

/** The positions, below `count`, that pass a test. */
export function rowsWhere(count: number, passes: (row: number) => boolean): Int32Array {
  const rows = new Int32Array(count);
  let kept = 0;
  for (let row = 0; row < count; row++) if (passes(row)) rows[kept++] = row;
  return rows.subarray(0, kept);
}
