import type { DuckDBConnection } from '@duckdb/node-api';
import { csvLine, type CsvValue } from '../common/csv.js';
import type { Cell, ColumnSchema } from '../ml/table/column-schema.js';
import { parquetSource, streamChunks } from '../ml/table/duckdb.js';
import { cellSql } from '../ml/table/load-table.js';
import { cellToJson } from '../ml/table/values.js';
import { ROW_NUMBER, type StoredTable } from './stored-table.js';

const PAGE_CELLS = 500_000;
const PAGE_LENGTH = 8 << 20;

export interface RowRange {
  table: StoredTable;
  from: number;
  to: number;
  format: 'json' | 'csv';
}

export interface RowPage {
  /** CSV lines, or JSON objects with a comma before each. */
  text: string;
  rows: number;
}

/** Written out rather than built as an object, which would reorder names like `2024`. */
function jsonWriter(columns: readonly ColumnSchema[]): (values: CsvValue[]) => string {
  const keys = columns.map(({ name }) => JSON.stringify(name));
  return (values) => `,{${values.map((value, index) => `${keys[index]}:${JSON.stringify(value)}`).join()}}`;
}

/** The first rows of a range, as many as make a message of moderate size. */
export async function readRowPage(
  connection: DuckDBConnection,
  { table, from, to, format }: RowRange,
): Promise<RowPage> {
  const { path, columns } = table;
  const end = Math.min(to, from + Math.ceil(PAGE_CELLS / columns.length));
  const query = `SELECT ${columns.map(cellSql).join(', ')} FROM ${parquetSource(path)} WHERE ${ROW_NUMBER} >= ${from} AND ${ROW_NUMBER} < ${end}`;
  const write = format === 'csv' ? csvLine : jsonWriter(columns);
  const page = { text: '', rows: 0 };
  for await (const chunk of streamChunks(connection, query)) {
    for (const cells of chunk.getRows() as Cell[][]) {
      page.text += write(cells.map((cell, index) => cellToJson(columns[index].type, cell)));
      page.rows++;
      if (page.text.length > PAGE_LENGTH) return page;
    }
  }
  if (page.rows === 0) throw new Error(`The dataset's file has no row ${from}.`);
  return page;
}
