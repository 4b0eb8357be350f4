import { parse as parseCsv } from 'csv-parse/sync';
import { isJsonObject } from '../../common/json-object.js';
import { messageOf } from '../../common/refusal.js';
import { parseJsonInTurns } from '../../platform/http/long-list.js';
import { predictionSettings } from '../predictions.settings.js';
import { badInput, recordsFromColumns, recordsFromRows } from './frames.js';

const FORMATS = ['dataframe_records', 'dataframe_split', 'instances', 'inputs'];
const STRING_OR_NAN = /"[^"\\]*(?:\\.[^"\\]*)*"?|NaN/gs;

export interface MlflowRequest {
  records: unknown[];
  params: Record<string, unknown>;
}

/** Python writes a missing value as a bare NaN, which MLflow's server takes although JSON forbids it. */
function withoutNaN(text: string): string {
  return text.includes('NaN') ? text.replace(STRING_OR_NAN, (match) => (match === 'NaN' ? 'null' : match)) : text;
}

function fromSplit(frame: unknown, inputNames: string[]): unknown[] {
  const { columns = inputNames, data } = isJsonObject(frame) ? frame : ({} as Record<string, unknown>);
  if (!Array.isArray(columns) || !Array.isArray(data) || columns.some((name) => typeof name === 'object')) {
    throw badInput('dataframe_split must hold "columns", a list of names, and "data", a list of rows.');
  }
  return recordsFromRows(columns.map(String), data);
}

/** Records, rows in the order of the model's inputs, a list for each column, or one record. */
function fromAnyShape(data: unknown, format: string, inputNames: string[]): unknown[] {
  if (Array.isArray(data)) return Array.isArray(data[0]) ? recordsFromRows(inputNames, data) : data;
  if (!isJsonObject(data) || format === 'dataframe_records') throw badInput(`${format} must be a list of records.`);
  const fields = Object.entries(data);
  const areColumns =
    fields.length > 0 && fields.every(([, values]) => Array.isArray(values) && !isJsonObject(values[0]));
  return areColumns ? recordsFromColumns(fields as [string, unknown[]][]) : [data];
}

export async function readMlflowJson(text: string, inputNames: string[]): Promise<MlflowRequest> {
  const body = await parseJsonInTurns(Buffer.from(withoutNaN(text)));
  const [format, another] = isJsonObject(body) ? FORMATS.filter((name) => name in body) : [];
  if (!format || another) throw badInput(`The body must be a JSON object with exactly one of ${FORMATS.join(', ')}.`);
  const { [format]: data, params } = body as Record<string, unknown>;
  const records = format === 'dataframe_split' ? fromSplit(data, inputNames) : fromAnyShape(data, format, inputNames);
  return { records, params: isJsonObject(params) ? params : {} };
}

export function readMlflowCsv(text: string): MlflowRequest {
  let lines: string[][];
  try {
    const lineEnds = ['\r\n', '\n', '\r'];
    lines = parseCsv(text, {
      bom: true,
      skip_empty_lines: true,
      record_delimiter: lineEnds,
      to: predictionSettings().maxRecords + 2,
    });
  } catch (error) {
    throw badInput(`The body is not valid CSV: ${messageOf(error).slice(0, 200)}`);
  }
  if (lines.length === 0) throw badInput('The CSV is empty. It needs a header line, then a line for each record.');
  return { records: recordsFromRows(lines[0], lines.slice(1)), params: {} };
}
