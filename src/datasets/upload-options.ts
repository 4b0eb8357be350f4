import { z } from 'zod';
import { didYouMean, quote } from '../common/wording.js';
import { COLUMN_TYPES, type ColumnType } from '../ml/table/column-schema.js';
import { compileDateFormat } from '../ml/table/date-format.js';
import { cleanText } from '../ml/table/text.js';
import { invalidFields } from '../platform/http/validation.js';
import { NAME_PATTERN } from '../common/names.js';
import type { ReadOptions } from './reading/reading.js';
import { invalidOption } from './reading/refusals.js';
import type { UploadFields } from './upload.dto.js';

const MOST_NULL_VALUES = 100;
const EXTENSIONS = /(\.(csv|tsv|txt|json|jsonl|ndjson|parquet|xlsx|gz|zip))+$/i;
const DELIMITER_NAMES = new Map(
  Object.entries({ tab: '\t', '\\t': '\t', comma: ',', semicolon: ';', pipe: '|', space: ' ' }),
);
const nullValuesSchema = z.array(z.union([z.string(), z.number()]));

/** The name that was given, or one made of the file's: `Bookings 2024.csv.gz` gives `Bookings-2024`. */
export function datasetName({ name }: UploadFields, fileName = ''): string {
  const words = fileName
    .replace(EXTENSIONS, '')
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .match(/[\w.-]+/g);
  const chosen = name ?? words?.join('-').slice(0, 128) ?? '';
  if (NAME_PATTERN.test(chosen)) return chosen;
  throw invalidFields([{ path: 'name', message: 'name is required. Send it as a form field, or as ?name=.' }]);
}

function parseDelimiter(text: string): string {
  const delimiter = DELIMITER_NAMES.get(text.toLowerCase()) ?? text;
  if (delimiter.length === 1 && delimiter < '\x7f' && !/[\0\r\n"]/.test(delimiter)) return delimiter;
  throw invalidOption(
    'delimiter',
    'The delimiter must be one ASCII character other than a quote or a line end, or "tab".',
  );
}

function parseJsonOption(option: string, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw invalidOption(option, `The option "${option}" starts like JSON, but is not valid JSON.`);
  }
}

function parseNullValues(given: string | string[]): string[] {
  const isJson = typeof given === 'string' && /^\s*\[/.test(given);
  const listed = typeof given === 'string' ? given.split(',') : given;
  const { data } = nullValuesSchema
    .max(MOST_NULL_VALUES)
    .safeParse(isJson ? parseJsonOption('nullValues', given) : listed);
  if (data) return data.map((value) => cleanText(String(value))).filter(Boolean);
  throw invalidOption('nullValues', `The option "nullValues" must list at most ${MOST_NULL_VALUES} texts or numbers.`);
}

function typeEntries(text: string): [string, unknown][] {
  if (/^\s*\{/.test(text)) return Object.entries(parseJsonOption('types', text) as object);
  return text.split(',').map((entry) => {
    const colon = entry.lastIndexOf(':');
    if (colon > 0) return [entry.slice(0, colon), entry.slice(colon + 1).trim()];
    throw invalidOption('types', 'Write the option "types" like {"zip": "text"} or zip:text,due:date.');
  });
}

function checkedType(column: string, given: unknown): ColumnType {
  const type = COLUMN_TYPES.find((known) => known === given);
  if (type) return type;
  const suggestion = typeof given === 'string' ? didYouMean(given, COLUMN_TYPES) : '';
  throw invalidOption('types', `The type of ${quote(column)} must be one of ${COLUMN_TYPES.join(', ')}.${suggestion}`);
}

export function readOptions(fields: UploadFields): ReadOptions {
  const { delimiter, encoding, decimal, dateFormat, header, skip, keepRows, sheet, nullValues, types = [] } = fields;
  if (dateFormat !== undefined) compileDateFormat(dateFormat);
  const entries = [types].flat().flatMap(typeEntries);
  return {
    ...{ encoding, decimal, dateFormat, header, skip, keepRows, sheet },
    delimiter: delimiter && parseDelimiter(delimiter),
    nullValues: nullValues === undefined ? undefined : parseNullValues(nullValues),
    types: new Map(entries.map(([column, type]) => [cleanText(column), checkedType(column, type)])),
  };
}
