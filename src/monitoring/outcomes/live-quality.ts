import { Injectable } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { oneAtATime } from '../../common/one-at-a-time.js';
import { ProcessRole } from '../../platform/lifecycle.js';
import { runTask } from '../../platform/tasks/task-process.js';
import { measureQuality, type QualityOverTime, type QualityRequest } from './measure-quality.js';
import type { QualityTasks } from './quality.tasks.js';

/** Up to here the sums take a few milliseconds, far less than starting a process. */
const MOST_OUTCOMES_IN_PROCESS = 10_000;
const MOST_PREDICTIONS_IN_PROCESS = 200_000;
const TASKS = new URL('quality.tasks.js', import.meta.url);

@Injectable()
export class LiveQuality {
  private readonly inTurn = oneAtATime();

  constructor(
    private readonly database: DataSource,
    private readonly role: ProcessRole,
  ) {}

  /** Large measurements take turns in a process of their own, so they hold up neither /predict nor the pool. */
  async measure(request: QualityRequest): Promise<QualityOverTime> {
    if (await this.isSmall(request)) {
      return this.database.transaction((manager) =>
        measureQuality((sql, values) => manager.query(sql, values), request),
      );
    }
    return this.inTurn(() => runTask<QualityTasks>(TASKS, 'measure', { databaseUrl: this.role.databaseUrl, request }));
  }

  private async isSmall({ model }: QualityRequest): Promise<boolean> {
    const [{ small }] = await this.database.query<{ small: boolean }[]>(
      `SELECT NOT EXISTS (SELECT FROM presage.outcomes WHERE model = $1 OFFSET $3)
         AND NOT EXISTS (SELECT FROM presage.prediction_log WHERE model = $1 AND version = $2 OFFSET $4) AS small`,
      [model.name, model.version, MOST_OUTCOMES_IN_PROCESS, MOST_PREDICTIONS_IN_PROCESS],
    );
    return small;
  }
}
