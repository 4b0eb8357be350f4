// Loaded into a service with --import. On SIGUSR2 it prints the event loop's longest stall since the last signal.
import { existsSync, readFileSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';

const SCHEDULER_STATS = '/proc/thread-self/schedstat';
const hasStats = existsSync(SCHEDULER_STATS);

/** Where Linux tells it, time spent waiting for a processor is left out, as that is the doing of other programs. */
function now(): number {
  return performance.now() - (hasStats ? Number(readFileSync(SCHEDULER_STATS, 'latin1').split(' ')[1]) / 1e6 : 0);
}

if (isMainThread && !process.send) {
  let [last, longest] = [now(), 0];
  setInterval(() => {
    const time = now();
    [last, longest] = [time, Math.max(longest, time - last)];
  }, 1).unref();
  process.on('SIGUSR2', () => {
    console.log(`stall ${longest}`);
    longest = 0;
  });
}
