import { isJsonObject } from '../common/json-object.js';
import { Refusal } from '../common/refusal.js';
import { didYouMean, quote } from '../common/wording.js';
import type { ScoreOptions } from '../ml/scoring/scorer.js';
import { isPredictionId, LONGEST_ID, type PredictionId } from '../monitoring/prediction-id.js';
import { invalidFields } from '../platform/http/validation.js';

// Checked by hand: class-validator would cost more than scoring does.

const FIELDS = new Set(['model', 'records', 'ids', 'explain', 'strict', 'threshold', 'onError']);

export interface ScoringOptions extends ScoreOptions {
  ids?: readonly PredictionId[];
  /** Whether a bad record fails the request, or only its own place in the answer. */
  onError: 'request' | 'record';
}

function refuse(path: string, message: string): never {
  throw invalidFields([{ path, message }]);
}

export function modelRefIn(body: unknown): string {
  if (!isJsonObject(body))
    throw new Refusal('invalidRequest', 'The body must be a JSON object with "model" and "records".');
  return typeof body.model === 'string' ? body.model : refuse('model', 'model must name the model to use.');
}

export function checkIdCount({ ids }: ScoringOptions, records: number): void {
  if (ids && ids.length !== records) refuse('ids', `ids must be a list of ${records}, one for each record.`);
}

function readIds(ids: unknown): PredictionId[] | undefined {
  if (ids === undefined || ids === null) return undefined;
  if (!Array.isArray(ids)) refuse('ids', 'ids must be a list, with one for each record.');
  if (ids.every(isPredictionId)) return ids;
  const path = `ids[${ids.findIndex((id) => !isPredictionId(id))}]`;
  return refuse(path, `${path} must be a whole number, or a text of 1 to ${LONGEST_ID} characters.`);
}

function readFlag(value: unknown, path: string): boolean {
  const flag = value ?? false;
  return typeof flag === 'boolean' ? flag : refuse(path, `${path} must be true or false.`);
}

function readThreshold(value: unknown): number | undefined {
  if (value === undefined || value === null) return undefined;
  return typeof value === 'number' && value >= 0 && value <= 1
    ? value
    : refuse('threshold', 'threshold must be a number from 0 to 1.');
}

/** A null option counts as absent, since many clients send one for a field that they have not set. */
export function readPredictRequest(body: Record<string, unknown>): ScoringOptions & { records: unknown[] } {
  for (const field in body) {
    if (!FIELDS.has(field)) refuse(field, `${quote(field)} is not a known field.${didYouMean(field, FIELDS)}`);
  }
  const { records } = body;
  const onError = body.onError ?? 'request';
  if (!Array.isArray(records)) refuse('records', 'records must be a list of objects, even for one record.');
  if (onError !== 'request' && onError !== 'record') refuse('onError', 'onError must be "request" or "record".');
  return {
    records,
    ids: readIds(body.ids),
    explain: readFlag(body.explain, 'explain'),
    strict: readFlag(body.strict, 'strict'),
    threshold: readThreshold(body.threshold),
    onError,
  };
}
