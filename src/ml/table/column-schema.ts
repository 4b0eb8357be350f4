import { z } from 'zod';

export const COLUMN_TYPES = ['number', 'text', 'boolean', 'date', 'time', 'timestamp'] as const;
export type ColumnType = (typeof COLUMN_TYPES)[number];

/**
 * One value, or `null` if missing. Text is a trimmed string. Every other type is a number: booleans are 0 or 1,
 * dates and timestamps are milliseconds since 1970 in UTC, and times are milliseconds since midnight.
 */
export type Cell = number | string | null;

/** How the training file spelled a column's values, so that serving can read the same spelling. */
export const valueFormatSchema = z.object({
  decimal: z.enum(['.', ',']).optional(),
  /** A currency sign, or `%`, that the numbers may carry. */
  symbol: z.string().optional(),
  /** A number may also be true or false, read as 1 or 0. */
  booleans: z.boolean().optional(),
  dateFormat: z.string().optional(),
  /** Whether times named no zone, or one other than UTC. Absent if they were in UTC, or mixed both ways. */
  zone: z.enum(['none', 'offset']).optional(),
  nullValues: z.array(z.string()).optional(),
});
export type ValueFormat = z.infer<typeof valueFormatSchema>;

export interface ColumnSchema {
  name: string;
  type: ColumnType;
  missing: number;
  format?: ValueFormat;
  /** The name in the Parquet file, where that differs: DuckDB cannot hold both `id` and `ID`. */
  storedAs?: string;
}

export function storedName(column: Pick<ColumnSchema, 'name' | 'storedAs'>): string {
  return column.storedAs ?? column.name;
}
