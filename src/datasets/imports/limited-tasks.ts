import { Refusal } from '../../common/refusal.js';
import { describeBytes } from '../../platform/settings/define-settings.js';
import type { Tasks } from '../../platform/tasks/messages.js';
import { runTask, TaskStopped } from '../../platform/tasks/task-process.js';
import { datasetSettings } from '../dataset.settings.js';
import { importSettings } from './import-settings.js';
import type { ImportJob } from './source-kinds.js';

/** Each limit comes with the setting that raises it. */
export interface TaskLimits {
  seconds: [number, string];
  memoryBytes: [number, string];
}

const importLimits = (): TaskLimits => ({
  seconds: [importSettings().seconds, 'PRESAGE_MAX_IMPORT_SECONDS'],
  memoryBytes: [datasetSettings().readerMemoryBytes, 'PRESAGE_MAX_READER_MEMORY'],
});

export const sqlLimits = (): TaskLimits => ({
  seconds: [importSettings().sqlSeconds, 'PRESAGE_MAX_SQL_SECONDS'],
  memoryBytes: [importSettings().sqlMemoryBytes, 'PRESAGE_MAX_SQL_MEMORY'],
});

function stoppedAt(reason: 'timeLimit' | 'memoryLimit', { seconds, memoryBytes }: TaskLimits): Refusal {
  const [limit, setting] =
    reason === 'timeLimit'
      ? [`${seconds[0]} seconds`, seconds[1]]
      : [`${describeBytes(memoryBytes[0])} of memory`, memoryBytes[1]];
  return new Refusal(reason, `It was stopped at the limit of ${limit}. Ask for less, or raise ${setting}.`);
}

function explainStop(error: unknown, limits: TaskLimits): unknown {
  return error instanceof TaskStopped && error.reason !== 'crash' ? stoppedAt(error.reason, limits) : error;
}

/** Holds an import that does not run as a task to the same time limit. */
export async function withinImportTime<Result>(
  signal: AbortSignal,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const [limits, overdue] = [importLimits(), new AbortController()];
  const timer = setTimeout(() => overdue.abort(stoppedAt('timeLimit', limits)), limits.seconds[0] * 1000);
  return work(AbortSignal.any([signal, overdue.signal])).finally(() => clearTimeout(timer));
}

type Input<Task extends Tasks[string]> = Parameters<Task>[0] extends { input: infer Value } ? Value : never;

/** Runs one module's tasks, each in a process of its own. They get `{input, room}`, as `onDuckDb` expects. */
export class LimitedTasks<Offered extends Tasks> {
  constructor(private readonly module: URL) {}

  async run<Name extends keyof Offered & string>(
    task: Name,
    input: Input<Offered[Name]>,
    { folder, signal }: ImportJob,
    limits: TaskLimits = importLimits(),
  ): Promise<Awaited<ReturnType<Offered[Name]>>> {
    const [[seconds], [memoryBytes]] = [limits.seconds, limits.memoryBytes];
    const request = { input, room: { scratch: folder, memoryBytes } } as Parameters<Offered[Name]>[0];
    const options = { signal, timeLimitMs: seconds * 1000, memoryLimitBytes: memoryBytes };
    try {
      return await runTask<Offered, Name>(this.module, task, request, options);
    } catch (error) {
      throw explainStop(error, limits);
    }
  }
}
