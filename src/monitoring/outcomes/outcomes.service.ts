import { Injectable } from '@nestjs/common';
import { DataSource } from 'typeorm';
import type { Label } from '../../ml/scoring/scorer.js';
import { ModelStore } from '../../models/model-store.js';
import type { Page, PageQuery } from '../../platform/http/common.dto.js';
import { notFound } from '../../platform/refs.js';
import { storedId } from '../prediction-id.js';
import { Flusher } from '../storage/flusher.js';
import type { MatchedOutcome } from './judged-rows.js';
import type { AcceptedDto, LoggedPredictionDto } from './outcomes.dto.js';
import type { LabelKind } from './read-label.js';
import { readOutcomes } from './read-outcomes.js';

type LogRow = Omit<MatchedOutcome, 'label'> & { version: number; predictedAt: Date; outcome: Label | null };

/** Naming the versions lets the log's index find the id. */
const LOGGED_FOR_ID = `logged.model = $1 AND logged.id = $2
  AND version = ANY (ARRAY(SELECT version FROM presage.model_versions WHERE name = $1))`;

@Injectable()
export class OutcomesService {
  constructor(
    private readonly database: DataSource,
    private readonly models: ModelStore,
    private readonly flusher: Flusher,
  ) {}

  /** A later outcome for an id replaces the earlier one. */
  async store(model: string, body: unknown): Promise<AcceptedDto> {
    const outcomes = await readOutcomes(body, await this.labelKindsOf(model));
    const latest = new Map(outcomes.map(({ id, label }) => [storedId(id), JSON.stringify(label)]));
    // Requests that share ids take their locks in one order, so they cannot deadlock.
    await this.database.query(
      `INSERT INTO presage.outcomes (model, id, label)
       SELECT $1, pair ->> 0, (pair ->> 1)::json FROM jsonb_array_elements($2) AS pair ORDER BY 2
       ON CONFLICT (model, id) DO UPDATE SET label = excluded.label, received_at = now()`,
      [model, JSON.stringify([...latest])],
    );
    return { accepted: outcomes.length };
  }

  async loggedPredictions(model: string, id: string, page: PageQuery): Promise<Page<LoggedPredictionDto>> {
    await this.models.newestVersion(model);
    await this.flusher.flush();
    const key = [model, storedId(id)];
    const [{ total }] = await this.database.query<{ total: number }[]>(
      `SELECT count(*) AS total FROM presage.prediction_log AS logged WHERE ${LOGGED_FOR_ID}`,
      key,
    );
    if (total === 0)
      throw notFound('logged prediction with the id', id, ' Send `ids` to /predict to have them logged.');
    const rows = await this.database.query<LogRow[]>(
      `SELECT version, predicted_at AS "predictedAt", prediction, probability, probabilities, label AS outcome
       FROM presage.prediction_log AS logged LEFT JOIN presage.outcomes USING (model, id)
       WHERE ${LOGGED_FOR_ID} ORDER BY predicted_at, sequence LIMIT $3 OFFSET $4`,
      [...key, page.limit, page.offset],
    );
    return { items: rows.map((row) => toDto(id, row)), total };
  }

  /** What the model's versions predict, newest first and without repeats. */
  private async labelKindsOf(model: string): Promise<LabelKind[]> {
    await this.models.newestVersion(model);
    const kinds = await this.database.query<LabelKind[]>(
      `SELECT signature ->> 'task' AS task, signature::jsonb -> 'classes' AS classes
       FROM presage.model_versions WHERE name = $1 GROUP BY 1, 2 ORDER BY max(version) DESC`,
      [model],
    );
    if (kinds.length === 0) throw notFound('model', model);
    return kinds;
  }
}

function toDto(id: string, row: LogRow): LoggedPredictionDto {
  return {
    id,
    ...row,
    predictedAt: row.predictedAt.toISOString(),
    probability: row.probability ?? undefined,
    probabilities: row.probabilities ?? undefined,
    outcome: row.outcome ?? undefined,
  };
}
