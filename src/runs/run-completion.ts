import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import type { Promotion } from '../ml/training/training-result.js';
import { PRODUCTION } from '../models/alias.entity.js';
import { AliasesService } from '../models/aliases.service.js';
import { ModelStore } from '../models/model-store.js';
import type { ModelVersion } from '../models/model-version.entity.js';
import { systemActor } from '../platform/audit-trail.js';
import { Blobs } from '../platform/database/blobs.js';
import { type Lease, outlastOutage } from '../platform/durable-work/lease.js';
import type { Trained } from './engine.js';
import { PRODUCTION_KEPT_MOVING, PromotionJudge } from './promotion.js';
import { RunRecords } from './run-records.js';
import type { Run } from './run.entity.js';

const MOST_COMPARISONS = 10;

/** Given the production version as it is under the model's lock. */
type Decide = (production: ModelVersion | null) => Promotion;

class ProductionMoved extends Error {}

/** Registers the version, promotes it and ends the run, all in the one transaction that the lease fences. */
@Injectable()
export class RunCompletion {
  constructor(
    private readonly records: RunRecords,
    private readonly models: ModelStore,
    private readonly aliases: AliasesService,
    private readonly judge: PromotionJudge,
    private readonly blobs: Blobs,
  ) {}

  async complete(lease: Lease, run: Run, trained: Trained): Promise<void> {
    const commit = (decide: Decide): Promise<void> =>
      lease.finish((manager) => this.store(manager, run, trained, decide));
    if (run.promote !== 'ifBetter') return commit((production) => this.judge.byRule(run, production));

    for (let comparisons = 0; comparisons < MOST_COMPARISONS; comparisons++) {
      try {
        return await commit(await outlastOutage(() => this.compare(run, trained)));
      } catch (error) {
        if (!(error instanceof ProductionMoved)) throw error;
      }
    }
    await commit(() => PRODUCTION_KEPT_MOVING);
  }

  /** Scoring is too slow to do under the lock, so the verdict holds only if production is still the same then. */
  private async compare(run: Run, trained: Trained): Promise<Decide> {
    const compared = await this.models.findByAlias(run.modelName, PRODUCTION);
    const promotion = await this.judge.byComparison(run, trained, compared);
    return (production) => {
      if (production?.id !== compared?.id) throw new ProductionMoved();
      return promotion;
    };
  }

  private async store(manager: EntityManager, run: Run, trained: Trained, decide: Decide): Promise<void> {
    const { model, result, charts, predictionsPath, fingerprintsPath } = trained;
    const predictionsBlobId = predictionsPath ? await this.blobs.putFile(manager, predictionsPath) : null;
    const fingerprintsBlobId = fingerprintsPath ? await this.blobs.putFile(manager, fingerprintsPath) : null;
    const registered = await this.models.register(manager, {
      ...model,
      name: run.modelName,
      origin: 'run',
      metrics: result.metrics,
      runId: run.id,
      pipeline: { name: run.pipelineName, version: run.pipelineVersion },
      dataset: { name: run.datasetName, version: run.datasetVersion },
    });
    const promotion = decide(await this.models.findByAlias(run.modelName, PRODUCTION, manager));
    if (promotion.promoted) await this.aliases.promote(manager, registered, systemActor(`run ${run.id}`));
    await this.records.end(manager, run.id, {
      status: 'succeeded',
      progress: { step: 'done', fraction: 1 },
      modelVersion: registered.version,
      result,
      charts,
      promotion,
      predictionsBlobId,
      fingerprintsBlobId,
    });
  }
}
