import { narrow } from './text.js';

export type DecimalMark = '.' | ',';

const LONGEST_NUMBER = 400;
const BARE_NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const WRITTEN_ZERO = /^[^1-9]*(?:[eE]|$)/;
const SYMBOL = /(?:US|R|A|C)?\p{Sc}|%/u;

function spelledWith(decimal: string, thousands: string): RegExp {
  const grouped = String.raw`[1-9]\d{0,2}(?<mark>[${thousands} '’])\d{3}(?:\k<mark>\d{3})*`;
  const indian = decimal === '.' ? String.raw`|[1-9]\d?(?:,\d\d)+,\d{3}` : '';
  const whole = String.raw`\d+|${grouped}${indian}`;
  return new RegExp(String.raw`^([+-]?)(${whole})?(?:[${decimal}](\d+))?([eE][+-]?\d+)?$`);
}
const SPELLINGS = { '.': spelledWith('.', ','), ',': spelledWith(',', '.') };

/** NaN for what a double cannot hold, such as the flight `6E-2046`. */
function withinRange(text: string): number {
  const value = Number(text);
  if (value === 0) return WRITTEN_ZERO.test(text) ? 0 : NaN;
  return Number.isFinite(value) ? value : NaN;
}

/** Accountants write −12.50 as `(12.50)` or `12.50-`. A bare `2-` may be a grade. */
function withLeadingSign(text: string): string {
  if (text.startsWith('(') && text.endsWith(')')) return `-${text.slice(1, -1)}`;
  return /[.,]\d+-$/.test(text) ? `-${text.slice(0, -1)}` : text;
}

function withoutSymbol(text: string, symbol: string): string {
  const sign = /^[+-]/.test(text) ? text[0] : '';
  const rest = text.slice(sign.length);
  if (rest.endsWith(symbol)) return sign + rest.slice(0, -symbol.length).trimEnd();
  return rest.startsWith(symbol) ? sign + rest.slice(symbol.length).trimStart() : text;
}

/** The currency or percent sign in a text, if it has one. */
export function symbolIn(text: string): string | undefined {
  return SYMBOL.exec(narrow(text))?.[0];
}

/** Reads clean text as a number with exactly this decimal mark, or gives NaN. `12%` is 0.12. */
export function parseNumber(text: string, decimal: DecimalMark, symbol?: string): number {
  if (text.length > LONGEST_NUMBER) return NaN;
  if (decimal === '.' && BARE_NUMBER.test(text)) return withinRange(text);
  const signed = withLeadingSign(narrow(text));
  const bare = symbol === undefined ? signed : withoutSymbol(signed, symbol);
  const match = SPELLINGS[decimal].exec(bare);
  if (!match) return NaN;
  const [, sign, whole = '', , fraction = '', exponent = ''] = match;
  if (whole === '' && fraction === '') return NaN;
  const percent = symbol === '%' && bare !== signed ? 'e-2' : '';
  return withinRange(`${sign}${whole.replace(/\D/g, '')}.${fraction}${exponent}${percent}`);
}
