import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { DriftReference } from '../ml/drift/drift-reference.js';
import type { Metrics } from '../ml/evaluation/metric-names.js';
import type { Target } from '../ml/evaluation/scored-rows.js';
import { LoadedModels } from '../models/loaded-models.js';
import { ModelStore } from '../models/model-store.js';
import type { ModelVersion } from '../models/model-version.entity.js';
import type { VersionName } from './recording/prediction-buffer.js';

export interface MonitoredVersion {
  model: VersionName;
  target: Target;
  reference: DriftReference | null;
  testMetrics: Metrics | null;
}

@Injectable()
export class MonitoredVersions {
  /** For versions that are not being served. Loading those for serving would push out others that are. */
  private readonly references = new LRUCache<string, Pick<MonitoredVersion, 'reference'>, ModelVersion>({
    max: 50,
    ttl: 5 * 60_000,
    ttlAutopurge: true,
    updateAgeOnGet: true,
    ignoreFetchAbort: true,
    fetchMethod: async (_id, _stale, { context }) => ({ reference: (await this.store.load(context)).reference }),
  });

  constructor(
    private readonly store: ModelStore,
    private readonly loaded: LoadedModels,
  ) {}

  async resolve(ref: string): Promise<MonitoredVersion> {
    const stored = await this.store.resolve(ref);
    const { id, name, version, metrics } = stored;
    const { task, classes, threshold } = stored.signature;
    const { reference } =
      this.loaded.find(`${name}@${version}`) ?? (await this.references.forceFetch(id, { context: stored }));
    return { model: { name, version }, target: { task, classes, threshold }, reference, testMetrics: metrics };
  }
}
