import { Injectable } from '@nestjs/common';
import { isUUID } from 'class-validator';
import { DataSource, type EntityManager, type QueryDeepPartialEntity } from 'typeorm';
import { LoadedModels } from '../models/loaded-models.js';
import { Notifications } from '../platform/database/notifications.js';
import type { Lease } from '../platform/durable-work/lease.js';
import { notFound } from '../platform/refs.js';
import { Run, type RunProgress } from './run.entity.js';

const RUN_TOPIC = 'run';
export const QUEUED: Pick<Run, 'status' | 'progress'> = { status: 'queued', progress: { step: 'queued', fraction: 0 } };

type Changes = QueryDeepPartialEntity<Run>;

/** Reads runs, and moves them from state to state, announcing each change to every replica. */
@Injectable()
export class RunRecords {
  constructor(
    private readonly dataSource: DataSource,
    private readonly notifications: Notifications,
    private readonly loadedModels: LoadedModels,
  ) {}

  async find(id: string): Promise<Run> {
    const run = isUUID(id) ? await this.dataSource.manager.findOneBy(Run, { id }) : null;
    if (!run) throw notFound('run', id);
    return run;
  }

  /** Gives the run once it is as wanted, or when the time is up. If it has succeeded, its model is being served. */
  async waitFor(id: string, seconds: number, isWanted: (run: Run) => boolean): Promise<Run> {
    const change = { topic: RUN_TOPIC, key: id.toLowerCase(), seconds };
    const run = await this.notifications.waitFor(change, () => this.find(id), isWanted);
    if (run.promotion?.promoted) await this.loadedModels.catchUp();
    return run;
  }

  start(manager: EntityManager, { id, attempt }: Lease): Promise<void> {
    const progress: RunProgress = { step: 'load', fraction: 0 };
    return this.change(manager, id, { status: 'running', attempts: attempt, progress, startedAt: () => 'now()' });
  }

  requeue(manager: EntityManager, id: string): Promise<void> {
    return this.change(manager, id, QUEUED);
  }

  /** An attempt that has been overtaken changes nothing. */
  async recordProgress({ id, attempt }: Lease, progress: RunProgress): Promise<void> {
    await this.dataSource.manager.update(Run, { id, status: 'running', attempts: attempt }, { progress });
    await this.notifications.publish(RUN_TOPIC, id);
  }

  async end(manager: EntityManager, id: string, outcome: Pick<Run, 'status'> & Partial<Run>): Promise<void> {
    const released = { heldPipelineId: null, heldDatasetId: null, finishedAt: () => 'clock_timestamp()' };
    await this.change(manager, id, { ...(outcome as Changes), ...released });
    await manager.query('DELETE FROM presage.run_trials WHERE run_id = $1', [id]);
  }

  private async change(manager: EntityManager, id: string, changes: Changes): Promise<void> {
    await manager.update(Run, { id }, changes);
    await this.notifications.publish(RUN_TOPIC, id, manager);
  }
}
