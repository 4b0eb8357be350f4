import { Injectable } from '@nestjs/common';
import { DataSource, type EntityManager, IsNull, Not } from 'typeorm';
import { Refusal } from '../common/refusal.js';
import { DatasetsService } from '../datasets/datasets.service.js';
import { ImportsService } from '../datasets/imports/imports.service.js';
import { recordChange, systemActor } from '../platform/audit-trail.js';
import { isDatabaseDown } from '../platform/database/database-errors.js';
import { briefTransaction } from '../platform/durable-work/work-table.js';
import { log } from '../platform/log.js';
import { RunSubmission } from '../runs/run-submission.js';
import { hasEnded, Run } from '../runs/run.entity.js';
import { type Firing, Schedule } from './schedule.entity.js';
import { nextFiring } from './timetable.js';

const FOR_UPDATE = { mode: 'pessimistic_write' } as const;

/** An outage is no failure of the firing: it is thrown on, and the step is taken again later. */
function failed(name: string, firing: Firing, err: unknown): Firing {
  if (isDatabaseDown(err)) throw err;
  log.warn({ err, schedule: name }, 'A schedule could not start its run');
  const error = err instanceof Refusal ? err.toNotice() : { code: 'internalError', message: 'The log has the cause.' };
  return { ...firing, status: 'failed', error };
}

/** A firing that fails has no run, so an earlier one's success does not stand in for it. */
function ended(lastFiring: Firing): Pick<Schedule, 'lastFiring' | 'startingAt' | 'lastRunId'> {
  return { lastFiring, startingAt: null, lastRunId: null };
}

/** A firing takes two steps, each one transaction: begin it and its refresh, then queue its run. */
@Injectable()
export class Firings {
  constructor(
    private readonly dataSource: DataSource,
    private readonly datasets: DatasetsService,
    private readonly imports: ImportsService,
    private readonly submission: RunSubmission,
  ) {}

  /** Fires if the schedule is due at that time. Missed firings count as one, and one is skipped while the last goes on. */
  async fire(name: string, now: Date): Promise<void> {
    await briefTransaction(this.dataSource, async (manager) => {
      const schedule = await manager.findOne(Schedule, { where: { name }, lock: FOR_UPDATE });
      if (!schedule || schedule.nextAt > now) return;
      await manager.update(Schedule, { name }, { nextAt: nextFiring(schedule, now) });
      if (await this.isBusy(manager, schedule)) return;
      const lastFiring = await this.begin(manager, schedule);
      await manager.update(
        Schedule,
        { name },
        lastFiring.error ? ended(lastFiring) : { lastFiring, startingAt: schedule.nextAt },
      );
    });
    await this.startWaitingRuns();
  }

  async startWaitingRuns(): Promise<void> {
    for (const schedule of await this.dataSource.manager.findBy(Schedule, { startingAt: Not(IsNull()) })) {
      const firing = schedule.lastFiring as Firing;
      await this.startRun(schedule, firing).catch((error: unknown) =>
        this.conclude(this.dataSource.manager, schedule.name, failed(schedule.name, firing, error)),
      );
    }
  }

  private async isBusy(manager: EntityManager, { name, startingAt, lastRunId }: Schedule): Promise<boolean> {
    const lastRun = lastRunId === null ? null : await manager.findOneBy(Run, { id: lastRunId });
    const busy = startingAt !== null || (lastRun !== null && !hasEnded(lastRun));
    if (busy) log.info({ schedule: name }, 'A firing was skipped, as the last one has not ended');
    return busy;
  }

  private async begin(manager: EntityManager, { name, nextAt, refresh, run }: Schedule): Promise<Firing> {
    const firing: Firing = { at: nextAt.toISOString(), status: 'starting' };
    if (!refresh) return firing;
    try {
      const { version } = await manager.transaction((savepoint) => this.imports.refresh(run.dataset, savepoint));
      const dataset = `${run.dataset}@${version}`;
      await recordChange(manager, systemActor(`schedule ${name}`), { action: 'dataset.refresh', subject: dataset });
      return { ...firing, dataset };
    } catch (error) {
      return failed(name, firing, error);
    }
  }

  private async startRun({ name, run: request }: Schedule, firing: Firing): Promise<void> {
    if (firing.dataset !== undefined && !(await this.isImported(firing.dataset))) return;
    const draft = await this.submission.check({ ...request, dataset: firing.dataset ?? request.dataset });
    const run = await briefTransaction(this.dataSource, async (manager) => {
      if (!(await this.conclude(manager, name, { ...firing, status: 'started' }))) return undefined;
      const stored = await this.submission.store(manager, { ...draft, schedule: name });
      await manager.update(Schedule, { name }, { lastRunId: stored.id });
      await recordChange(manager, systemActor(`schedule ${name}`), { action: 'run.create', subject: stored.id });
      return stored;
    });
    if (run) this.submission.dispatch(run);
  }

  private async isImported(ref: string): Promise<boolean> {
    const { status, error } = await this.datasets.find(ref);
    if (error) throw new Refusal('refreshFailed', `The refresh of ${ref} failed. ${error.message}`);
    return status === 'ready';
  }

  /** Answers false if another worker has concluded the firing. */
  private async conclude(manager: EntityManager, name: string, outcome: Firing): Promise<boolean> {
    const stillStarting = { name, startingAt: new Date(outcome.at) };
    return (await manager.update(Schedule, stillStarting, ended(outcome))).affected === 1;
  }
}
