import { Command } from 'commander';
import { chmodSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { didYouMean } from '../src/common/wording.js';
import type { Suite } from './support/suite.js';

const suiteFolder = new URL('suites/', import.meta.url);
const suiteNames = readdirSync(suiteFolder)
  .filter((file) => file.endsWith('.js'))
  .map((file) => file.slice(0, -'.js'.length));

const command = new Command('npm run bench --')
  .argument('[suites...]', `any of ${suiteNames.join(', ')}; all by default`)
  .option('--repeats <count>', 'interleaved repeats behind each median', Number, 5)
  .parse();
const unknown = command.args.find((name) => !suiteNames.includes(name));
if (unknown) command.error(`There is no suite "${unknown}".${didYouMean(unknown, suiteNames)}`);

const dataFolder = process.env.PRESAGE_TEST_DATA;
const { repeats } = command.opts<{ repeats: number }>();
console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}, medians of ${repeats}`);
if (!dataFolder) console.log('PRESAGE_TEST_DATA is not set, so work on the public datasets is skipped.');
console.log('\n| Work | Presage | Beside | Ratio |\n|---|---|---|---|');

for (const name of command.args.length > 0 ? command.args : suiteNames) {
  const { default: suite } = (await import(new URL(`${name}.js`, suiteFolder).href)) as { default: Suite };
  const scratch = mkdtempSync(join(tmpdir(), 'presage-bench-'));
  // As root, Postgres runs as another user, who must be able to enter.
  chmodSync(scratch, 0o755);
  try {
    for await (const { work, ours, peer, ratio } of suite({ dataFolder, scratch, repeats })) {
      console.log(`| ${work} | ${ours} | ${peer} | ${ratio} |`);
    }
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
