import { appendFileSync, createReadStream, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sqlText } from '../../ml/table/duckdb.js';
import type { CellSource, FileRecord, SourceColumn } from './reading.js';
import { noRows } from './refusals.js';

const BATCH_LENGTH = 1 << 20;
const ESCAPED_SURROGATE = /\\ud[89a-f]/;

/** Passes rows that were read in JavaScript on to DuckDB, through a file with a JSON array for each. */
export class Spool {
  private readonly path: string;
  private batch = '';
  private longestRow = 0;

  constructor(folder: string) {
    this.path = join(folder, 'spool');
    writeFileSync(this.path, '');
  }

  add({ line, cells }: FileRecord): void {
    let row = JSON.stringify([String(line), ...cells]);
    // Half of a surrogate pair is written as an escape, which DuckDB refuses.
    if (ESCAPED_SURROGATE.test(row))
      row = JSON.stringify([line, ...cells].map((cell) => Buffer.from(`${cell}`).toString()));
    this.longestRow = Math.max(this.longestRow, row.length);
    this.batch += `${row}\n`;
    if (this.batch.length > BATCH_LENGTH) this.flush();
  }

  /** Takes back the rows of these lines. */
  async withdraw(lines: ReadonlySet<number>): Promise<void> {
    if (lines.size === 0) return;
    this.flush();
    const earlier = `${this.path}-whole`;
    renameSync(this.path, earlier);
    let partial = '';
    for await (const chunk of createReadStream(earlier, 'utf8') as AsyncIterable<string>) {
      const rows = (partial + chunk).split('\n');
      partial = rows.pop() ?? '';
      // Each row starts `["17",`.
      for (const row of rows) if (!lines.has(parseInt(row.slice(2, 20)))) this.batch += `${row}\n`;
      this.flush();
    }
    rmSync(earlier);
  }

  finish(columns: readonly Omit<SourceColumn, 'sql'>[]): Pick<CellSource, 'columns' | 'from' | 'lineSql'> {
    if (this.longestRow === 0 || columns.length === 0) throw noRows();
    this.flush();
    const longestBytes = Math.max(BATCH_LENGTH, 3 * this.longestRow + 1);
    return {
      columns: columns.map((column) => ({ ...column, sql: `cells[${column.position + 2}]` })),
      from: `read_json(${sqlText(this.path)}, format = 'newline_delimited', records = false, compression = 'uncompressed',
        columns = {cells: 'VARCHAR[]'}, maximum_object_size = ${longestBytes}, hive_partitioning = false)`,
      lineSql: 'cells[1]',
    };
  }

  private flush(): void {
    appendFileSync(this.path, this.batch);
    this.batch = '';
  }
}
