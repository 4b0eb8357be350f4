import pg from 'pg';
import { SCHEMA } from '../database/data-source.js';

export interface StoredTable {
  name: string;
  columns: string[];
}

/** Read from the catalogue, so that a new table is backed up without anyone remembering to list it. */
export async function listTables(client: pg.ClientBase): Promise<StoredTable[]> {
  const { rows } = await client.query<StoredTable>(
    `SELECT relname AS name, array_agg(attname::text ORDER BY attnum) AS columns
     FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
     WHERE relnamespace = to_regnamespace($1) AND relkind = 'r' AND relname <> 'migrations'
       AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
     GROUP BY relname ORDER BY relname`,
    [SCHEMA],
  );
  return rows;
}

export const qualified = (table: string): string => `${SCHEMA}.${pg.escapeIdentifier(table)}`;

export function copyTarget({ name, columns }: StoredTable): string {
  return `${qualified(name)} (${columns.map((column) => pg.escapeIdentifier(column)).join(', ')})`;
}

/** COPY's text must not depend on how either server is set up. */
export const PORTABLE_TEXT = `SET LOCAL DateStyle = ISO; SET LOCAL extra_float_digits = 3; SET LOCAL statement_timeout = 0`;
