import { isRejected, type RecordResult } from '../ml/scoring/scorer.js';
import type { PredictionId } from '../monitoring/prediction-id.js';
import { faultsOf } from './served-model.js';

function entryOf(result: RecordResult, index: number, id: PredictionId | undefined): object {
  if (!isRejected(result)) return id === undefined ? result.answer : { id, ...result.answer };
  const [{ code, field, message }] = result.faults;
  return { id, error: { code, message, column: field || undefined, errors: faultsOf(result, index) } };
}

/** Entries of the `predictions` list, without its brackets. `first` is the place of the first one in the request. */
export function entriesJson(results: RecordResult[], first: number, ids?: readonly PredictionId[]): string {
  const entries = results.map((result, index) => entryOf(result, first + index, ids?.[first + index]));
  return JSON.stringify(entries).slice(1, -1);
}
