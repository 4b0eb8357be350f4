// Loaded into a service with --import and --expose-gc: on SIGUSR2 it prints the memory that survives a collection.
import { setTimeout as sleep } from 'node:timers/promises';

process.on('SIGUSR2', async () => {
  // Native memory is released by finalizers, which run between collections.
  for (let round = 0; round < 3; round++) await sleep(50, globalThis.gc());
  console.log(`memory ${JSON.stringify(process.memoryUsage())}`);
});
