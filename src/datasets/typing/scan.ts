import type { DuckDBConnection } from '@duckdb/node-api';
import { streamChunks } from '../../ml/table/duckdb.js';

/** A query's text columns, some thousand rows at a time. */
export async function* scanCells(connection: DuckDBConnection, sql: string): AsyncIterable<(string | null)[][]> {
  for await (const chunk of streamChunks(connection, sql)) yield chunk.getColumns() as (string | null)[][];
}
