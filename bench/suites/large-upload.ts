import { execFile } from 'node:child_process';
import { createReadStream, readFileSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { ApiClient } from '../../src/cli/api-client.js';
import { syntheticBookingsCsv } from '../../src/cli/demo/synthetic-bookings.js';
import { seededRandom } from '../../src/common/random.js';
import { Cluster } from '../../src/platform/embedded-postgres/cluster.js';
import { ServiceProcess } from '../support/service-process.js';
import { finishRun } from '../support/service-runs.js';
import { interleave, median, type Suite } from '../support/suite.js';

const MEGABYTE = 2 ** 20;
const FILE_BYTES = Number(process.env.BENCH_UPLOAD_MB ?? 1024) * MEGABYTE;
const MOST_REPEATS = 3;
const PAUSE_MS = 20;

interface Load {
  ms: number;
  rows: number;
  peakBytes: number;
  predictionMs: number[];
}

/** Bookings in random order, each with a reference, a time and an amount of its own, so that little repeats. */
function* largeCsv(counter: { rows: number }): Iterable<string> {
  const [header, ...bookings] = syntheticBookingsCsv(50_000).trimEnd().split('\n');
  const random = seededRandom(7);
  const below = (limit: number): number => Math.floor(random() * limit);
  yield `Reference,BookedAt,Paid,${header}\n`;
  for (let bytes = 0; bytes < FILE_BYTES;) {
    const lines = Array.from({ length: 10_000 }, () => {
      const bookedAt = new Date(Date.UTC(2020, 0) + below(1e8) * 1000).toISOString().slice(0, 19);
      return `B-${++counter.rows},${bookedAt},${below(500_000) / 100},${bookings[below(bookings.length)]}\n`;
    }).join('');
    bytes += lines.length;
    yield lines;
  }
}

/** Of a process and its children, from Linux's /proc. Postgres is not among them. */
function residentBytes(pid: number | string): number {
  try {
    if (readFileSync(`/proc/${pid}/comm`, 'utf8').startsWith('postgres')) return 0;
    const own = Number(/^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0) * 1024;
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? [];
    return children.map(residentBytes).reduce((sum, bytes) => sum + bytes, own);
  } catch {
    return 0;
  }
}

async function trainSmallModel(client: ApiClient): Promise<void> {
  await client.upload('/datasets?name=small', Readable.from([syntheticBookingsCsv(2000)]));
  await client.post('/pipelines', { name: 'risk', label: 'IsCanceled', features: ['LeadTime', 'Country'] });
  await finishRun(client, { pipeline: 'risk', dataset: 'small' });
}

/** A failed prediction fails the benchmark. */
async function predictionMs(client: ApiClient): Promise<number> {
  const start = performance.now();
  await client.post('/predict', { model: 'risk', records: [{ LeadTime: 30, Country: 'PRT' }] });
  return performance.now() - start;
}

async function loadWhilePredicting(service: ServiceProcess, client: ApiClient, path: string): Promise<Load> {
  const load: Load = { ms: 0, rows: 0, peakBytes: 0, predictionMs: [] };
  const upload = async (): Promise<void> => {
    const [start, content] = [performance.now(), createReadStream(path, { highWaterMark: MEGABYTE })];
    const answer = client.upload<{ rows: number }>('/datasets?name=large', content, statSync(path).size);
    load.rows = (await answer.finally(() => (load.ms = performance.now() - start))).rows;
  };
  const watch = async (): Promise<void> => {
    while (load.ms === 0) {
      load.predictionMs.push(await predictionMs(client));
      load.peakBytes = Math.max(load.peakBytes, residentBytes(service.pid));
      await sleep(PAUSE_MS);
    }
  };
  await Promise.all([upload(), watch()]);
  return load;
}

async function duckDbCopyMs(path: string): Promise<number> {
  const script = fileURLToPath(new URL('../peers/duckdb-copy.js', import.meta.url));
  return Number((await promisify(execFile)(process.execPath, [script, path, `${path}.parquet`])).stdout);
}

const suite: Suite = async function* ({ scratch, repeats }) {
  const [path, dataDir, written] = [join(scratch, 'large.csv'), join(scratch, 'data'), { rows: 0 }];
  await writeFile(path, largeCsv(written));
  const service = await new ServiceProcess({ PRESAGE_DATA_DIR: dataDir }).start();
  try {
    const client = new ApiClient(service.url);
    await trainSmallModel(client);
    const [idle] = await interleave(200, [(): Promise<number> => predictionMs(client)]);
    const contenders = [
      (): Promise<Load> => loadWhilePredicting(service, client, path),
      (): Promise<number> => duckDbCopyMs(path),
    ];
    const [loads, copies] = (await interleave<Load | number>(Math.min(repeats, MOST_REPEATS), contenders)) as [
      Load[],
      number[],
    ];
    if (loads.some(({ rows }) => rows !== written.rows)) throw new Error(`Not all ${written.rows} rows were loaded.`);

    const file = `${FILE_BYTES / MEGABYTE} MB of CSV`;
    const [ours, peer] = [median(loads.map(({ ms }) => ms)) / 1000, median(copies) / 1000];
    yield {
      work: `Upload and store ${file}, ${written.rows} rows`,
      ours: `${ours.toFixed(1)} s`,
      peer: `DuckDB's copy to Parquet, ${peer.toFixed(1)} s`,
      ratio: `${(ours / peer).toFixed(1)}× the time`,
    };
    const peak = Math.max(...loads.map(({ peakBytes }) => peakBytes));
    yield {
      work: 'Peak memory of the service and its readers meanwhile',
      ours: `${Math.round(peak / MEGABYTE)} MB`,
      peer: file,
      ratio: `${(peak / FILE_BYTES).toFixed(2)}× the file`,
    };
    const during = loads.flatMap((load) => load.predictionMs);
    yield {
      work: `/predict meanwhile, ${during.length} requests`,
      ours: `median ${median(during).toFixed(1)} ms, slowest ${Math.max(...during).toFixed(0)} ms`,
      peer: `With no upload, median ${median(idle).toFixed(1)} ms`,
      ratio: `${(median(during) / median(idle)).toFixed(1)}× the time`,
    };
  } finally {
    await service.stop();
    await new Cluster(dataDir).stop();
  }
};
export default suite;
