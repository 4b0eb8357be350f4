import { Injectable } from '@nestjs/common';
import { Readable } from 'node:stream';
import { DataSource, type FindOptionsWhere } from 'typeorm';
import { Refusal } from '../common/refusal.js';
import type { ChartData } from '../ml/evaluation/chart-data.js';
import { Blobs } from '../platform/database/blobs.js';
import { DurableWork } from '../platform/durable-work/durable-work.js';
import type { Page } from '../platform/http/common.dto.js';
import { HIGHEST_VERSION } from '../platform/refs.js';
import { LAST_EVENT_ID, runEvents } from './run-events.js';
import { RunRecords } from './run-records.js';
import type { RunsQuery } from './run-request.dto.js';
import { type RunDto, toRunDto } from './run.dto.js';
import { hasEnded, Run, type RunResult } from './run.entity.js';

export type SucceededRun = Run & { result: RunResult; modelVersion: number; finishedAt: Date };

/** What is not `name@version` is taken whole as a name, which may match nothing. */
function refFilter(kind: 'model' | 'pipeline' | 'dataset', ref: string | undefined): FindOptionsWhere<Run> {
  if (ref === undefined) return {};
  const [, name, version] = /^(.+)@(\d+)$/.exec(ref) ?? [];
  if (!(Number(version) <= HIGHEST_VERSION)) return { [`${kind}Name`]: ref };
  return { [`${kind}Name`]: name, [`${kind}Version`]: Number(version) };
}

@Injectable()
export class RunsService {
  constructor(
    private readonly dataSource: DataSource,
    private readonly records: RunRecords,
    private readonly durableWork: DurableWork,
    private readonly blobs: Blobs,
  ) {}

  async list({ limit, offset, status, schedule, ...refs }: RunsQuery): Promise<Page<RunDto>> {
    const where: FindOptionsWhere<Run> = {
      ...(status && { status }),
      ...(schedule && { schedule }),
      ...refFilter('model', refs.model),
      ...refFilter('pipeline', refs.pipeline),
      ...refFilter('dataset', refs.dataset),
    };
    const runs = this.dataSource.getRepository(Run);
    const order = { createdAt: 'DESC', id: 'DESC' } as const;
    const items = limit === 0 ? [] : await runs.find({ where, order, skip: offset, take: limit });
    return { items: items.map(toRunDto), total: await runs.countBy(where) };
  }

  async get(id: string, waitSeconds = 0): Promise<RunDto> {
    return toRunDto(await this.records.waitFor(id, waitSeconds, hasEnded));
  }

  /** Nothing, for a client that has seen the run end. */
  async events(id: string, lastEventId?: string): Promise<Readable | undefined> {
    const run = await this.records.waitFor(id, 0, hasEnded);
    if (hasEnded(run) && lastEventId === LAST_EVENT_ID) return undefined;
    return Readable.from(runEvents(this.records, run), { objectMode: false });
  }

  async cancel(requestedId: string): Promise<RunDto> {
    const { id } = await this.records.find(requestedId);
    await this.dataSource.transaction(async (manager) => {
      await this.durableWork.withdraw(manager, id);
      if (!hasEnded(await manager.findOneByOrFail(Run, { id })))
        await this.records.end(manager, id, { status: 'cancelled' });
    });
    const run = await this.records.find(id);
    if (run.status === 'cancelled') return toRunDto(run);
    throw new Refusal('runEnded', `This run has already ${run.status}, so it cannot be cancelled.`, {
      kind: 'conflict',
    });
  }

  async predictions(id: string): Promise<Readable> {
    const { predictionsBlobId, engine } = await this.succeeded(id, 'predictions');
    if (predictionsBlobId) return Readable.from(this.blobs.stream(predictionsBlobId), { objectMode: false });
    throw new Refusal('notFound', `The ${engine} engine kept no predictions for this run.`, { kind: 'notFound' });
  }

  /** What a run's report shows. */
  async withCharts(id: string): Promise<SucceededRun & { charts: ChartData }> {
    const run = await this.succeeded(id, 'report');
    const select = { id: true, charts: true } as const;
    const { charts } = await this.dataSource.manager.findOneOrFail(Run, { where: { id }, select });
    return { ...run, charts: charts as ChartData };
  }

  private async succeeded(id: string, wanted: string): Promise<SucceededRun> {
    const run = await this.records.find(id);
    if (run.status === 'succeeded') return run as SucceededRun;
    const detail = hasEnded(run)
      ? `This run ${run.error ? 'failed' : 'was cancelled'}, so it has no ${wanted}. ${run.error?.message ?? ''}`
      : `This run is ${run.status}, so it has no ${wanted} yet. Wait for it with GET /runs/${run.id}?wait=60.`;
    throw new Refusal('runNotSucceeded', detail.trim(), { kind: 'conflict' });
  }
}
