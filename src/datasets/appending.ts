import type { DuckDBConnection } from '@duckdb/node-api';
import { Refusal } from '../common/refusal.js';
import { quoteList } from '../common/wording.js';
import { type ColumnSchema, storedName } from '../ml/table/column-schema.js';
import { parquetSource, sqlName } from '../ml/table/duckdb.js';
import type { Detected } from './reading/reading.js';
import { type StoredTable, withStoredNames } from './stored-table.js';
import { writeParquet } from './typing/convert.js';
import { SQL_TYPES } from './typing/plain-values.js';

/** A column without values has a type only for want of a better one. */
export function columnsWithValues({ columns, rows }: StoredTable): ColumnSchema[] {
  return columns.filter(({ missing }) => missing < rows);
}

function boundName(name: string, names: readonly string[], earlier: readonly string[]): string {
  const alike = earlier.filter((other) => other.toLowerCase() === name.toLowerCase() && !names.includes(other));
  const rivals = names.filter((other) => other.toLowerCase() === name.toLowerCase());
  return !earlier.includes(name) && alike.length === 1 && rivals.length === 1 ? alike[0] : name;
}

/** Gives a file's columns the names that they have in the dataset. Only in JSON may keys come and go. */
export function bindNames(names: readonly string[], base: StoredTable, { format, header }: Detected): string[] {
  const earlier = base.columns.map(({ name }) => name);
  if (header === false && names.length === earlier.length) return earlier;
  const bound = names.map((name) => boundName(name, names, earlier));
  const added = bound.filter((name) => !earlier.includes(name));
  const absent = earlier.filter((name) => !bound.includes(name));
  const isJson = format === 'json' || format === 'jsonl';
  if (added.length + absent.length === 0 || (isJson && added.length < bound.length)) return bound;
  const faults = [absent.length > 0 && `lacks ${quoteList(absent)}`, added.length > 0 && `adds ${quoteList(added)}`];
  const message = `To be appended, a file needs the dataset's columns, but this one ${faults.filter(Boolean).join(' and ')}.`;
  throw new Refusal('columnsDiffer', message);
}

const columnNamed = (table: StoredTable, name: string): ColumnSchema | undefined =>
  table.columns.find((column) => column.name === name);

function joinedColumn(name: string, tables: readonly StoredTable[]): ColumnSchema {
  const parts = tables.map((table) => columnNamed(table, name));
  const missing = tables.reduce((sum, { rows }, index) => sum + (parts[index]?.missing ?? rows), 0);
  const withValues = parts.filter((part, index) => part && part.missing < tables[index].rows);
  const [first, later] = withValues.length > 0 ? withValues : parts.filter(Boolean);
  // The first file's spelling of numbers stays, since a decimal point is always understood.
  const format = {
    ...later?.format,
    decimal: undefined,
    ...first?.format,
    nullValues: (later ?? first)?.format?.nullValues,
  };
  return { name, type: first?.type ?? 'text', missing, format };
}

/** The rows of one table and then those of the other, in a new file. */
export async function concatenate(
  connection: DuckDBConnection,
  tables: readonly StoredTable[],
  path: string,
): Promise<StoredTable> {
  const names = new Set(tables.flatMap(({ columns }) => columns.map(({ name }) => name)));
  const columns = withStoredNames([...names].map((name) => joinedColumn(name, tables)));
  const selects = tables.map((table) => {
    const values = columns.map((column) => {
      const part = columnNamed(table, column.name);
      const value = part?.type === column.type ? sqlName(storedName(part)) : `NULL::${SQL_TYPES[column.type]}`;
      return `${value} AS ${sqlName(storedName(column))}`;
    });
    return `SELECT ${values.join(', ')} FROM ${parquetSource(table.path)}`;
  });
  return { path, columns, rows: await writeParquet(connection, selects.join(' UNION ALL '), columns.length, path) };
}
