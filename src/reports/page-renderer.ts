import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { oneAtATime } from '../common/one-at-a-time.js';
import { TaskProcess } from '../platform/tasks/task-process.js';
import type { ReportTasks } from './reports.tasks.js';

const TASKS = new URL('reports.tasks.js', import.meta.url);
const IDLE_MS = 60_000;

/** Loading the chart library and drawing would each stall /predict, so a process does both, and ends when idle. */
@Injectable()
export class PageRenderer implements OnModuleDestroy {
  private readonly inTurn = oneAtATime();
  private process: TaskProcess<ReportTasks> | undefined;
  private idleTimer: NodeJS.Timeout | undefined;

  render<Page extends keyof ReportTasks>(page: Page, input: Parameters<ReportTasks[Page]>[0]): Promise<string> {
    return this.inTurn(async () => {
      clearTimeout(this.idleTimer);
      if (!this.process?.alive) this.process = new TaskProcess(TASKS);
      try {
        return await this.process.call(page, input);
      } finally {
        this.idleTimer = setTimeout(() => this.process?.close(), IDLE_MS).unref();
      }
    });
  }

  onModuleDestroy(): void {
    this.process?.close();
  }
}
