import { Injectable } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { In, Repository } from 'typeorm';
import { NAME_PATTERN } from '../common/names.js';
import { Refusal } from '../common/refusal.js';
import { ImportsService } from '../datasets/imports/imports.service.js';
import type { Page, PageQuery } from '../platform/http/common.dto.js';
import { checkName, notFound } from '../platform/refs.js';
import { RunSubmission } from '../runs/run-submission.js';
import { toRunDto } from '../runs/run.dto.js';
import { Run } from '../runs/run.entity.js';
import { ScheduleClock } from './schedule-clock.js';
import type { ScheduleDto, ScheduleRequest } from './schedule.dto.js';
import { Schedule } from './schedule.entity.js';
import { firstFiring } from './timetable.js';

/** Putting the same timetable again keeps `next_at`, so a firing that is due is not lost. */
const UPSERT = `
  INSERT INTO presage.schedules AS old (name, cron, timezone, refresh, run, next_at) VALUES ($1, $2, $3, $4, $5, $6)
  ON CONFLICT (name) DO UPDATE SET cron = $2, timezone = $3, refresh = $4, run = $5,
    next_at = CASE WHEN old.cron = $2 AND old.timezone = $3 THEN old.next_at ELSE $6 END`;

@Injectable()
export class SchedulesService {
  constructor(
    @InjectRepository(Schedule) private readonly schedules: Repository<Schedule>,
    private readonly submission: RunSubmission,
    private readonly imports: ImportsService,
    private readonly clock: ScheduleClock,
  ) {}

  async list({ limit, offset }: PageQuery): Promise<Page<ScheduleDto>> {
    const page = limit === 0 ? [] : await this.schedules.find({ order: { name: 'ASC' }, take: limit, skip: offset });
    return { items: await this.describe(page), total: await this.schedules.count() };
  }

  async get(name: string): Promise<ScheduleDto> {
    const schedule = NAME_PATTERN.test(name) && (await this.schedules.findOneBy({ name }));
    if (!schedule) throw notFound('schedule', name);
    return (await this.describe([schedule]))[0];
  }

  async put(name: string, { timezone, refresh, ...request }: ScheduleRequest): Promise<ScheduleDto> {
    checkName(name);
    const cron = request.cron.trim();
    const nextAt = firstFiring({ cron, timezone });
    const run = { ...request.run, promote: request.run.promote ?? 'ifBetter' };
    await this.submission.check(run);
    if (refresh) await this.checkRefreshable(run.dataset);
    await this.schedules.query(UPSERT, [name, cron, timezone, refresh, JSON.stringify(run), nextAt]);
    this.clock.follow();
    return this.get(name);
  }

  async remove(name: string): Promise<void> {
    await this.get(name);
    await this.schedules.delete({ name });
    this.clock.follow();
  }

  private async checkRefreshable(dataset: string): Promise<void> {
    if (dataset.includes('@')) {
      const message = 'With "refresh", name the dataset without a version: each run uses the one just imported.';
      throw new Refusal('invalidRequest', message, { errors: [{ path: 'run.dataset', message }] });
    }
    await this.imports.refreshable(dataset);
  }

  private async describe(schedules: Schedule[]): Promise<ScheduleDto[]> {
    const ids = schedules.flatMap(({ lastRunId }) => lastRunId ?? []);
    const runs = await this.schedules.manager.findBy(Run, { id: In(ids) });
    return schedules.map(({ name, cron, timezone, refresh, run, nextAt, lastRunId, lastFiring }) => {
      const lastRun = runs.find(({ id }) => id === lastRunId);
      return { name, cron, timezone, refresh, run, nextAt, lastRun: lastRun ? toRunDto(lastRun) : null, lastFiring };
    });
  }
}
