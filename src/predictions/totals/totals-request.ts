import type { Cases } from '../../ml/pipeline/cases.js';
import type { ScoreOptions } from '../../ml/scoring/scorer.js';
import { expressionText } from '../../ml/stages/expression.js';
import type { TotalsQuestion } from '../../ml/totals/totals.js';
import { readPeriod, refuse, refuseUnknownFields } from '../predict-request.js';

// Checked by hand, as /predict is, since class-validator would copy every record.

const FIELDS = new Set(['model', 'dataset', 'records', 'asOf', 'within', 'by', 'days', 'value', 'level']);
const USUAL_LEVEL = 0.8;

export interface TotalsRequest {
  /** A dataset's ref, or records. */
  cases: string | unknown[];
  question: TotalsQuestion;
  options: ScoreOptions;
  /** For a dataset that is an event log: the instant up to which events count. */
  eventsAsOf?: string;
}

function readExpression(given: unknown, path: string): string | undefined {
  if (given === undefined || given === null) return undefined;
  if (typeof given !== 'string') refuse(path, `${path} must be an expression, as text.`);
  const { error } = expressionText.safeParse(given);
  return error ? refuse(path, `${path}: ${error.issues[0].message}`) : given;
}

function readCases({ dataset = null, records = null }: Record<string, unknown>): TotalsRequest['cases'] {
  if ((dataset === null) === (records === null)) refuse('dataset', 'Give either "dataset" or "records".');
  if (records === null)
    return typeof dataset === 'string' ? dataset : refuse('dataset', 'dataset must be a name, or name@version.');
  return Array.isArray(records) ? (records as unknown[]) : refuse('records', 'records must be a list of objects.');
}

export function readTotalsRequest(body: Record<string, unknown>, kind: Cases): TotalsRequest {
  refuseUnknownFields(body, FIELDS);
  const level = body.level ?? USUAL_LEVEL;
  if (typeof level !== 'number' || level <= 0 || level >= 1)
    refuse('level', 'level must be a number between 0 and 1, such as 0.8.');
  const [by, days, value] = ['by', 'days', 'value'].map((path) => readExpression(body[path], path));
  if (days !== undefined && by === undefined)
    refuse('by', 'With "days", by must give the date from which a case counts.');
  const cases = readCases(body);
  const period = readPeriod(body, kind.asOf === 'day' || (kind.asOf === 'instant' && typeof cases === 'string'));
  const request = { cases, question: { by, days, value, level }, options: { strict: false, explain: false } };
  if (kind.asOf !== 'instant') return { ...request, options: { ...request.options, ...period } };
  readPeriod({ within: body.within }, false);
  return { ...request, eventsAsOf: (body.asOf as string | null) ?? undefined };
}
