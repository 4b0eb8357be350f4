import type { DuckDBConnection } from '@duckdb/node-api';
import { quote } from '../../common/wording.js';
import { type ColumnSchema, storedName } from '../../ml/table/column-schema.js';
import { parquetSource, queryRows, sqlName } from '../../ml/table/duckdb.js';
import { narrow } from '../../ml/table/text.js';
import type { DatasetWarning } from '../reading/reading.js';

/** Each takes a query, whose cost grows with the table's width. */
const MOST_COLUMNS = 100;
const MOST_CATEGORIES = 500;
const GROUPS_IN_MESSAGE = 5;

/** A single letter may well be a code in which case matters. */
function likeness(value: string): string {
  return value.length > 1 ? narrow(value).toLowerCase().replace(/\.$/, '').replace(/\s+/g, ' ') : value;
}

function similarValues(column: string, values: readonly string[]): DatasetWarning[] {
  const groups = new Map<string, string[]>();
  for (const value of values) groups.set(likeness(value), [...(groups.get(likeness(value)) ?? []), value]);
  const alike = [...groups.values()].filter(({ length }) => length > 1).slice(0, GROUPS_IN_MESSAGE);
  const examples = alike.map((group) => group.slice(0, 3).map(quote).join(' and ')).join('; ');
  const message = `${quote(column)} has values that look like spellings of one: ${examples}. They are kept apart; a mapValues stage can join them.`;
  return alike.length > 0 ? [{ code: 'similarValues', message, column }] : [];
}

/** Warns of categories that differ only in case, width, spacing or a final full stop. */
export async function findSimilarValues(
  connection: DuckDBConnection,
  path: string,
  columns: readonly ColumnSchema[],
): Promise<DatasetWarning[]> {
  const warnings: DatasetWarning[] = [];
  for (const column of columns.slice(0, MOST_COLUMNS)) {
    const name = sqlName(storedName(column));
    const query = `SELECT DISTINCT ${name} FROM ${parquetSource(path)} LIMIT ${MOST_CATEGORIES}`;
    const values = (await queryRows<[string | null]>(connection, query)).flatMap(([value]) => value ?? []);
    if (values.length < MOST_CATEGORIES - 1) warnings.push(...similarValues(column.name, values.sort()));
  }
  return warnings;
}
