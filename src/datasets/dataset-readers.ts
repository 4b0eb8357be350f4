import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { Refusal } from '../common/refusal.js';
import { Slots } from '../platform/durable-work/slots.js';
import { withScratch } from '../platform/scratch.js';
import { describeBytes, MEGABYTE } from '../platform/settings/define-settings.js';
import { TaskProcess, TaskStopped } from '../platform/tasks/task-process.js';
import type { DatasetTasks } from './dataset-tasks.js';
import { datasetSettings } from './dataset.settings.js';

type Reader = TaskProcess<DatasetTasks>;
type FileTask = Exclude<keyof DatasetTasks, 'residentBytes'>;
type Input<Name extends FileTask> = Parameters<DatasetTasks[Name]>[0]['input'];
type Output<Name extends FileTask> = Awaited<ReturnType<DatasetTasks[Name]>>;

const IDLE_MS = 60_000;
/** A process that holds on to more memory than this after its work is not kept. */
const IDLE_BYTES = 300 * MEGABYTE;

function explain(error: unknown): unknown {
  if (error instanceof TaskStopped && error.reason === 'memoryLimit') {
    const limit = describeBytes(datasetSettings().readerMemoryBytes);
    const message = `Reading this table needs more than ${limit} of memory. Split it, or raise PRESAGE_MAX_READER_MEMORY.`;
    return new Refusal('outOfMemory', message, { kind: 'tooLarge' });
  }
  return error;
}

/** Child processes for all work on datasets' files: a few at a time, with one kept ready so that small jobs are quick. */
@Injectable()
export class DatasetReaders implements OnModuleDestroy {
  private idle?: { reader: Reader; timer: NodeJS.Timeout };
  private readonly slots = new Slots(datasetSettings().readers);

  onModuleDestroy(): void {
    this.takeIdle()?.close();
  }

  /** Starts a process ahead of its work. */
  warmUp(): void {
    if (!this.idle && this.slots.anyFree) this.keep(this.start());
  }

  run<Name extends FileTask>(task: Name, input: Input<Name>, signal?: AbortSignal): Promise<Output<Name>> {
    return this.slots.use(() => withScratch((scratch) => this.call(task, input, scratch, signal)));
  }

  private async call<Name extends FileTask>(
    task: Name,
    input: Input<Name>,
    scratch: string,
    signal?: AbortSignal,
  ): Promise<Output<Name>> {
    const reader = this.takeIdle() ?? this.start();
    const room = { scratch, memoryBytes: datasetSettings().readerMemoryBytes };
    try {
      return await reader.call(task, { input, room } as Parameters<DatasetTasks[Name]>[0], { signal });
    } catch (error) {
      throw explain(error);
    } finally {
      const heldBytes = await reader.call('residentBytes', undefined).catch(() => Infinity);
      if (heldBytes < IDLE_BYTES && !this.idle) this.keep(reader);
      else reader.close();
    }
  }

  private start(): Reader {
    const memoryLimitBytes = datasetSettings().readerMemoryBytes;
    return new TaskProcess(new URL('dataset-tasks.js', import.meta.url), { memoryLimitBytes });
  }

  private keep(reader: Reader): void {
    this.idle = { reader, timer: setTimeout(() => this.takeIdle()?.close(), IDLE_MS).unref() };
  }

  private takeIdle(): Reader | undefined {
    const { reader, timer } = this.idle ?? {};
    clearTimeout(timer);
    this.idle = undefined;
    return reader?.alive ? reader : undefined;
  }
}
