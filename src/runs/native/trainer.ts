import { Injectable, type OnApplicationBootstrap, type OnApplicationShutdown } from '@nestjs/common';
import { Refusal } from '../../common/refusal.js';
import { DatasetsService } from '../../datasets/datasets.service.js';
import type { Trial, TrialResult } from '../../ml/training/training-result.js';
import { Slots } from '../../platform/durable-work/slots.js';
import { ProcessRole, stopping } from '../../platform/lifecycle.js';
import { describeBytes, MEGABYTE } from '../../platform/settings/define-settings.js';
import { settings } from '../../platform/settings/settings.js';
import { TaskProcess, TaskStopped } from '../../platform/tasks/task-process.js';
import type { RunInputs, Trained } from '../engine.js';
import { runSettings } from '../run-settings.js';
import type { StepProgress, TrainingTasks } from './training.tasks.js';

const TASKS = new URL('training.tasks.js', import.meta.url);
/** Long enough for a helping worker to be given the run's next trial. */
const IDLE_MS = 3000;
const FORGET_LIMIT_MS = 5000;
/** A process that has grown beyond this is replaced, to give its memory back. A smaller one keeps its compiled code. */
const REUSABLE_BYTES = 400 * MEGABYTE;

type Child = TaskProcess<TrainingTasks>;

/** The run that some calls are for. */
export interface Session {
  runId: string;
  inputs: () => RunInputs | Promise<RunInputs>;
  signal: AbortSignal;
  onProgress?: (progress: StepProgress) => void;
}

function explainLimit(error: unknown): unknown {
  if (!(error instanceof TaskStopped) || error.reason !== 'memoryLimit') return error;
  return new Refusal(
    'outOfMemory',
    `Training ran out of memory; a run may use ${describeBytes(runSettings().maxMemoryBytes)}. ` +
      'Use fewer rows, columns or trees, or raise PRESAGE_MAX_RUN_MEMORY.',
  );
}

/** This worker's training process. It is started ahead of need, and holds one run's data at a time. */
@Injectable()
export class Trainer implements OnApplicationBootstrap, OnApplicationShutdown {
  /** Whoever uses the process holds this. Runs and trials share it, since either takes every thread. */
  readonly slots = new Slots(1);
  private child?: Child;
  private preparedRunId?: string;
  private used = false;
  private idleTimer?: NodeJS.Timeout;

  constructor(
    private readonly role: ProcessRole,
    private readonly datasets: DatasetsService,
  ) {}

  onApplicationBootstrap(): void {
    if (this.role.runsJobs) this.liveChild();
  }

  onApplicationShutdown(): void {
    this.child?.close();
  }

  /** Loads the run's data into the process, unless it holds that already. */
  async prepare({ runId, inputs, ...options }: Session): Promise<void> {
    if (this.preparedRunId === runId && this.child?.alive) return;
    const { definition, dataset, sentInputs } = await inputs();
    const source = {
      definition,
      parquetPath: await this.datasets.localFile(dataset),
      columns: dataset.columns,
      sentInputs,
    };
    await this.forget();
    this.used = true;
    await this.use((child) => child.call('prepare', source, options));
    this.preparedRunId = runId;
  }

  async trial(session: Session, trial: Trial): Promise<TrialResult> {
    await this.prepare(session);
    return this.use((child) => child.call('trial', { trial, threads: settings().threads }, session));
  }

  async train(session: Session, trials: TrialResult[], folder: string): Promise<Trained> {
    await this.prepare(session);
    const input = { trials, threads: settings().threads, folder };
    return {
      ...(await this.use((child) => child.call('train', input, session))),
      compare: (incumbent, gate) => this.use((child) => child.call('compare', { ...incumbent, gate }, session)),
    };
  }

  private async use<Result>(work: (child: Child) => Promise<Result>): Promise<Result> {
    clearTimeout(this.idleTimer);
    try {
      return await work(this.liveChild());
    } catch (error) {
      throw explainLimit(error);
    } finally {
      this.idleTimer = setTimeout(() => void this.slots.use(() => this.forget()), IDLE_MS).unref();
    }
  }

  private liveChild(): Child {
    if (this.child?.alive) return this.child;
    return (this.child = new TaskProcess(TASKS, { memoryLimitBytes: runSettings().maxMemoryBytes, background: true }));
  }

  private async forget(): Promise<void> {
    if (!this.used || stopping.aborted) return;
    [this.used, this.preparedRunId] = [false, undefined];
    const residentBytes = await this.child
      ?.call('forget', undefined, { timeLimitMs: FORGET_LIMIT_MS })
      .catch(() => Infinity);
    // What is left over would count against the next run's limit.
    if ((residentBytes ?? 0) > Math.min(REUSABLE_BYTES, runSettings().maxMemoryBytes / 4)) this.child?.close();
    this.liveChild();
  }
}
