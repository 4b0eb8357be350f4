#!/usr/bin/env node
import { Command } from 'commander';
import { packageVersion } from './common/package-root.js';
import { Refusal } from './common/refusal.js';

// Each command imports its code when it runs, so that the light ones start quickly.
const program = new Command('presage')
  .description('From a table to a monitored prediction API')
  .version(packageVersion)
  .showHelpAfterError();

program
  .command('serve')
  .description('run the API and a worker')
  .option('--no-worker', 'serve the API only')
  .action(async ({ worker }: { worker: boolean }) => (await import('./cli/serve.js')).serve({ api: true, worker }));

program
  .command('worker')
  .description('run a worker only')
  .action(async () => (await import('./cli/serve.js')).serve({ api: false, worker: true }));

try {
  await program.parseAsync();
} catch (error) {
  console.error(error instanceof Refusal ? error.message : error);
  process.exitCode = 1;
}
process.stdout.write('', () => process.exit());
