import { Injectable } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { Refusal } from '../common/refusal.js';
import { declineReason } from '../ml/training/promotion.js';
import type { Promotion } from '../ml/training/training-result.js';
import { ModelStore } from '../models/model-store.js';
import type { ModelVersion } from '../models/model-version.entity.js';
import { Blobs } from '../platform/database/blobs.js';
import type { Trained } from './engine.js';
import type { Incumbent } from './incumbent.js';
import { Run } from './run.entity.js';

const promoted = (reason: string): Promotion => ({ promoted: true, reason });
const declined = (reason: string): Promotion => ({ promoted: false, reason });

export const PRODUCTION_KEPT_MOVING = declined(
  'The production alias moved each time that the new model had been compared with it, so it was left alone.',
);

/** Decides whether a run's model takes the place of the production version. */
@Injectable()
export class PromotionJudge {
  constructor(
    private readonly dataSource: DataSource,
    private readonly models: ModelStore,
    private readonly blobs: Blobs,
  ) {}

  /** For every mode but `ifBetter`, which takes scoring. */
  byRule({ promote, modelName }: Run, production: ModelVersion | null): Promotion {
    if (promote === 'always') return promoted('The run asked for promotion "always".');
    if (promote === 'never') return declined('The run asked for promotion "never".');
    if (!production) return promoted(`${modelName} had no production version.`);
    return declined(
      `Version ${production.version} is in production already, and "ifFirst" promotes only when none is. ` +
        `Use "promote": "ifBetter", or PUT /models/${modelName}/aliases/production.`,
    );
  }

  async byComparison(run: Run, trained: Trained, production: ModelVersion | null): Promise<Promotion> {
    if (!production) {
      const reason = declineReason(trained.result);
      return reason ? declined(reason) : promoted(`${run.modelName} had no production version to compare with.`);
    }
    try {
      return await trained.compare(await this.fetch(production), run.gate ?? {});
    } catch (error) {
      // The new version is still worth keeping.
      if (!(error instanceof Refusal)) throw error;
      return declined(`The new model could not be compared with version ${production.version}. ${error.message}`);
    }
  }

  private async fetch(production: ModelVersion): Promise<Incumbent> {
    const run = production.runId ? await this.dataSource.manager.findOneBy(Run, { id: production.runId }) : null;
    const fingerprintsId = run?.fingerprintsBlobId ?? production.fingerprintsId;
    return {
      modelPath: await this.models.localFile(production),
      isImported: production.origin !== 'run',
      fingerprintsPath: fingerprintsId ? await this.blobs.localFile(fingerprintsId) : undefined,
    };
  }
}
