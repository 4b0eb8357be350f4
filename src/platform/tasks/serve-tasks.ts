import { Worker } from 'node:worker_threads';
import { messageOf, Refusal } from '../../common/refusal.js';
import type { TaskReply, TaskRequest, Tasks } from './messages.js';

function reply(message: TaskReply): void {
  process.send?.(message);
}

async function answer(tasks: Tasks, { task, input }: TaskRequest): Promise<void> {
  try {
    reply({
      type: 'result',
      result: await tasks[task](input as never, (progress) => reply({ type: 'progress', progress })),
    });
  } catch (error) {
    if (error instanceof Refusal)
      reply({ type: 'refusal', code: error.code, message: error.message, details: error.details });
    else reply({ type: 'fault', message: messageOf(error), stack: (error as Error | undefined)?.stack });
  }
}

/** Call this at the top level of a module that a `TaskProcess` runs. */
export function serveTasks(tasks: Tasks): void {
  process.on('message', (request: TaskRequest) => void answer(tasks, request));
  new Worker(new URL('orphan-watch.js', import.meta.url), { workerData: Number(process.argv[2]) }).unref();
}
