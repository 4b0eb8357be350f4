import type { TableField } from '@google-cloud/bigquery';
import type { ColumnType } from '../../../ml/table/column-schema.js';

/** A row, or a record inside one, as the REST API sends it. Scalars are text, so no digit is lost on the way. */
export interface WireRow {
  f: { v: WireValue }[];
}
type WireValue = string | null | undefined | WireRow | { v: WireValue }[];

const TYPES = new Map<string | undefined, ColumnType>([
  ...['INTEGER', 'INT64', 'FLOAT', 'FLOAT64', 'NUMERIC', 'BIGNUMERIC'].map((name) => [name, 'number'] as const),
  ['BOOLEAN', 'boolean'],
  ['BOOL', 'boolean'],
  ['DATE', 'date'],
  ['TIME', 'time'],
  ['DATETIME', 'timestamp'],
  ['TIMESTAMP', 'timestamp'],
]);

export function columnTypeOf({ type, mode }: TableField): ColumnType {
  return mode === 'REPEATED' ? 'text' : (TYPES.get(type) ?? 'text');
}

/** Whole microseconds, which the client asks for; or seconds, such as `1.7E9`, from a server that ignores that. */
function isoTimestamp(text: string): string {
  const micros = /^-?\d+$/.test(text) ? BigInt(text) : BigInt(Math.round(Number(text) * 1e6));
  const milliseconds = micros / 1000n - (micros % 1000n < 0n ? 1n : 0n);
  return new Date(Number(milliseconds)).toISOString();
}

const scalarText = (field: TableField, text: string): string =>
  field.type === 'TIMESTAMP' ? isoTimestamp(text) : text;

/** Written by hand so that numbers keep all of their digits. */
function jsonText(field: TableField, value: WireValue): string {
  if (value === null || value === undefined) return 'null';
  if (Array.isArray(value)) return `[${value.map(({ v }) => jsonText(field, v)).join(',')}]`;
  if (typeof value === 'object') {
    const members = (field.fields ?? []).map(
      (member, index) => `${JSON.stringify(member.name)}:${jsonText(member, value.f[index].v)}`,
    );
    return `{${members.join(',')}}`;
  }
  const type = TYPES.get(field.type);
  const isLiteral =
    field.type === 'JSON' || type === 'boolean' || (type === 'number' && Number.isFinite(Number(value)));
  return isLiteral ? value : JSON.stringify(scalarText(field, value));
}

export function cellsOf(fields: readonly TableField[], row: WireRow): (string | null)[] {
  return fields.map((field, position) => {
    const value = row.f[position].v;
    if (value === null || value === undefined) return null;
    return typeof value === 'string' ? scalarText(field, value) : jsonText(field, value);
  });
}
