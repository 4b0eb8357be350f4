import { Injectable } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { ModelStore } from '../../models/model-store.js';
import type { Page, PageQuery } from '../../platform/http/common.dto.js';
import { notFound } from '../../platform/refs.js';
import { type Outcomes, PredictionLog } from '../log/prediction-log.js';
import { storedId } from '../prediction-id.js';
import { Flusher } from '../storage/flusher.js';
import { type AcceptedDto, type LoggedPredictionDto, MOST_OUTCOMES } from './outcomes.dto.js';
import type { LabelKind } from './read-label.js';
import { readOutcomes } from './read-outcomes.js';

/** Outcomes of several requests that will be stored in one transaction. */
interface Gathering {
  outcomes: Outcomes;
  /** Whether more may join. */
  isOpen: boolean;
  stored: Promise<void>;
}

@Injectable()
export class OutcomesService {
  /** By model. */
  private readonly latest = new Map<string, Gathering>();

  constructor(
    private readonly database: DataSource,
    private readonly models: ModelStore,
    private readonly flusher: Flusher,
    private readonly log: PredictionLog,
  ) {}

  /** A later outcome for an id replaces the earlier one. */
  async store(model: string, body: unknown): Promise<AcceptedDto> {
    const outcomes = await readOutcomes(body, await this.labelKindsOf(model));
    const gathering = this.gatheringFor(model, outcomes.length);
    for (const { id, label } of outcomes) gathering.outcomes.set(storedId(id), label);
    await gathering.stored;
    return { accepted: outcomes.length };
  }

  async loggedPredictions(model: string, id: string, page: PageQuery): Promise<Page<LoggedPredictionDto>> {
    await this.models.newestVersion(model);
    await this.flusher.flush();
    const { items, total } = await this.log.answersFor(model, id, page);
    if (total === 0)
      throw notFound('logged prediction with the id', id, ' Send `ids` to /predict to have them logged.');
    return { items: items.map((item) => ({ id, ...item })), total };
  }

  /** A model's outcomes are stored under its lock, so requests that come meanwhile share the next transaction. */
  private gatheringFor(model: string, count: number): Gathering {
    const latest = this.latest.get(model);
    if (latest?.isOpen && latest.outcomes.size + count <= MOST_OUTCOMES) return latest;
    const store = async (): Promise<void> => {
      await latest?.stored.catch(() => undefined);
      next.isOpen = false;
      await this.log.storeOutcomes(model, next.outcomes).finally(() => {
        if (this.latest.get(model) === next) this.latest.delete(model);
      });
    };
    const next: Gathering = { outcomes: new Map(), isOpen: true, stored: store() };
    this.latest.set(model, next);
    return next;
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
