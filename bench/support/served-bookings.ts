import { execFileSync } from 'node:child_process';
import { createReadStream, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { ApiClient } from '../../src/cli/api-client.js';
import { type Booking, syntheticBookingsCsv } from '../../src/cli/demo/synthetic-bookings.js';
import { packageRoot } from '../../src/common/package-root.js';
import { scramble } from '../../src/common/random.js';
import { BENCH_KEY } from './load.js';
import { pythonWith } from './python.js';
import { ServiceProcess } from './service-process.js';
import { finishRun } from './service-runs.js';
import type { BenchOptions } from './suite.js';

export const FIELDS = [
  ...['Country', 'MarketSegment', 'ArrivalDateMonth', 'DepositType', 'CustomerType', 'LeadTime', 'ArrivalDateYear'],
  ...['ArrivalDateWeekNumber', 'ArrivalDateDayOfMonth', 'RequiredCarParkingSpaces'],
];
export const PIPELINE = { name: 'bookings', label: 'IsCanceled', features: FIELDS };
export const PEER_TREES = { type: 'gradientBoostedTrees', params: { trees: 100, maxLeaves: 31, learningRate: 0.1 } };

/** A running service with keys on and the model `bookings`, and the same rows trained into LightGBM for the peers. */
export interface ServedBookings {
  service: ServiceProcess;
  client: ApiClient;
  source: string;
  /** Shuffled, so that neighbours do not teach the processor the way through the trees. */
  records: Booking[];
  /** The command for one of lightgbm_servers.py's actions. */
  peerCommand: (action: string) => [string, string[]];
}

async function readRows(client: ApiClient, total: number): Promise<Booking[]> {
  const rows: Booking[] = [];
  while (rows.length < total) {
    rows.push(
      ...(await client.get<{ items: Booking[] }>(`/datasets/bookings/rows?limit=10000&offset=${rows.length}`)).items,
    );
  }
  const order = rows.map((_, index) => index).sort((a, b) => scramble(a) - scramble(b));
  return order.map((index) => rows[index]);
}

/** The caller stops the service. */
export async function serveBookings({ dataFolder, scratch }: BenchOptions): Promise<ServedBookings> {
  const python = pythonWith('bench/peers/requirements-serving.txt');
  const peerCommand = (action: string): [string, string[]] => [
    python,
    [join(packageRoot, 'bench/peers/lightgbm_servers.py'), action, scratch],
  ];
  const service = await new ServiceProcess({
    PRESAGE_DATA_DIR: join(scratch, 'data'),
    PRESAGE_ADMIN_KEY: BENCH_KEY,
  }).start();
  try {
    const client = new ApiClient(service.url, BENCH_KEY);
    const file = dataFolder
      ? createReadStream(join(dataFolder, 'H1.csv.gz'))
      : Readable.from([syntheticBookingsCsv(40_000)]);
    const rows = await readRows(client, (await client.upload<{ rows: number }>('/datasets?name=bookings', file)).rows);
    await client.post('/pipelines', { ...PIPELINE, estimator: PEER_TREES, split: { type: 'none' } });
    await finishRun(client, { pipeline: 'bookings', dataset: 'bookings' });

    const records = rows.map((row) => Object.fromEntries(FIELDS.map((name) => [name, row[name]])));
    writeFileSync(
      join(scratch, 'bookings.json'),
      JSON.stringify({ records, labels: rows.map((row) => row.IsCanceled) }),
    );
    execFileSync(...peerCommand('prepare'), { stdio: 'pipe' });
    return { service, client, source: dataFolder ? 'H1' : 'synthetic bookings', records, peerCommand };
  } catch (error) {
    await service.stop();
    throw error;
  }
}
