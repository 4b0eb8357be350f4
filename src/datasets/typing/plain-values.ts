import type { ColumnType } from '../../ml/table/column-schema.js';
import { compileDateFormat } from '../../ml/table/date-format.js';
import { sqlText } from '../../ml/table/duckdb.js';
import { parseNumber } from '../../ml/table/numbers.js';
import { NULL_WORDS, valueReader } from '../../ml/table/values.js';
import type { ColumnPlan } from './plan.js';

/*
 * The fast path. SQL holds no rules of its own: it only casts cells so plain that DuckDB's cast and `valueReader`
 * cannot differ on them, and that could not change the column's plan. It gives null for all others.
 */

export const SQL_TYPES: Record<ColumnType, string> = {
  number: 'DOUBLE',
  text: 'VARCHAR',
  boolean: 'BOOLEAN',
  date: 'DATE',
  time: 'TIME',
  timestamp: 'TIMESTAMP',
};

/** Characters that `cleanText` never changes: ASCII, and the common letters of several scripts. */
const STABLE_CHARACTERS = ' -~¡-˿Ѐ-҂←-⇿ぁ-ゖァ-ヺ一-鿿가-힣';
const WHOLE = String.raw`[1-9]\d{0,14}`;
const YEAR = String.raw`[1-9]\d{3}`;
const CLOCK = String.raw`(?:[01]?\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d{1,3})?)?`;

const matches = (cell: string, pattern: string): string => `regexp_full_match(${cell}, ${sqlText(pattern)})`;
const castIf = (cell: string, pattern: string, type: ColumnType, text = cell): string =>
  `CASE WHEN ${matches(cell, pattern)} THEN TRY_CAST(${text} AS ${SQL_TYPES[type]}) END`;

function plainNumber(cell: string, { format: { decimal = '.', nullValues = [] }, hasDecimals }: ColumnPlan): string {
  const fractions = String.raw`|(?:-?${WHOLE}|0)[${decimal}]\d{1,30}|-0[${decimal}]0{0,9}[1-9]\d{0,20}`;
  const text = decimal === ',' ? `replace(${cell}, ',', '.')` : cell;
  const value = castIf(cell, ` *(?:0|-?${WHOLE}${hasDecimals ? fractions : ''}) *`, 'number', text);
  const nullNumbers = nullValues.map((word) => parseNumber(word, decimal)).filter(Number.isFinite);
  return nullNumbers.reduce((sql, number) => `nullif(${sql}, '${number}'::DOUBLE)`, value);
}

function plainMoment(cell: string, { type, format }: ColumnPlan): string {
  const read = valueReader(type, { dateFormat: format.dateFormat });
  const isThirdOfFebruary = (text: string): boolean => read(text) === Date.UTC(2001, 1, 3);
  const order = format.dateFormat === undefined ? undefined : compileDateFormat(format.dateFormat).order;
  const clock = type === 'timestamp' ? `(?:[ T]${CLOCK}Z?)?` : '';
  const iso = castIf(cell, String.raw`${YEAR}-\d\d-\d\d${clock}`, type);
  if (!order) return isThirdOfFebruary('2001-02-03') ? iso : 'NULL';
  const reordered = `regexp_replace(${cell}, '^(\\d+).(\\d+).(\\d+)', '${order === 'dayFirst' ? '\\3-\\2-\\1' : '\\3-\\1-\\2'}')`;
  const yearLast = String.raw`\d\d?(?:/\d\d?/|\.\d\d?\.|-\d\d?-)${YEAR}${clock.replace('Z?', '')}`;
  return castIf(cell, yearLast, type, reordered);
}

/** Looking for padding first saves most of the time that `trim` takes. */
export const trimmedSql = (cell: string): string =>
  `if(prefix(${cell}, ' ') OR suffix(${cell}, ' '), trim(${cell}), ${cell})`;

/** Not IN, which DuckDB turns into a join that it then works out for every row. */
export function isNullWordSql(cell: string, { format }: ColumnPlan): string {
  return `list_contains([${[...NULL_WORDS, ...(format.nullValues ?? [])].map(sqlText).join(', ')}], ${cell})`;
}

function plainByType(cell: string, plan: ColumnPlan): string {
  if (plan.type === 'number') return plan.format.symbol === undefined ? plainNumber(cell, plan) : 'NULL';
  if (plan.type === 'boolean') return castIf(cell, 'true|false|True|False|TRUE|FALSE', 'boolean');
  if (plan.type === 'time') return plan.format.dateFormat === undefined ? castIf(cell, CLOCK, 'time') : 'NULL';
  return plainMoment(cell, plan);
}

/** SQL for a cell's value if it is plain, and otherwise null. A cell of a text column must have been trimmed. */
export function plainValueSql(cell: string, plan: ColumnPlan, longestCell: number): string {
  if (plan.type === 'text') {
    const isPlain = `strlen(${cell}) <= ${longestCell} AND NOT ${isNullWordSql(cell, plan)} AND NOT regexp_matches(${cell}, '[^${STABLE_CHARACTERS}]')`;
    return `CASE WHEN ${isPlain} THEN ${cell} END`;
  }
  const value = plainByType(cell, plan);
  return plan.format.nullValues ? `CASE WHEN NOT ${isNullWordSql(`trim(${cell})`, plan)} THEN ${value} END` : value;
}
