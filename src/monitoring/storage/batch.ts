import type { DataSource } from 'typeorm';
import { storedId } from '../prediction-id.js';
import type { BufferedPrediction } from '../recording/prediction-buffer.js';
import type { Tally } from '../recording/tally-backlog.js';

/** Rows as JSON, fixed once so that every attempt to store them sends the same thing. */
export interface Batch {
  writer: string;
  sequence: number;
  tallies: string;
  predictions: string;
}

export function talliesToJson(tallies: Tally[]): string {
  return JSON.stringify(
    tallies
      .filter(({ records }) => records > 0)
      .map(({ model, at, records, counts }) => ({ ...model, at, records, counts: Array.from(counts) })),
  );
}

export function predictionsToJson(predictions: BufferedPrediction[]): string {
  return JSON.stringify(
    predictions.map(({ model, id, at, prediction, probability, probabilities }) => ({
      name: model.name,
      version: model.version,
      id: storedId(id),
      at,
      prediction: JSON.stringify(prediction),
      probability,
      probabilities: probabilities && JSON.stringify(probabilities),
    })),
  );
}

/**
 * A connection can break after the commit and before its answer. The writer's sequence number advances in the same
 * statement as the rows, so a batch that is sent twice is stored once.
 */
export async function storeBatch(database: DataSource, batch: Batch): Promise<void> {
  await database.query(
    `WITH claim AS (
       INSERT INTO presage.monitoring_writers AS writer (id, sequence) VALUES ($1, $2)
       ON CONFLICT (id) DO UPDATE SET sequence = $2, wrote_at = now() WHERE writer.sequence < $2
       RETURNING id
     ), tallies AS (
       INSERT INTO presage.prediction_tallies (model, version, started_at, records, counts)
       SELECT name, version, to_timestamp(at / 1000), records, counts
       FROM json_to_recordset($3) AS tally (name text, version int, at float8, records bigint, counts bigint[])
       WHERE EXISTS (SELECT FROM claim) AND (name, version) IN (SELECT name, version FROM presage.model_versions)
     )
     INSERT INTO presage.prediction_log (model, version, id, predicted_at, prediction, probability, probabilities)
     SELECT name, version, id, to_timestamp(at / 1000), prediction::json, probability, probabilities::json
     FROM ROWS FROM (json_to_recordset($4) AS (
       name text, version int, id text, at float8, prediction text, probability float8, probabilities text
     )) WITH ORDINALITY
     WHERE EXISTS (SELECT FROM claim) AND (name, version) IN (SELECT name, version FROM presage.model_versions)
     ORDER BY ordinality`,
    [batch.writer, batch.sequence, batch.tallies, batch.predictions],
  );
}
