export const COLUMN_TYPES = ['number', 'text', 'boolean', 'date', 'time', 'timestamp'] as const;
export type ColumnType = (typeof COLUMN_TYPES)[number];

/**
 * One value, or `null` if missing. Text is a trimmed string. Every other type is a number: booleans are 0 or 1,
 * dates and timestamps are milliseconds since 1970 in UTC, and times are milliseconds since midnight.
 */
export type Cell = number | string | null;

/** How the training file spelled a column's values, so that serving can read the same spelling. */
export interface ValueFormat {
  decimal?: '.' | ',';
  dateFormat?: string;
  nullValues?: string[];
}

export interface ColumnSchema {
  name: string;
  type: ColumnType;
  missing: number;
  format?: ValueFormat;
}
