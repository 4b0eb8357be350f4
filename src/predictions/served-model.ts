import { type FieldError, Refusal } from '../common/refusal.js';
import { isRejected, type RecordResult, type RejectedRecord } from '../ml/scoring/scorer.js';
import type { LoadedModel } from '../models/loaded-models.js';
import type { VersionRecorder } from '../monitoring/recording/version-recorder.js';
import { inTurns } from './in-turns.js';
import type { ScoringRequest } from './predict-request.js';
import { predictionSettings } from './predictions.settings.js';

const FAULTS_IN_DETAIL = 3;

export function faultsOf({ faults }: RejectedRecord, index: number): FieldError[] {
  return faults.map(({ field, message }) => ({ path: `records[${index}]${field && `.${field}`}`, message }));
}

function refuseRejected(results: RecordResult[]): void {
  if (!results.some(isRejected)) return;
  const errors = results.flatMap((result, index) => (isRejected(result) ? faultsOf(result, index) : []));
  const shown = errors.slice(0, FAULTS_IN_DETAIL).map(({ path, message }) => `${path}: ${message}`);
  if (errors.length > FAULTS_IN_DETAIL) shown.push(`And ${errors.length - FAULTS_IN_DETAIL} more.`);
  throw new Refusal('invalidRecords', shown.join(' '), { errors });
}

export function refuseTooMany(count: number): void {
  const { maxRecords } = predictionSettings();
  if (count <= maxRecords) return;
  const message = `A request may hold ${maxRecords} records, and this has ${count}. Split it, or use POST /predict/batch.`;
  throw new Refusal('tooManyRecords', message, { kind: 'tooLarge' });
}

/** A loaded version with its counters. Every protocol scores through this. */
export class ServedModel {
  /** How its answers from /predict begin. */
  readonly answerHead: string;

  constructor(
    readonly model: LoadedModel,
    readonly recorder: VersionRecorder,
  ) {
    this.answerHead = `{"model":${JSON.stringify(model.name)},"version":${model.version},"predictions":`;
  }

  /** Monitoring counts the records only if the request as a whole is answered. */
  score(request: ScoringRequest): RecordResult[] | Promise<RecordResult[]> {
    const { records } = request;
    refuseTooMany(records.length);
    if (records.length > 1) return this.scoreInTurns(request);
    const results = this.model.scorer.score(records, request);
    return Array.isArray(results) ? this.accept(results, request) : results.then((all) => this.accept(all, request));
  }

  private accept(results: RecordResult[], { onError, ids }: ScoringRequest): RecordResult[] {
    if (onError === 'request') refuseRejected(results);
    this.recorder.recordResults(results, ids);
    return results;
  }

  private async scoreInTurns(request: ScoringRequest): Promise<RecordResult[]> {
    const { records, ids, onError, explain } = request;
    const results: RecordResult[] = [];
    await inTurns(records.length, explain ? 1 : 64, async (from, to) => {
      results.push(...(await this.model.scorer.score(records.slice(from, to), request)));
    });
    if (onError === 'request') refuseRejected(results);
    await inTurns(results.length, 256, (from, to) =>
      this.recorder.recordResults(results.slice(from, to), ids?.slice(from, to)),
    );
    return results;
  }
}
