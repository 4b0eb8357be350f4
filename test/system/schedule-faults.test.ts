import { setTimeout as sleep } from 'node:timers/promises';
import { syntheticBookingsCsv } from '../../src/cli/demo/synthetic-bookings.js';
import { addPipeline, pipeline } from '../runs/fixtures.js';
import { inSeconds, runsOf, scheduleBecomes } from '../schedules/fixtures.js';
import { eventually } from '../support/eventually.js';
import { bodyOf, type Service, startService } from '../support/service.js';
import { startRedis } from './redis.js';

let redis: Awaited<ReturnType<typeof startRedis>>;
let api: Service;
let workers: Service[];

const put = (name: string, cron: string) =>
  bodyOf(api.api.put(`/schedules/${name}`).send({ cron, run: { pipeline: 'plain', dataset: 'bookings' } }));
const schedulers = () => redis.command('ZRANGE', 'presage:schedules:repeat', '0', '-1');
const hasScheduler = (name: string) => eventually(async () => expect(await schedulers()).toContain(name), 60);

async function expectOneFiring(name: string) {
  await scheduleBecomes(api, name, { lastRun: { status: 'succeeded' } });
  expect(await runsOf(api, name)).toHaveLength(1);
}

beforeAll(async () => {
  redis = await startRedis();
  api = await startService({ REDIS_URL: redis.url, PRESAGE_THREADS: '1' }, ['serve', '--no-worker']);
  workers = await Promise.all([api.another(['worker']), api.another(['worker'])]);
  await api.upload('bookings', syntheticBookingsCsv(500));
  await addPipeline(api, pipeline('plain'));
});

test('a schedule has a job scheduler for as long as it exists, and fires once across workers', async () => {
  await put('normal', inSeconds(4));
  await hasScheduler('normal');
  await expectOneFiring('normal');
  await api.api.delete('/schedules/normal').expect(204);
  await eventually(async () => expect(await schedulers()).toEqual([]));
});

test('it fires once although Redis was wiped, and its job scheduler comes back', async () => {
  await put('wiped', inSeconds(5));
  await hasScheduler('wiped');
  await redis.command('FLUSHALL');
  await expectOneFiring('wiped');
  await hasScheduler('wiped');
});

test('it can be put, and fires once, while Redis is down', async () => {
  await redis.stop();
  await put('down', inSeconds(4));
  await expectOneFiring('down');
  await redis.start();
  await hasScheduler('down');
});

test('firings missed while there was no worker count as one', async () => {
  await Promise.all(workers.map((worker) => worker.stop()));
  await put('missed', '0 0 1 1 *');
  await api.sql(`UPDATE presage.schedules SET next_at = next_at - interval '5 years' WHERE name = 'missed'`);
  await Promise.all(workers.map((worker) => worker.start()));
  await expectOneFiring('missed');
  await sleep(3000);
  expect(await runsOf(api, 'missed')).toHaveLength(1);
});
