// Prints the milliseconds that DuckDB takes to copy a CSV file to Parquet, with its own defaults.
import { sqlText, withDuckDb } from '../../src/ml/table/duckdb.js';

const [source, target] = process.argv.slice(2);
await withDuckDb({}, async (connection) => {
  const start = performance.now();
  await connection.run(`COPY (FROM read_csv(${sqlText(source)})) TO ${sqlText(target)} (FORMAT parquet)`);
  console.log(performance.now() - start);
});
