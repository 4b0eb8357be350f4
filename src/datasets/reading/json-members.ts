import { messageOf } from '../../common/refusal.js';
import { invalidJson, type JsonRecord } from './json-splitter.js';
import { spellNumber } from './true-numbers.js';

export interface Member {
  key: string;
  /** The value as it is written, and where in the record that starts. */
  source: string;
  offset: number;
}

const STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"`;
const TOKEN = new RegExp(String.raw`${STRING}|[{}[\]]|[^\s"{}[\],:]+`, 'g');
const PYTHON_NUMBER = new RegExp(`(${STRING})|NaN|-?Infinity`, 'g');

const unquote = (token: string): string => (token.includes('\\') ? (JSON.parse(token) as string) : token.slice(1, -1));

function validate({ line, text }: JsonRecord): void {
  try {
    // Python writes NaN and Infinity, which JSON lacks.
    JSON.parse(/NaN|Infinity/.test(text) ? text.replace(PYTHON_NUMBER, (_, string?: string) => string ?? '0') : text);
  } catch (error) {
    throw invalidJson(line, messageOf(error).replace(/\s+/g, ' ').slice(0, 120));
  }
}

/** What `JSON.parse` would lose: the order of the keys, a repeated key, and the digits of a long number. */
export function membersOf(record: JsonRecord): Member[] {
  validate(record);
  const members: Member[] = [];
  let [depth, offset] = [0, 0];
  let key: string | undefined;
  for (let match = TOKEN.exec(record.text); match; match = TOKEN.exec(record.text)) {
    const [token] = match;
    if (depth === 1) offset = match.index;
    if (token === '{' || token === '[') depth++;
    else if (token === '}' || token === ']') depth--;
    if (depth !== 1 || match.index === 0) continue;
    if (key !== undefined) members.push({ key, source: record.text.slice(offset, TOKEN.lastIndex), offset });
    key = key === undefined ? unquote(token) : undefined;
  }
  return members;
}

export const isNested = ({ source }: Member): boolean => source[0] === '{' || source[0] === '[';

/** A number is spelled as /predict will spell it, unless that would cost digits. */
export function cellOf(member: Member): string {
  const { source } = member;
  if (source[0] === '"') return unquote(source);
  if (isNested(member)) return source.replace(new RegExp(`(${STRING})|\\s+`, 'g'), '$1');
  if (source === 'null' || source === 'NaN') return '';
  return /^-?\d+$/.test(source) || !Number.isFinite(Number(source)) ? source : spellNumber(Number(source));
}
