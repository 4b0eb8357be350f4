import pg from 'pg';
import type { ColumnType } from '../../../ml/table/column-schema.js';

const { builtins } = pg.types;

export const MONEY: number = builtins.MONEY;

const TYPES = new Map<number, ColumnType>([
  ...(['INT2', 'INT4', 'INT8', 'OID', 'FLOAT4', 'FLOAT8', 'NUMERIC', 'MONEY'] as const).map(
    (name) => [builtins[name], 'number'] as const,
  ),
  [builtins.BOOL, 'boolean'],
  [builtins.DATE, 'date'],
  [builtins.TIME, 'time'],
  [builtins.TIMETZ, 'time'],
  [builtins.TIMESTAMP, 'timestamp'],
  [builtins.TIMESTAMPTZ, 'timestamp'],
]);

/** Postgres reports a domain as its base type. Every other type is kept as the text that Postgres writes. */
export function columnTypeOf(typeId: number): ColumnType {
  return TYPES.get(typeId) ?? 'text';
}

/** Money is written in the server's locale, such as `-$1,234.50` or `(1.234,50 €)`, always with all of its decimals. */
export function plainAmount(money: string, decimals: number): string {
  const digits = money.replace(/\D/g, '');
  const point = digits.length - decimals;
  return `${/[-(]/.test(money) ? '-' : ''}${digits.slice(0, point)}${decimals > 0 ? '.' : ''}${digits.slice(point)}`;
}
