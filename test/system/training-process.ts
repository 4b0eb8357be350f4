import { readFileSync } from 'node:fs';
import { afterFile } from '../support/cleanup.js';
import { eventually } from '../support/eventually.js';
import type { Service } from '../support/service.js';

function readProc(path: string) {
  try {
    return readFileSync(`/proc/${path}`, 'utf8');
  } catch {
    return '';
  }
}

const isTraining = (pid: number) => readProc(`${pid}/cmdline`).includes('training.tasks.js');

/** Pauses a worker's training process, so that whatever it is given next stays in progress until the test goes on. */
export async function pauseTraining(worker: Service) {
  const pid = await eventually(() => {
    const found = readProc(`${worker.pid}/task/${worker.pid}/children`).split(' ').map(Number).find(isTraining);
    if (!found) throw new Error('The worker has no training process.');
    return found;
  });
  const signal = (name: NodeJS.Signals) => isTraining(pid) && process.kill(pid, name);
  signal('SIGSTOP');
  afterFile(() => signal('SIGKILL'));
  return {
    resume: () => signal('SIGCONT'),
    kill: () => signal('SIGKILL'),
    untilGone: () => eventually(() => expect(isTraining(pid)).toBe(false)),
  };
}
