import { type ChildProcess, fork } from 'node:child_process';
import { readFile, writeFile } from 'node:fs/promises';
import { setPriority } from 'node:os';
import { Refusal } from '../../common/refusal.js';
import { MEGABYTE } from '../settings/define-settings.js';
import { settings } from '../settings/settings.js';
import type { TaskReply, Tasks } from './messages.js';

const MEMORY_CHECK_MS = 50;
const KEPT_STDERR = 2000;
const OUT_OF_MEMORY = /out of memory|bad_alloc|allocation failed/i;

/** The process died or was stopped at a limit, rather than answering. */
export class TaskStopped extends Error {
  constructor(
    readonly reason: 'crash' | 'memoryLimit' | 'timeLimit',
    message: string,
  ) {
    super(message);
  }
}

export interface TaskProcessOptions {
  /** Resident memory at which the process is killed. */
  memoryLimitBytes?: number;
  /** Runs at low priority. On a busy machine that is many times slower, so it is not for work that a request awaits. */
  background?: boolean;
}

export interface CallOptions<Progress> {
  onProgress?: (progress: Progress) => void;
  /** Kills the process; the call rejects with the signal's reason. */
  signal?: AbortSignal;
  timeLimitMs?: number;
}

type Input<Task extends Tasks[string]> = Parameters<Task>[0];
type Progress<Task extends Tasks[string]> = Parameters<Task>[1] extends (progress: infer Value) => void ? Value : never;
type Output<Task extends Tasks[string]> = Awaited<ReturnType<Task>>;

interface PendingCall {
  resolve: (result: unknown) => void;
  reject: (error: unknown) => void;
  onProgress?: (progress: never) => void;
}

/**
 * A child process that runs the tasks of one module (see `serveTasks`), one at a time.
 * A crash, a cancel or a limit costs only this process. It may be started early, and kept between calls.
 */
export class TaskProcess<Offered extends Tasks> {
  private readonly child: ChildProcess;
  private pending?: PendingCall;
  private ending?: { error: unknown };
  private stderr = '';

  constructor(
    module: URL,
    private readonly options: TaskProcessOptions = {},
  ) {
    const { memoryLimitBytes, background } = options;
    this.child = fork(module, [String(process.pid)], {
      serialization: 'advanced',
      stdio: ['ignore', 'inherit', 'pipe', 'ipc'],
      execArgv: memoryLimitBytes ? [`--max-old-space-size=${Math.ceil(memoryLimitBytes / MEGABYTE)}`] : [],
      // Its own process group: Ctrl-C does not look like a crash, and a kill takes its children too.
      detached: true,
    });
    this.child.stderr?.on('data', (text) => (this.stderr = `${this.stderr}${text}`.slice(-KEPT_STDERR)));
    this.child.on('message', (reply: TaskReply) => this.receive(reply));
    this.child.on('error', (error) => this.end(new TaskStopped('crash', error.message)));
    this.child.on('exit', (code, signal) => setImmediate(() => this.end(this.explainExit(code, signal))));
    if (!this.child.pid) return;
    // When the system must kill something to free memory, it should not be the process that serves.
    writeFile(`/proc/${this.child.pid}/oom_score_adj`, '1000').catch(() => undefined);
    if (background) lowerPriority(this.child.pid);
  }

  get alive(): boolean {
    return this.ending === undefined;
  }

  /** Rejects with the task's `Refusal`, a `TaskStopped`, the signal's reason, or an `Error` for a fault in the task. */
  async call<Name extends keyof Offered & string>(
    task: Name,
    input: Input<Offered[Name]>,
    { onProgress, signal, timeLimitMs }: CallOptions<Progress<Offered[Name]>> = {},
  ): Promise<Output<Offered[Name]>> {
    signal?.throwIfAborted();
    if (this.ending) throw this.ending.error;
    if (this.pending) throw new Error('A task process takes one call at a time.');

    const onAbort = (): void => this.end(signal?.reason);
    const onTimeUp = (): void => this.end(new TaskStopped('timeLimit', 'It ran past its time limit.'));
    signal?.addEventListener('abort', onAbort);
    const timer = timeLimitMs === undefined ? undefined : setTimeout(onTimeUp, timeLimitMs);
    const memoryWatch = setInterval(() => void this.checkMemory(), MEMORY_CHECK_MS);
    try {
      return (await new Promise<unknown>((resolve, reject) => {
        this.pending = { resolve, reject, onProgress };
        this.child.send({ task, input });
      })) as Output<Offered[Name]>;
    } finally {
      this.pending = undefined;
      signal?.removeEventListener('abort', onAbort);
      clearTimeout(timer);
      clearInterval(memoryWatch);
    }
  }

  close(): void {
    this.end(new TaskStopped('crash', 'The process was closed.'));
  }

  private receive(reply: TaskReply): void {
    if (reply.type === 'progress') this.pending?.onProgress?.(reply.progress as never);
    else if (reply.type === 'result') this.pending?.resolve(reply.result);
    else if (reply.type === 'refusal') this.pending?.reject(new Refusal(reply.code, reply.message, reply.details));
    else if (OUT_OF_MEMORY.test(reply.message)) this.end(new TaskStopped('memoryLimit', 'It ran out of memory.'));
    else this.pending?.reject(Object.assign(new Error(reply.message), { stack: reply.stack }));
  }

  private explainExit(code: number | null, signal: NodeJS.Signals | null): TaskStopped {
    if (OUT_OF_MEMORY.test(this.stderr)) return new TaskStopped('memoryLimit', 'It ran out of memory.');
    const cause = signal ? `was killed by ${signal}` : `exited with code ${code}`;
    return new TaskStopped('crash', `Its process ${cause}. ${this.stderr}`.trim());
  }

  private async checkMemory(): Promise<void> {
    const { memoryLimitBytes } = this.options;
    if (!memoryLimitBytes) return;
    const status = await readFile(`/proc/${this.child.pid}/status`, 'utf8').catch(() => '');
    const residentBytes = Number(/^VmRSS:\s*(\d+)/m.exec(status)?.[1]) * 1024;
    if (residentBytes > memoryLimitBytes) this.end(new TaskStopped('memoryLimit', 'It ran past its memory limit.'));
  }

  private end(error: unknown): void {
    if (this.ending) return;
    this.ending = { error };
    try {
      if (this.child.pid) process.kill(-this.child.pid, 'SIGKILL');
    } catch {
      // It has gone already.
    }
    this.pending?.reject(error);
  }
}

function lowerPriority(pid: number): void {
  const { workNiceness } = settings();
  try {
    setPriority(pid, workNiceness);
  } catch {
    return;
  }
  // Linux may schedule each session as a group, and then only the group's own priority counts.
  writeFile(`/proc/${pid}/autogroup`, String(workNiceness)).catch(() => undefined);
}

/** Runs one task in a process of its own. */
export async function runTask<Offered extends Tasks, Name extends keyof Offered & string = keyof Offered & string>(
  module: URL,
  task: Name,
  input: Input<Offered[Name]>,
  options: TaskProcessOptions & CallOptions<Progress<Offered[Name]>> = {},
): Promise<Output<Offered[Name]>> {
  const taskProcess = new TaskProcess<Offered>(module, options);
  try {
    return await taskProcess.call(task, input, options);
  } finally {
    taskProcess.close();
  }
}
