import { workerData } from 'node:worker_threads';

// A thread of its own, because a task deep in native code would not notice that its parent was killed.
// The signal goes to the whole process group, which takes along any program that the task started.
setInterval(() => {
  if (process.ppid !== workerData) process.kill(-process.pid, 'SIGKILL');
}, 250);
