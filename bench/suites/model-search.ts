import { createReadStream, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ApiClient } from '../../src/cli/api-client.js';
import { ServiceProcess } from '../support/service-process.js';
import { finishRun } from '../support/service-runs.js';
import { type BenchOptions, type Comparison, interleave, median } from '../support/suite.js';

const PIPELINE = 'flight-fare-comparison';
const GOAL = { seconds: 60, r2: 0.976 };

interface Search {
  seconds: number;
  r2: number;
}

async function timeSearch(client: ApiClient): Promise<Search> {
  const started = performance.now();
  const { metrics } = await finishRun(client, { pipeline: PIPELINE, dataset: 'flights' });
  return { seconds: (performance.now() - started) / 1000, r2: metrics?.r2 as number };
}

async function withFlights<Result>(
  { dataFolder = '', scratch }: BenchOptions,
  threads: number,
  work: (client: ApiClient, env: NodeJS.ProcessEnv) => Promise<Result>,
): Promise<Result> {
  const env = { PRESAGE_DATA_DIR: scratch, PRESAGE_THREADS: String(threads) };
  const service = await new ServiceProcess(env).start();
  try {
    const client = new ApiClient(service.url);
    await client.upload('/datasets?name=flights', createReadStream(join(dataFolder, 'flights-easemytrip.csv.gz')));
    const definition = readFileSync(join(dataFolder, '..', 'pipelines', `${PIPELINE}.json`), 'utf8');
    await client.post('/pipelines', JSON.parse(definition) as object);
    return await work(client, env);
  } finally {
    await service.stop();
  }
}

async function timeWithSecondWorker(client: ApiClient, env: NodeJS.ProcessEnv): Promise<Search> {
  const worker = await new ServiceProcess(env, ['worker']).start();
  return timeSearch(client).finally(() => worker.stop());
}

const secondsOf = (searches: Search[]): number => median(searches.map(({ seconds }) => seconds));

/** A search over 24 candidates on 300,153 flights, from posting the run to its registered winner. */
export default async function* modelSearch(options: BenchOptions): AsyncIterable<Comparison> {
  if (!options.dataFolder) return;
  const repeats = Math.min(options.repeats, 3);
  const [searches] = await withFlights(options, 2, (client) => interleave(repeats, [() => timeSearch(client)]));
  const [seconds, [{ r2 }]] = [secondsOf(searches), searches];
  const verdict = seconds <= GOAL.seconds && r2 >= GOAL.r2 ? 'met' : 'MISSED';
  yield {
    work: 'Tune 24 candidates on 300,153 flights through HTTP, 2 threads',
    ours: `${seconds.toFixed(1)} s, R² ${r2.toFixed(4)}`,
    peer: `The goal: ${GOAL.seconds} s, R² ${GOAL.r2}`,
    ratio: `${(seconds / GOAL.seconds).toFixed(2)} of the time allowed; goal ${verdict}`,
  };

  const byWorkers = await withFlights(options, 1, (client, env) =>
    interleave(repeats, [() => timeSearch(client), () => timeWithSecondWorker(client, env)]),
  );
  const [alone, shared] = byWorkers.map(secondsOf);
  yield {
    work: 'The same search on two workers of one thread each',
    ours: `${shared.toFixed(1)} s`,
    peer: `One such worker: ${alone.toFixed(1)} s`,
    ratio: `${(alone / shared).toFixed(1)}× as fast`,
  };
}
