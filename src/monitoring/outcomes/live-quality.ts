import { Injectable } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { oneAtATime } from '../../common/one-at-a-time.js';
import { ProcessRole, stopping } from '../../platform/lifecycle.js';
import { runTask } from '../../platform/tasks/task-process.js';
import { measureQuality, type QualityOverTime, type QualityRequest } from './measure-quality.js';
import type { QualityTasks } from './quality.tasks.js';

/** Up to here the sums take a few milliseconds, far less than starting a process. */
const MOST_OUTCOMES_IN_PROCESS = 10_000;
const TASKS = new URL('quality.tasks.js', import.meta.url);

@Injectable()
export class LiveQuality {
  private readonly inTurn = oneAtATime();

  constructor(
    private readonly database: DataSource,
    private readonly role: ProcessRole,
  ) {}

  async measure(request: QualityRequest): Promise<QualityOverTime> {
    const [{ count }] = await this.database.query<{ count: number }[]>(
      'SELECT count(*) FROM (SELECT FROM presage.outcomes WHERE model = $1 LIMIT $2) AS some_outcomes',
      [request.model.name, MOST_OUTCOMES_IN_PROCESS + 1],
    );
    if (count <= MOST_OUTCOMES_IN_PROCESS) {
      return this.database.transaction((manager) =>
        measureQuality((sql, values) => manager.query(sql, values), request),
      );
    }
    const input = { databaseUrl: this.role.databaseUrl, request };
    return this.inTurn(() => runTask<QualityTasks>(TASKS, 'measure', input, { signal: stopping }));
  }
}
