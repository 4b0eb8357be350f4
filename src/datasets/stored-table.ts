import type { ColumnSchema } from '../ml/table/column-schema.js';
import { numbered } from './typing/column-rules.js';

/** A dataset's Parquet file on the local disk. */
export interface StoredTable {
  path: string;
  rows: number;
  columns: ColumnSchema[];
}

/** DuckDB's name for a row's place in a Parquet file, which a column of the same name would hide. */
export const ROW_NUMBER = 'file_row_number';

/** Gives another name in the file to each column that DuckDB, which ignores case, would take for an earlier one. */
export function withStoredNames<Column extends { name: string }>(
  columns: readonly Column[],
): (Column & { storedAs?: string })[] {
  const reserved = new Set(columns.map(({ name }) => name.toLowerCase()));
  const taken = new Set([ROW_NUMBER]);
  const isTaken = (name: string): boolean => taken.has(name.toLowerCase()) || reserved.has(name.toLowerCase());
  return columns.map((column) => {
    const storedAs = taken.has(column.name.toLowerCase()) ? numbered(column.name, isTaken) : undefined;
    taken.add((storedAs ?? column.name).toLowerCase());
    return storedAs === undefined ? column : { ...column, storedAs };
  });
}
