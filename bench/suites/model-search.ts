import { createReadStream, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ApiClient } from '../../src/cli/api-client.js';
import { ServiceProcess } from '../support/service-process.js';
import { finishRun } from '../support/service-runs.js';
import { type BenchOptions, type Comparison, interleave, median } from '../support/suite.js';

const PIPELINE = 'flight-fare-comparison';
const GOAL = { seconds: 60, r2: 0.976 };

async function timeSearch(client: ApiClient): Promise<{ seconds: number; r2: number }> {
  const started = performance.now();
  const { metrics } = await finishRun(client, { pipeline: PIPELINE, dataset: 'flights' });
  return { seconds: (performance.now() - started) / 1000, r2: metrics?.r2 as number };
}

/** A search over 24 candidates on 300,153 flights, from posting the run to its registered winner. */
export default async function* modelSearch({ dataFolder, scratch, repeats }: BenchOptions): AsyncIterable<Comparison> {
  if (!dataFolder) return;
  const service = await new ServiceProcess({ PRESAGE_DATA_DIR: scratch, PRESAGE_THREADS: '2' }).start();
  try {
    const client = new ApiClient(service.url);
    await client.upload('/datasets?name=flights', createReadStream(join(dataFolder, 'flights-easemytrip.csv.gz')));
    const definition = readFileSync(join(dataFolder, '..', 'pipelines', `${PIPELINE}.json`), 'utf8');
    await client.post('/pipelines', JSON.parse(definition) as object);

    const [searches] = await interleave(Math.min(repeats, 3), [() => timeSearch(client)]);
    const seconds = median(searches.map((search) => search.seconds));
    const [{ r2 }] = searches;
    const verdict = seconds <= GOAL.seconds && r2 >= GOAL.r2 ? 'met' : 'MISSED';
    yield {
      work: 'Tune 24 candidates on 300,153 flights through HTTP, 2 threads',
      ours: `${seconds.toFixed(1)} s, R² ${r2.toFixed(4)}`,
      peer: `The goal: ${GOAL.seconds} s, R² ${GOAL.r2}`,
      ratio: `${(seconds / GOAL.seconds).toFixed(2)} of the time allowed; goal ${verdict}`,
    };
  } finally {
    await service.stop();
  }
}
