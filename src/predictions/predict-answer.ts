import { isRejected, type RecordResult } from '../ml/scoring/scorer.js';
import type { PredictionId } from '../monitoring/prediction-id.js';
import { inTurns } from './in-turns.js';
import { faultsOf } from './served-model.js';

const SLICE = 500;

function entryOf(result: RecordResult, index: number, id: PredictionId | undefined): object {
  if (!isRejected(result)) return id === undefined ? result.answer : { id, ...result.answer };
  const [{ code, field, message }] = result.faults;
  return { id, error: { code, message, column: field || undefined, errors: faultsOf(result, index) } };
}

function entriesJson(
  results: RecordResult[],
  ids: readonly PredictionId[] | undefined,
  from: number,
  to: number,
): string {
  const entries: object[] = [];
  for (let index = from; index < to; index++) entries.push(entryOf(results[index], index, ids?.[index]));
  return JSON.stringify(entries);
}

/** The `predictions` list as JSON text. A long one is written over several turns of the event loop. */
export function predictionsJson(results: RecordResult[], ids?: readonly PredictionId[]): string | Promise<string> {
  if (results.length <= SLICE) return entriesJson(results, ids, 0, results.length);
  const pieces: string[] = [];
  const writePiece = (from: number, to: number): unknown =>
    pieces.push(entriesJson(results, ids, from, to).slice(1, -1));
  return inTurns(results.length, SLICE, writePiece).then(() => `[${pieces.join(',')}]`);
}
