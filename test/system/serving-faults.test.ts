import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { bookingRecords, trainOnBookings, uploadBookings } from '../support/bookings.js';
import { eventually } from '../support/eventually.js';
import { startPostgres } from '../support/postgres.js';
import { bodyOf, type Service, startService } from '../support/service.js';

const records = bookingRecords(1);
const ask = (on: Service, model = 'risk') => on.api.post('/predict').send({ model, records });
const counted = async (on: Service, ref: string) => (await bodyOf(on.api.get(`/models/${ref}/monitoring`))).predictions;
let postgres: Awaited<ReturnType<typeof startPostgres>>;
let first: Service;
let second: Service;

beforeAll(async () => {
  postgres = await startPostgres();
  first = await startService({
    DATABASE_URL: postgres.url,
    PRESAGE_ADMIN_KEY: 'a-long-admin-key-for-tests',
    PRESAGE_MAX_LOADED_VERSIONS: '1',
  });
  second = await first.another(['serve', '--no-worker']);
  await uploadBookings(first);
  for (const trees of [5, 10, 20]) await trainOnBookings(first, 'risk', { trees });
});

it('moves an alias 100 times under load on two replicas, and each answer is that of the version it names', async () => {
  const scores = new Map<number, unknown>();
  for (const version of [1, 2, 3]) scores.set(version, await first.predict(`risk@${version}`, records));
  let moving = true;
  const load = [first, second, first, second].map(async (replica) => {
    const seen = new Set<number>();
    for (let sent = 0; moving && sent < 20_000; sent++) {
      const { version, predictions } = await bodyOf(ask(replica));
      expect(predictions).toEqual(scores.get(version));
      seen.add(version);
    }
    return seen.size;
  });
  const moves = (async () => {
    for (let move = 1; move <= 100; move++) {
      await [first, second][move % 2].api
        .put('/models/risk/aliases/production')
        .send({ version: 1 + (move % 3) })
        .expect(200);
    }
  })().finally(() => (moving = false));
  expect(await Promise.all([moves, ...load])).toEqual([undefined, 3, 3, 3, 3]);
  for (const replica of [first, second])
    await eventually(async () => expect((await bodyOf(ask(replica))).version).toBe(2), 5);
});

it('keeps predicting while Postgres is down, and catches up on an alias that moved meanwhile', async () => {
  await postgres.stop();
  await eventually(async () =>
    expect(await bodyOf(second.api.get('/health/ready'))).toMatchObject({ database: 'down' }),
  );
  expect((await bodyOf(ask(second))).version).toBe(2);
  for (const path of ['/health/live', '/metrics']) await second.api.get(path).expect(200);
  for (const path of [
    '/datasets',
    '/pipelines',
    '/runs',
    '/models/risk',
    '/models/risk/monitoring',
    '/schedules',
    '/keys',
  ]) {
    expect(await bodyOf(second.api.get(path), 503)).toMatchObject({ code: 'databaseUnavailable' });
  }
  await second.api.post('/runs').send({ pipeline: 'risk', dataset: 'bookings' }).expect(503);
  await second.api.post('/datasets?name=late').type('csv').send('a,b\n1,2\n').expect(503);

  // Frozen, so that it cannot be listening again when the alias moves.
  process.kill(second.pid, 'SIGSTOP');
  await postgres.start();
  await eventually(() => first.api.put('/models/risk/aliases/production').send({ version: 3 }).expect(200));
  process.kill(second.pid, 'SIGCONT');
  await eventually(async () => expect((await bodyOf(ask(second))).version).toBe(3));
  expect((await trainOnBookings(second, 'risk')).model.version).toBe(4);
});

it('on SIGTERM, answers the request under way and stores its counts', async () => {
  await trainOnBookings(first, 'drained');
  const body = JSON.stringify({ model: 'drained', records });
  const headers = { 'content-type': 'application/json', 'content-length': body.length, expect: '100-continue' };
  const authorization = `Bearer ${second.env.PRESAGE_ADMIN_KEY}`;
  const underWay = request(`${second.url}/predict`, { method: 'POST', headers: { ...headers, authorization } });
  await once(underWay, 'continue');
  const exit = second.stop();
  await eventually(() => expect(second.output).toContain('Stopping'));
  const [response] = await once(underWay.end(body), 'response');
  expect(await json(response)).toMatchObject({ model: 'drained', version: 1 });
  expect(await exit).toBe(0);
  expect(await counted(first, 'drained')).toBe(1);
});

it('adds up metrics and monitoring over HTTP workers, and replaces one that dies', async () => {
  await trainOnBookings(first, 'shared');
  const cluster = await first.another(['serve'], { PRESAGE_HTTP_WORKERS: '2', PRESAGE_LOG_LEVEL: 'debug' });
  const workerPids = () =>
    new Set([...cluster.output.matchAll(/"pid":(\d+).*"msg":"request"/g)].map(([, pid]) => Number(pid)));
  for (let sent = 0; sent < 40; sent++)
    await cluster.api.post('/predict?logged').send({ model: 'shared', records }).expect(200);
  await eventually(() => expect(workerPids().size).toBe(2));
  expect((await cluster.api.get('/metrics')).text).toMatch(
    /^presage_predictions_total\{[^}]*model="shared"[^}]*\} 40$/m,
  );
  await eventually(async () => expect(await counted(cluster, 'shared')).toBe(40));

  process.kill([...workerPids()][0], 'SIGKILL');
  await eventually(async () => {
    await cluster.api.get('/health/live').timeout(2000);
    expect(workerPids().size).toBe(3);
  });
  expect(await cluster.stop()).toBe(0);
});
