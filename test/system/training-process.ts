import { childRunning, runsModule } from '../support/children.js';
import { afterFile } from '../support/cleanup.js';
import { eventually } from '../support/eventually.js';
import type { Service } from '../support/service.js';

const TRAINING = 'training.tasks.js';
const isTraining = (pid: number) => runsModule(pid, TRAINING);

/** Pauses a worker's training process, so that whatever it is given next stays in progress until the test goes on. */
export async function pauseTraining(worker: Service) {
  const pid = await childRunning(worker, TRAINING);
  const signal = (name: NodeJS.Signals) => isTraining(pid) && process.kill(pid, name);
  signal('SIGSTOP');
  afterFile(() => signal('SIGKILL'));
  return {
    resume: () => signal('SIGCONT'),
    kill: () => signal('SIGKILL'),
    untilGone: () => eventually(() => expect(isTraining(pid)).toBe(false)),
  };
}
