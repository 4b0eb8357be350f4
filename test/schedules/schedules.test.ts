import { syntheticBookingsCsv } from '../../src/cli/demo/synthetic-bookings.js';
import { addPipeline, holdModelName, pipeline } from '../runs/fixtures.js';
import { eventually } from '../support/eventually.js';
import { bodyOf, type Service, startService } from '../support/service.js';
import { inSeconds, runsOf, scheduleBecomes } from './fixtures.js';

const RUN = { pipeline: 'plain', dataset: 'bookings' };
let service: Service;
let second: Service;

const put = (name: string, fields: object, status = 200) =>
  bodyOf(
    service.api.put(`/schedules/${name}`).send({ cron: '0 3 1 1 *', run: { ...RUN, model: name }, ...fields }),
    status,
  );

async function derive(name: string, from: string) {
  const source = { type: 'sql', query: 'SELECT * FROM source', datasets: { source: from } };
  await bodyOf(service.api.post('/datasets/imports').send({ name, source }), 202);
  await eventually(async () =>
    expect((await bodyOf(service.api.get(`/datasets/${name}@1?wait=30`))).status).toBe('ready'),
  );
}

beforeAll(async () => {
  service = await startService({ PRESAGE_THREADS: '1' });
  second = await service.another(['serve']);
  await service.upload('bookings', syntheticBookingsCsv(1000));
  await addPipeline(service, pipeline('plain'));
});

test('a schedule is put, read on any replica, replaced, listed and deleted', async () => {
  const created = await put('yearly', { cron: '30 9 1 1 *', timezone: 'Asia/Tokyo' });
  expect(created).toMatchObject({ name: 'yearly', refresh: false, run: { promote: 'ifBetter' }, lastRun: null });
  expect(created.nextAt).toMatch(/-01-01T00:30:00.000Z$/);
  expect(await bodyOf(second.api.get('/schedules/yearly'))).toEqual(created);

  const replaced = await put('yearly', { cron: '30 9 1 1 *', run: { ...RUN, promote: 'never' } });
  expect(replaced).toMatchObject({
    timezone: 'UTC',
    nextAt: expect.stringMatching(/T09:30/),
    run: { promote: 'never' },
  });
  expect(await bodyOf(service.api.get('/schedules'))).toEqual({ items: [replaced], total: 1 });

  await second.api.delete('/schedules/yearly').expect(204);
  await service.api.get('/schedules/yearly').expect(404);
  await service.api.delete('/schedules/yearly').expect(404);
});

test.each([
  [{ cron: '' }, 422, 'five fields'],
  [{ cron: 'every day' }, 422, 'five fields'],
  [{ cron: '61 * * * *' }, 422, '61'],
  [{ cron: '0 0 31 2 *' }, 422, 'cron'],
  [{ cron: '0 0 31 2,4 *' }, 422, 'cron'],
  [{ cron: 'H * * * *' }, 422, 'in place of H'],
  [{ timezone: 'Europe/Lisboa' }, 422, 'Europe/Lisbon'],
  [{ timezone: '' }, 422, 'time zone'],
  [{ run: undefined }, 422, 'run is required'],
  [{ run: { ...RUN, promot: 'always' } }, 422, 'promote'],
  [{ run: { ...RUN, pipeline: 'absent' } }, 404, 'absent'],
  [{ refresh: true, run: { ...RUN, dataset: 'bookings@1' } }, 422, 'without a version'],
  [{ refresh: true }, 409, 'upload'],
])('refuses %j', async (fields, status, detail) => {
  expect((await put('wrong', fields, status)).detail).toContain(detail);
  await service.api.get('/schedules/wrong').expect(404);
});

test('two replicas fire once, on the version just refreshed', async () => {
  await service.upload('source', syntheticBookingsCsv(500));
  await derive('derived', 'source');
  await service.upload('source', syntheticBookingsCsv(800));
  const { nextAt } = await put('fresh', { cron: inSeconds(4), refresh: true, run: { ...RUN, dataset: 'derived' } });

  const schedule = await scheduleBecomes(second, 'fresh', { lastRun: { status: 'succeeded' } });
  expect(schedule.lastFiring).toEqual({ at: nextAt, status: 'started', dataset: 'derived@2' });
  expect(schedule.lastRun).toMatchObject({
    dataset: { version: 2 },
    promote: 'ifBetter',
    promotion: { promoted: true },
  });
  expect(schedule.lastRun.rows.train + schedule.lastRun.rows.test).toBe(800);
  expect(schedule.nextAt > nextAt).toBe(true);
  expect(await runsOf(service, 'fresh')).toEqual([schedule.lastRun]);
  await service.api.get('/datasets/derived@3').expect(404);
});

test('a refresh that fails starts no run, and says why', async () => {
  await service.upload('vanishing', syntheticBookingsCsv(200));
  await derive('orphan', 'vanishing');
  await service.api.delete('/datasets/vanishing@1').expect(204);
  await put('orphaned', { cron: inSeconds(4), refresh: true, run: { ...RUN, dataset: 'orphan' } });
  const { lastFiring, lastRun } = await scheduleBecomes(service, 'orphaned', { lastFiring: { status: 'failed' } });
  expect(lastFiring.error.message).toContain('vanishing');
  expect(lastRun).toBeNull();
});

test('a schedule whose dataset is deleted no longer shows its last success, and says so in the metrics', async () => {
  const metric = async () =>
    /^presage_schedule_failing{schedule="bereft"} (.)$/m.exec((await service.api.get('/metrics')).text)?.[1];
  await service.upload('doomed', syntheticBookingsCsv(200));
  await put('bereft', { cron: '*/2 * * * * *', run: { ...RUN, dataset: 'doomed', model: 'bereft' } });
  await scheduleBecomes(service, 'bereft', { lastRun: { status: 'succeeded' } });
  await eventually(async () => expect(await metric()).toBe('0'));

  await eventually(() => service.api.delete('/datasets/doomed@1').expect(204));
  await scheduleBecomes(service, 'bereft', { lastRun: null, lastFiring: { error: { code: 'notFound' } } });
  await eventually(async () => expect(await metric()).toBe('1'));
  await service.api.delete('/schedules/bereft').expect(204);
});

test('firings are skipped while the last run goes on, and resume after it', async () => {
  const lock = await holdModelName(service, 'eager');
  await put('eager', { cron: '* * * * * *' });
  await lock.untilWaiting(1);
  const threeFiringsOn = new Date(Date.now() + 3000).toISOString();
  await eventually(async () =>
    expect((await bodyOf(service.api.get('/schedules/eager'))).nextAt > threeFiringsOn).toBe(true),
  );
  expect(await runsOf(service, 'eager')).toHaveLength(1);

  await lock.release();
  await eventually(async () => expect((await runsOf(service, 'eager')).length).toBeGreaterThan(1));
  await service.api.delete('/schedules/eager').expect(204);
});
