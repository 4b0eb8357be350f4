import type { ColumnType } from '../../ml/table/column-schema.js';
import { compileDateFormat } from '../../ml/table/date-format.js';
import { sqlText } from '../../ml/table/duckdb.js';
import { parseNumber } from '../../ml/table/numbers.js';
import { NULL_WORDS, valueReader } from '../../ml/table/values.js';
import { TRUE_NUMBER_PATTERN } from '../reading/true-numbers.js';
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

/** Joins cells that are checked together. No pattern takes it. */
const SEPARATOR = { sql: 'chr(1)', pattern: String.raw`\x01` };
const NULL_WORD = NULL_WORDS.map((word) => word.replaceAll('\\', '\\\\')).join('|');

/** A cell that matches `pattern` has the value `sql`, unless that is null. */
interface PlainForm {
  pattern: string;
  sql: string;
}

const matches = (cell: string, pattern: string): string => `regexp_full_match(${cell}, ${sqlText(pattern)})`;
const cast = (text: string, type: ColumnType): string => `TRY_CAST(${text} AS ${SQL_TYPES[type]})`;

function plainNumber(cell: string, plan: ColumnPlan): PlainForm {
  const { decimal = '.', nullValues = [] } = plan.format;
  const fractions = (mark: string, digits: string): string =>
    String.raw`|(?:-?${WHOLE}|0)[${mark}](?:${digits})|-0[${mark}]0{0,9}[1-9](?:${digits})?`;
  const anyDigits = String.raw`\d{1,30}`;
  const digits = plan.hasTrailingZeros || decimal === ',' ? anyDigits : String.raw`\d{0,29}[1-9]|0`;
  const written = plan.hasDecimals ? fractions(decimal, digits) : '';
  const trueNumbers = plan.hasTrueFractions ? `|${TRUE_NUMBER_PATTERN}(?:0|${WHOLE}${fractions('.', anyDigits)})` : '';
  const value = cast(decimal === ',' ? `replace(${cell}, ',', '.')` : cell, 'number');
  const nullNumbers = nullValues.map((word) => parseNumber(word, decimal)).filter(Number.isFinite);
  return {
    pattern: ` *(?:0|-?${WHOLE}${written}${trueNumbers}) *`,
    sql: nullNumbers.reduce((sql, number) => `nullif(${sql}, '${number}'::DOUBLE)`, value),
  };
}

function plainMoment(cell: string, { type, format }: ColumnPlan): PlainForm | undefined {
  const read = valueReader(type, { dateFormat: format.dateFormat });
  const isThirdOfFebruary = (text: string): boolean => read(text) === Date.UTC(2001, 1, 3);
  const order = format.dateFormat === undefined ? undefined : compileDateFormat(format.dateFormat).order;
  const clock = type === 'timestamp' ? `(?:[ T]${CLOCK}Z?)?` : '';
  const iso = { pattern: String.raw`${YEAR}-\d\d-\d\d${clock}`, sql: cast(cell, type) };
  if (!order) return isThirdOfFebruary('2001-02-03') ? iso : undefined;
  const reordered = `regexp_replace(${cell}, '^(\\d+).(\\d+).(\\d+)', '${order === 'dayFirst' ? '\\3-\\2-\\1' : '\\3-\\1-\\2'}')`;
  const yearLast = String.raw`\d\d?(?:/\d\d?/|\.\d\d?\.|-\d\d?-)${YEAR}${clock.replace('Z?', '')}`;
  return { pattern: yearLast, sql: cast(reordered, type) };
}

function plainForm(cell: string, plan: ColumnPlan): PlainForm | undefined {
  const { type, format } = plan;
  if (type === 'text') return { pattern: `[${STABLE_CHARACTERS}]*`, sql: cell };
  if (type === 'number') return format.symbol === undefined ? plainNumber(cell, plan) : undefined;
  if (type === 'boolean') return { pattern: 'true|false|True|False|TRUE|FALSE', sql: cast(cell, type) };
  if (type === 'time') return format.dateFormat === undefined ? { pattern: CLOCK, sql: cast(cell, type) } : undefined;
  return plainMoment(cell, plan);
}

/** Looking for padding first saves most of the time that `trim` takes. */
export const trimmedSql = (cell: string): string =>
  `if(prefix(${cell}, ' ') OR suffix(${cell}, ' '), trim(${cell}), ${cell})`;

/** Not NOT IN, which DuckDB turns into a join that it then works out for every row. */
export function isNoNullWordSql(cell: string, { format: { nullValues } }: ColumnPlan): string {
  const isNoOwnWord = nullValues ? [`NOT list_contains([${nullValues.map(sqlText).join(', ')}], ${cell})`] : [];
  return [...NULL_WORDS.map((word) => `${cell} <> ${sqlText(word)}`), ...isNoOwnWord].join(' AND ');
}

/** SQL for whether each of these cells is plain or a null word. Starting a match costs more than a short cell does. */
export function allPlainSql(cells: readonly string[], plans: readonly ColumnPlan[]): string {
  const forms = cells.flatMap((cell, index) => {
    const form = plainForm(cell, plans[index]);
    return form ? { cell, pattern: `(?:${form.pattern}|${NULL_WORD})` } : [];
  });
  if (forms.length < 2) return 'false';
  const joined = `concat(${forms.map(({ cell }) => cell).join(`, ${SEPARATOR.sql}, `)})`;
  return matches(joined, forms.map(({ pattern }) => pattern).join(SEPARATOR.pattern));
}

/**
 * SQL for a cell's value if it is plain, and otherwise null. A cell of a text column must have been trimmed.
 * `allPlain` is the outcome of an `allPlainSql` that covers the cell.
 */
export function plainValueSql(cell: string, plan: ColumnPlan, longestCell: number, allPlain = 'false'): string {
  const form = plainForm(cell, plan);
  if (!form) return 'NULL';
  const checks = plan.type === 'text' ? [`strlen(${cell}) <= ${longestCell}`, isNoNullWordSql(cell, plan)] : [];
  if (plan.type !== 'text' && plan.format.nullValues) checks.push(isNoNullWordSql(trimmedSql(cell), plan));
  // Two branches are faster than OR, which sorts its rows.
  const branches = [allPlain, matches(cell, form.pattern)].map(
    (fits) => `WHEN ${[fits, ...checks].join(' AND ')} THEN ${form.sql}`,
  );
  return `CASE ${branches.join(' ')} END`;
}
