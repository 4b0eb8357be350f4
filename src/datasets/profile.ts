import type { DuckDBConnection } from '@duckdb/node-api';
import { DAY_MS } from '../ml/table/calendar.js';
import type { Cell, ColumnSchema, ColumnType } from '../ml/table/column-schema.js';
import { parquetSource, queryRows } from '../ml/table/duckdb.js';
import { cellSql } from '../ml/table/load-table.js';
import { cellToJson } from '../ml/table/values.js';
import type { StoredTable } from './stored-table.js';

const MOST_BINS = 20;
const MOST_TOP_VALUES = 50;
/** The distance between neighbouring values of a type. */
const STEPS: Partial<Record<ColumnType, number>> = { date: DAY_MS, time: 1, timestamp: 1 };

type Value = ReturnType<typeof cellToJson>;

export interface ColumnProfile extends Partial<Record<'min' | 'q1' | 'median' | 'q3' | 'max', Value>> {
  name: string;
  type: ColumnType;
  missing: number;
  distinct: number;
  mean?: number;
  stdDev?: number;
  histogram?: { from: Value; to: Value; count: number }[];
  top: { value: Value; count: number }[];
}

const double = (value: number): string => `'${value}'::DOUBLE`;

/**
 * Where each bin starts, and the last one ends. Bins of whole values are a whole number of steps wide, or their counts
 * would alternate.
 */
function binEdges(min: number, max: number, step: number | undefined): { starts: number[]; end: number } {
  const share = max / MOST_BINS - min / MOST_BINS;
  const width = step ? Math.floor(share / step + 1) * step : share || 1;
  // In two halves, since the whole distance from min may be more than a double holds.
  const edges = Array.from({ length: MOST_BINS }, (_, bin) => min + bin * (width / 2) + bin * (width / 2));
  const starts = [...new Set(edges)].filter((start, bin) => bin === 0 || start < max || (step && start === max));
  return { starts, end: starts.at(-1) === max ? max + width : max };
}

async function describeSpread(
  connection: DuckDBConnection,
  cells: string,
  type: ColumnType,
): Promise<Partial<ColumnProfile>> {
  const range = `SELECT min(cell), max(cell), bool_and(cell = trunc(cell)) FROM ${cells}`;
  const [[min, max, areWhole]] = await queryRows<[number, number, boolean]>(connection, range);
  const { starts, end } = binEdges(min, max, STEPS[type] ?? (areWhole ? 1 : undefined));
  // Squares of huge values would overflow; a power of two scales them without rounding.
  const scale = Math.max(-min, max) > 1e100 ? 2 ** 600 : 1;
  const scaled = `cell / ${double(scale)}`;
  const quantile = type === 'number' ? 'quantile_cont' : 'quantile_disc';
  const [[mean, deviation, quartiles, atLeast]] = await queryRows<[number, number | null, number[], number[]]>(
    connection,
    `SELECT favg(${scaled}), stddev_samp(${scaled}), ${quantile}(${scaled}, [0.25, 0.5, 0.75]),
      [${starts.map((start) => `count_if(cell >= ${double(start)})`).join(', ')}]::DOUBLE[] FROM ${cells}`,
  );
  const show = (cell: number): Value => cellToJson(type, cell);
  const [q1, median, q3] = quartiles.map((quartile) => show(quartile * scale));
  const stdDev = deviation !== null && Number.isFinite(deviation * scale) ? deviation * scale : undefined;
  const histogram = starts.map((start, bin) => {
    return { from: show(start), to: show(starts[bin + 1] ?? end), count: atLeast[bin] - (atLeast[bin + 1] ?? 0) };
  });
  const moments = type === 'number' ? { mean: mean * scale, stdDev } : {};
  return { ...moments, min: show(min), q1, median, q3, max: show(max), histogram };
}

async function profileColumn(connection: DuckDBConnection, path: string, column: ColumnSchema): Promise<ColumnProfile> {
  const { name, type, missing } = column;
  const cells = `(FROM (SELECT ${cellSql(column)} AS cell FROM ${parquetSource(path)}) WHERE cell IS NOT NULL)`;
  const commonest = await queryRows<[Cell, number, number]>(
    connection,
    `WITH counts AS MATERIALIZED (SELECT cell, count(*)::DOUBLE AS rows FROM ${cells} GROUP BY cell)
     SELECT *, (SELECT count(*)::DOUBLE FROM counts) FROM counts ORDER BY rows DESC, cell LIMIT ${MOST_TOP_VALUES}`,
  );
  const distinct = commonest.at(0)?.[2] ?? 0;
  const top = commonest.map(([cell, count]) => ({ value: cellToJson(type, cell), count }));
  if (type === 'text' || type === 'boolean' || distinct === 0) return { name, type, missing, distinct, top };
  return { name, type, missing, distinct, ...(await describeSpread(connection, cells, type)), top };
}

/** Exact figures, a column at a time so that memory does not grow with the table's width. */
export async function profileTable(
  connection: DuckDBConnection,
  { path, columns }: StoredTable,
): Promise<ColumnProfile[]> {
  await connection.run('SET parquet_metadata_cache = true');
  const profiles: ColumnProfile[] = [];
  for (const column of columns) profiles.push(await profileColumn(connection, path, column));
  return profiles;
}
