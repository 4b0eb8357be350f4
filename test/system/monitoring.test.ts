import { spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { DataSource } from 'typeorm';
import { packageRoot } from '../../src/common/package-root.js';
import { predictionsToJson, storeBatch, talliesToJson } from '../../src/monitoring/storage/batch.js';
import {
  freshBookings,
  idsFor,
  monitoring,
  postOutcomes,
  scrape,
  trainQuickly,
  uploadBookings,
} from '../monitoring/support.js';
import { eventually } from '../support/eventually.js';
import { startPostgres } from '../support/postgres.js';
import { type Service, startService } from '../support/service.js';

let postgres: Awaited<ReturnType<typeof startPostgres>>;
let service: Service;

function expectPromtoolToPass(args: string[], input?: string) {
  const { status, stdout, stderr, error } = spawnSync('promtool', args, { input, encoding: 'utf8' });
  expect(status === 0 ? 'passed' : `${error ?? ''}${stdout}${stderr}`).toBe('passed');
}

async function stored(model: string) {
  const [{ count }] = await postgres.sql('SELECT count(*)::int FROM presage.prediction_log WHERE model = $1', [model]);
  return { logged: count, predictions: (await monitoring(service, model)).predictions };
}

beforeAll(async () => {
  postgres = await startPostgres();
  service = await startService({ DATABASE_URL: postgres.url, PRESAGE_PREDICTION_BUFFER: '1000' });
  await uploadBookings(service);
  for (const name of ['scraped', 'outage', 'stopped', 'shared']) await trainQuickly(service, name);
});

it('gives Prometheus metrics that pass its checks, with every series that the alert rules use', async () => {
  const records = freshBookings(600);
  await service.predict('scraped', [...records, { Country: 'Atlantis' }], { ids: [...idsFor(records), 'odd'] });
  await service.api.post('/predict').send({ model: 'unknown', records }).expect(404);
  await postOutcomes(
    service,
    'scraped',
    idsFor(records),
    records.map((record) => record.IsCanceled),
  );
  await eventually(async () => expect([...(await scrape(service)).keys()].join()).toContain('presage_live_quality'));
  const { text } = await service.api.get('/metrics').expect('content-type', /^text\/plain; version=0\.0\.4/);
  expectPromtoolToPass(['check', 'metrics'], text);

  const rules = join(packageRoot, 'examples/alerts.yml');
  expectPromtoolToPass(['check', 'rules', rules]);
  expectPromtoolToPass(['test', 'rules', join(packageRoot, 'test/system/alerts.test.yml')]);
  const used = readFileSync(rules, 'utf8').match(/presage_\w+/g)!;
  expect(used.filter((name) => !new RegExp(`\\b${name}\\b`).test(text))).toEqual([]);
});

it('keeps counts through a Postgres outage, and counts what the log had to drop', async () => {
  await service.predict('outage', freshBookings(100));
  await monitoring(service, 'outage');
  await postgres.stop();
  const records = freshBookings(1200);
  await service.predict('outage', records, { ids: idsFor(records) });
  await eventually(async () => {
    expect(Object.fromEntries(await scrape(service))).toMatchObject({
      presage_database_up: 0,
      presage_prediction_log_dropped_total: 200,
      presage_prediction_log_buffered: 0,
      'presage_predictions_total{model="outage",version="1"}': 1300,
    });
  });
  await service.predict('outage', records.slice(0, 10), { ids: idsFor(records, 'later').slice(0, 10) });
  await service.api.get('/models/outage/monitoring').expect(503);
  await postgres.start();
  await eventually(async () => expect(await stored('outage')).toEqual({ predictions: 1310, logged: 1010 }));
  await eventually(async () => expect((await scrape(service)).get('presage_database_up')).toBe(1));
});

it('stores a batch once when its confirmation was lost and it is sent again', async () => {
  const [model, at] = [{ name: 'outage', version: 1 }, Date.now()];
  const batch = {
    writer: randomUUID(),
    sequence: 1,
    tallies: talliesToJson([{ model, at, records: 1, counts: new Float64Array(), sealed: true }]),
    predictions: predictionsToJson([{ model, at, id: 'x', prediction: 1, probability: 0.9, probabilities: undefined }]),
  };
  const before = await stored('outage');
  for (const sequence of [1, 1, 2]) await storeBatch({ query: postgres.sql } as DataSource, { ...batch, sequence });
  expect(await stored('outage')).toEqual({ predictions: before.predictions + 2, logged: before.logged + 2 });
});

it('flushes on SIGTERM', async () => {
  const replica = await service.another(['serve', '--no-worker']);
  const records = freshBookings(50);
  await replica.predict('stopped', records, { ids: idsFor(records) });
  await replica.stop('SIGTERM');
  expect(await stored('stopped')).toEqual({ predictions: 50, logged: 50 });
});

it('adds up across HTTP workers', async () => {
  const workers = await service.another(['serve', '--no-worker'], { PRESAGE_HTTP_WORKERS: '2' });
  const writers = () => postgres.sql('SELECT FROM presage.monitoring_writers');
  const writersBefore = (await writers()).length;
  await Promise.all(freshBookings(40).map((record, id) => workers.predict('shared', [record], { ids: [id] })));
  for (const series of await Promise.all([1, 2, 3, 4].map(() => scrape(workers)))) {
    expect(series.get('presage_predict_requests_total{model="shared",version="1"}')).toBe(40);
    expect(series.get('presage_predict_duration_seconds_count{model="shared",version="1"}')).toBe(40);
  }
  await eventually(async () => expect(await stored('shared')).toEqual({ predictions: 40, logged: 40 }));
  expect(await writers()).toHaveLength(writersBefore + 2);
  await eventually(async () => {
    expect((await scrape(workers)).get('presage_drift_window_records{model="shared",version="1"}')).toBe(40);
  });
  expectPromtoolToPass(['check', 'metrics'], (await workers.api.get('/metrics')).text);
});
