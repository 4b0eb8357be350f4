import type { DuckDBConnection } from '@duckdb/node-api';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { withDuckDb } from '../ml/table/duckdb.js';

/** Each thread needs its own buffers, so more would cost memory that a large file must not take. */
const MOST_THREADS = 4;

export interface TaskRoom {
  /** Where DuckDB may spill. */
  scratch: string;
  memoryBytes: number;
}

/** Makes a child process's task of work that needs DuckDB. */
export function onDuckDb<Input, Output>(
  work: (connection: DuckDBConnection, input: Input) => Promise<Output>,
): (task: { input: Input; room: TaskRoom }) => Promise<Output> {
  return ({ input, room }) => {
    const settings = {
      threads: String(Math.min(availableParallelism(), MOST_THREADS)),
      // DuckDB counts only part of what it uses, and JavaScript needs its share.
      memory_limit: `${Math.floor(room.memoryBytes / 2)}B`,
      temp_directory: join(room.scratch, 'spill'),
      max_expression_depth: '100000',
    };
    return withDuckDb(settings, (connection) => work(connection, input));
  };
}
