import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { scoresPerRow, type Target } from '../ml/evaluation/scored-rows.js';
import type { ColumnSchema } from '../ml/table/column-schema.js';
import { sqlText, withDuckDb } from '../ml/table/duckdb.js';
import { cellSql, loadTable } from '../ml/table/load-table.js';
import type { NumericColumn, Table } from '../ml/table/table.js';
import type { TestPredictions } from '../ml/training/test-predictions.js';

/** Copies a stored dataset as the job reads it: numbered rows, and columns `c0`, `c1`… of text or doubles. */
export function writeCells(parquetPath: string, columns: readonly ColumnSchema[], path: string): Promise<void> {
  const cells = columns.map((column, position) => `${cellSql(column)} AS c${position}`);
  const source = `read_parquet(${sqlText(parquetPath)}, hive_partitioning = false)`;
  return withDuckDb({}, async (connection) => {
    await connection.run(
      `COPY (SELECT row_number() OVER () - 1 AS row, ${cells.join()} FROM ${source}) TO ${sqlText(path)} (FORMAT parquet)`,
    );
  });
}

async function loadPart(folder: string, columns: readonly ColumnSchema[]): Promise<Table> {
  const part = (await readdir(folder)).find((name) => name.startsWith('part-'))!;
  return loadTable(join(folder, part), columns);
}

/** Reads rows that the job brought back, and gives their cells their types again. */
export async function loadSample(folder: string, schemas: readonly ColumnSchema[]): Promise<Table> {
  const stored = schemas.map((schema): ColumnSchema => ({
    ...schema,
    type: schema.type === 'text' ? 'text' : 'number',
  }));
  const table = await loadPart(folder, stored);
  const typed = schemas.map(
    ({ name, type }) => [name, { ...table.columns.get(name)!, type }] as [string, NumericColumn],
  );
  return { ...table, columns: new Map(typed) };
}

export async function loadPredictions(folder: string, target: Target): Promise<TestPredictions> {
  const width = scoresPerRow(target);
  const names = ['row', 'label', ...Array.from({ length: width }, (_, place) => `score${place}`)];
  const table = await loadPart(
    folder,
    names.map((name) => ({ name, type: 'number', missing: 0 })),
  );
  const [rows, labels, ...columns] = names.map((name) => (table.columns.get(name) as NumericColumn).values);
  const scores = new Float64Array(table.rows * width).map(
    (_, place) => columns[place % width][Math.floor(place / width)],
  );
  return { ...target, rowIds: rows, labels, scores };
}
