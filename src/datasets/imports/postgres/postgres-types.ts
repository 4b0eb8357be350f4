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
function plainAmount(money: string, decimals: number): string {
  const digits = money.replace(/\D/g, '');
  const point = digits.length - decimals;
  return `${/[-(]/.test(money) ? '-' : ''}${digits.slice(0, point)}${decimals > 0 ? '.' : ''}${digits.slice(point)}`;
}

const ZONED = /^(\d{4}-\d\d-\d\d) ([\d:.]+)([+-])(\d\d)(?::(\d\d))?(?::(\d\d))?$/;

/** Before standard time, offsets had seconds. What is no ordinary instant, such as `infinity`, is left as it is. */
function inUtc(text: string): string {
  const [, day, time, sign, hours, minutes = 0, seconds = 0] = ZONED.exec(text) ?? [];
  if (!day) return text;
  const offsetMs = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000;
  return new Date(Date.parse(`${day}T${time}Z`) + (sign === '-' ? offsetMs : -offsetMs)).toISOString();
}

/** Respells the types that Postgres writes in a way of its own. */
export function respellerOf(typeId: number, moneyDecimals: number): ((text: string) => string) | undefined {
  const is = (name: keyof typeof builtins): boolean => typeId === Number(builtins[name]);
  if (is('BOOL')) return (text) => (text === 't' ? 'true' : 'false');
  if (is('TIMESTAMPTZ')) return inUtc;
  return is('MONEY') ? (text) => plainAmount(text, moneyDecimals) : undefined;
}
