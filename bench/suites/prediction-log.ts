import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import pg from 'pg';
import { ApiClient } from '../../src/cli/api-client.js';
import { syntheticBookings, syntheticBookingsCsv } from '../../src/cli/demo/synthetic-bookings.js';
import { computeMetrics } from '../../src/ml/evaluation/metrics.js';
import { Cluster } from '../../src/platform/embedded-postgres/cluster.js';
import { FIELDS, PEER_TREES } from '../support/served-bookings.js';
import { ServiceProcess } from '../support/service-process.js';
import { finishRun } from '../support/service-runs.js';
import { type BenchOptions, type Comparison, interleave, median } from '../support/suite.js';

const BATCH = 1000;
const SMALL_LOG = 100_000;
const LARGE_LOG = Number(process.env.BENCH_PREDICTIONS ?? 10_000_000);
const TIMED_PREDICTIONS = 300_000;
const MODELS = ['small', 'large', 'counted', 'random'];

const count = (value: number): string => Math.round(value).toLocaleString('en');

async function milliseconds(work: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

class LogBench {
  private readonly client: ApiClient;
  private readonly bookings = syntheticBookings(SMALL_LOG, 2);
  /** The JSON of each batch of those, so that the client costs little. */
  private readonly batches = Array.from({ length: SMALL_LOG / BATCH }, (_, batch) =>
    JSON.stringify(this.bookings.slice(batch * BATCH, (batch + 1) * BATCH), FIELDS),
  );
  private nextId = 0;

  constructor(
    private readonly service: ServiceProcess,
    private readonly database: pg.Client,
    private readonly repeats: number,
  ) {
    this.client = new ApiClient(service.url);
  }

  async train(): Promise<void> {
    await this.client.upload('/datasets?name=bookings', Readable.from([syntheticBookingsCsv(20_000)]));
    for (const name of MODELS) {
      await this.client.post('/pipelines', { name, label: 'IsCanceled', features: FIELDS, estimator: PEER_TREES });
      await finishRun(this.client, { pipeline: name, dataset: 'bookings' });
    }
  }

  async *writing(): AsyncIterable<Comparison> {
    await this.score('counted', TIMED_PREDICTIONS);
    for (const [model, ids, makeId] of [
      ['counted', 'ids such as booking-1234567', () => `booking-${1_000_000 + this.nextId++}`],
      ['random', 'random UUIDs', () => randomUUID()],
    ] as const) {
      const bytesBefore = await this.logBytes();
      const contenders = [makeId, undefined].map(
        (id) => () => milliseconds(() => this.score(model, TIMED_PREDICTIONS, id)),
      );
      const [logged, plain] = (await interleave(this.repeats, contenders)).map(
        (runs) => (1000 * TIMED_PREDICTIONS) / median(runs),
      );
      const bytes = ((await this.logBytes()) - bytesBefore) / (this.repeats * TIMED_PREDICTIONS);
      const dropped = /^presage_prediction_log_dropped_total (.*)/m.exec(
        await (await fetch(`${this.service.url}/metrics`)).text(),
      );
      yield {
        work: `Batches of 1,000 scored and stored, ${ids}`,
        ours: `${count(logged)} rows/s, ${count(bytes)} bytes each, ${dropped?.[1]} dropped`,
        peer: `Without ids: ${count(plain)} rows/s`,
        ratio: `${(logged / plain).toFixed(2)}× the rows`,
      };
    }
  }

  async *reading(): AsyncIterable<Comparison> {
    const logs = [await this.fill('small', SMALL_LOG), await this.fill('large', LARGE_LOG)];
    for (const [window, query] of [
      ['all time', () => ''],
      ['by day', () => 'interval=day'],
      ['an empty window', () => 'from=2020-01-01&to=2020-02-01'],
      ['the middle half of the log', ({ middleHalf }: (typeof logs)[0]) => middleHalf],
    ] as const) {
      const ask = (log: (typeof logs)[0]) => () =>
        milliseconds(() => this.client.get(`/models/${log.model}/monitoring?${query(log)}`));
      const [small, large] = (await interleave(5 * this.repeats, logs.map(ask))).map(median);
      yield {
        work: `Monitoring ${count(LARGE_LOG)} predictions, a fifth with outcomes: ${window}`,
        ours: `${large.toFixed(1)} ms`,
        peer: `On ${count(SMALL_LOG)}: ${small.toFixed(1)} ms`,
        ratio: `${(large / small).toFixed(2)}× the time`,
      };
    }
    const { outcomes } = await this.client.get<{ outcomes: { metrics: { auc: number } } }>('/models/large/monitoring');
    const [summed, exact] = [outcomes.metrics.auc, logs[1].auc];
    yield {
      work: 'The AUC of those outcomes',
      ours: summed.toFixed(7),
      peer: `From every row: ${exact.toFixed(7)}`,
      ratio: `off by ${Math.abs(summed - exact).toExponential(0)}`,
    };
  }

  /** Logs predictions, and posts outcomes for a fifth of them as it goes. */
  private async fill(model: string, predictions: number): Promise<{ model: string; middleHalf: string; auc: number }> {
    const [labels, scores, times]: number[][] = [[], [], []];
    let outcomes: object[] = [];
    for (let first = 0; first < predictions; first += BATCH) {
      const ids = Array.from({ length: BATCH }, (_, row) => first + row);
      const answer = JSON.parse(await this.post(model, first / BATCH, ids)) as {
        predictions: { probability: number }[];
      };
      for (const id of ids.filter((id) => id % 5 === Math.floor(first / SMALL_LOG) % 5)) {
        const label = Number(this.bookings[id % SMALL_LOG].IsCanceled);
        outcomes.push({ id, label });
        labels.push(label);
        scores.push(answer.predictions[id - first].probability);
      }
      times.push(Date.now());
      if (outcomes.length < 10_000 && first + BATCH < predictions) continue;
      await this.client.post(`/models/${model}/outcomes`, { outcomes });
      outcomes = [];
    }
    const [from, to] = [0.25, 0.75].map((share) => new Date(times[Math.floor(share * times.length)]).toISOString());
    const rows = { labels: Float64Array.from(labels), scores: Float64Array.from(scores) };
    const { auc } = computeMetrics({ task: 'binary', classes: [0, 1], threshold: 0.5, ...rows });
    return { model, middleHalf: `from=${from}&to=${to}`, auc: auc as number };
  }

  /** From two connections. It ends once all is in Postgres, which a monitoring answer waits for. */
  private async score(model: string, predictions: number, makeId?: () => string): Promise<void> {
    let batch = 0;
    const send = async (): Promise<void> => {
      while (batch < predictions / BATCH)
        await this.post(model, batch++, makeId && Array.from({ length: BATCH }, makeId));
    };
    await Promise.all([send(), send()]);
    await this.client.get(`/models/${model}/monitoring`);
  }

  private async post(model: string, batch: number, ids: unknown[] | undefined): Promise<string> {
    const records = this.batches[batch % this.batches.length];
    const body = `{"model":"${model}","records":${records},"ids":${JSON.stringify(ids ?? null)}}`;
    const headers = { 'content-type': 'application/json' };
    const response = await fetch(`${this.service.url}/predict`, { method: 'POST', headers, body });
    if (!response.ok) throw new Error(`/predict answered ${await response.text()}`);
    return response.text();
  }

  private async logBytes(): Promise<number> {
    const { rows } = await this.database.query<{ bytes: string }>(
      `SELECT pg_total_relation_size('presage.logged_predictions') + pg_total_relation_size('presage.log_periods') AS bytes`,
    );
    return Number(rows[0].bytes);
  }
}

/** BENCH_PREDICTIONS sets the size of the large log. */
export default async function* predictionLog({ scratch, repeats }: BenchOptions): AsyncIterable<Comparison> {
  const dataDir = join(scratch, 'data');
  const service = await new ServiceProcess({ PRESAGE_DATA_DIR: dataDir }).start();
  const database = new pg.Client({ connectionString: new Cluster(dataDir).url });
  try {
    await database.connect();
    const bench = new LogBench(service, database, repeats);
    await bench.train();
    yield* bench.writing();
    yield* bench.reading();
  } finally {
    await database.end();
    await service.stop();
  }
}
