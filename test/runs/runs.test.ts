import { parse } from 'csv-parse/sync';
import { syntheticBookings, syntheticBookingsCsv } from '../../src/cli/demo/synthetic-bookings.js';
import { eventually } from '../support/eventually.js';
import { bodyOf, type Service, startService } from '../support/service.js';
import {
  addPipeline,
  boosting,
  FEATURES,
  getRun,
  pipeline,
  postRun,
  runBecomes,
  search,
  versionsOf,
} from './fixtures.js';

const ROWS = 2000;
const QUEUE_LIMIT = 3;
let service: Service;
let replica: Service;
let run: any;

const post = (request: object, key?: string) =>
  service.api
    .post('/runs')
    .set(key ? { 'Idempotency-Key': key } : {})
    .send({ pipeline: 'quick', dataset: 'bookings', ...request });
const cancel = (id: string, status = 200) => bodyOf(replica.api.post(`/runs/${id}/cancel`), status);

async function startEndlessRun() {
  const id = await postRun(service, { pipeline: 'endless', dataset: 'bookings' });
  await runBecomes(service, id, { status: 'running', progress: { step: 'tuning' } });
  return id;
}

async function eventsOf(response: Response) {
  const events = (await response.text()).split('\n').filter((line) => line.startsWith('data: '));
  return events.map((line) => JSON.parse(line.slice('data: '.length)));
}

beforeAll(async () => {
  service = await startService({ PRESAGE_MAX_QUEUED_RUNS: String(QUEUE_LIMIT), PRESAGE_THREADS: '1' });
  replica = await service.another(['serve', '--no-worker']);
  await service.upload('bookings', syntheticBookingsCsv(ROWS));
  const manyTrials = search(Array.from({ length: 100 }, (_, index) => 5000 - index));
  await addPipeline(service, pipeline('endless', { tuning: { ...manyTrials, folds: 20 } }));
  run = await service.train(pipeline('quick'), 'bookings');
});

describe('a run that succeeds', () => {
  test('shows its result, and its version names where it came from', async () => {
    const lineage = { pipeline: { name: 'quick', version: 1 }, dataset: { name: 'bookings', version: 1 } };
    expect(run).toMatchObject({
      ...lineage,
      model: { name: 'quick', version: 1 },
      progress: { fraction: 1 },
      attempts: 1,
    });
    expect(run.rows.train + run.rows.test).toBe(ROWS);
    expect(run.metrics.auc).toBeGreaterThan(0.75);
    expect(run.features.toSorted()).toEqual(FEATURES.toSorted());
    expect(Object.keys(run.timings)).toEqual(['loadMs', 'stagesMs', 'fitMs', 'evaluateMs']);
    expect(await bodyOf(service.api.get('/models/quick'))).toMatchObject({
      ...lineage,
      run: run.id,
      metrics: run.metrics,
    });
  });

  test('has test predictions that equal those of /predict', async () => {
    const response = await replica.api
      .get(`/runs/${run.id}/predictions`)
      .expect(200)
      .expect('content-type', /text\/csv/);
    const rows: any[] = parse(response.text, { columns: true, cast: true });
    const bookings = syntheticBookings(ROWS);
    const served = await service.predict(
      'quick',
      rows.map(({ row }) => bookings[row]),
    );
    expect(rows).toHaveLength(run.rows.test);
    expect(rows).toEqual(
      rows.map(({ row }, place) => {
        const { prediction, probability } = served[place];
        return { row, label: bookings[row].IsCanceled, prediction, probability };
      }),
    );
  });

  test('is served by a replica as soon as that replica says so', async () => {
    const id = await postRun(replica, { pipeline: 'quick', dataset: 'bookings', promote: 'always' });
    const { model } = await replica.finished(id);
    const answer = await bodyOf(replica.api.post('/predict').send({ model: 'quick', records: [{ LeadTime: 3 }] }));
    expect(answer.version).toBe(model.version);
  });

  test('writes labels that a spreadsheet would run as text', async () => {
    const lines = Array.from({ length: 300 }, (_, row) => `${row},${['=1+1', '@home', 'plain'][row % 3]}`);
    await service.upload('formulas', `x,kind\n${lines.join('\n')}\n`);
    const { id } = await service.train({ name: 'formulas', label: 'kind', features: ['x'] }, 'formulas');
    const rows: any[] = parse((await service.api.get(`/runs/${id}/predictions`)).text, { columns: true });
    expect(new Set(rows.map(({ label }) => label))).toEqual(new Set(["'=1+1", "'@home", 'plain']));
  });

  test('cannot be cancelled', async () => {
    expect((await cancel(run.id, 409)).code).toBe('runEnded');
  });
});

describe('posting a run', () => {
  test.each([
    [{ pipeline: 'absent' }, 404, 'absent'],
    [{ dataset: 'bookings@9' }, 404, 'bookings@9'],
    [{ promote: 'ifWorse' }, 422, 'ifBetter'],
    [{ promot: 'always' }, 422, 'Did you mean "promote"'],
    [{ model: 'two words' }, 422, 'model'],
    [{ pipeline: 7 }, 422, 'pipeline'],
    [{ gate: [] }, 422, 'gate'],
    [{ gate: { minGain: '1' } }, 422, 'minGain'],
    [{ promote: 'ifBetter', gate: { metric: 'rmse' } }, 422, 'rmse'],
  ])('refuses %j', async (request, status, detail) => {
    expect((await bodyOf(post(request), status)).detail).toContain(detail);
  });

  test('refuses a pipeline that names a column which the dataset lacks', async () => {
    await addPipeline(service, pipeline('misspelt', { features: ['LeadTme'] }));
    const problem = await bodyOf(post({ pipeline: 'misspelt' }), 422);
    expect(problem.errors).toEqual([{ path: 'features[0]', message: expect.stringContaining('"LeadTime"') }]);
  });

  test('lists the classes when the positive one must be named', async () => {
    await service.upload('pets', `weight,pet\n${'4,cat\n20,dog\n'.repeat(10)}`);
    await addPipeline(service, { name: 'pets', label: 'pet' });
    expect((await bodyOf(post({ pipeline: 'pets', dataset: 'pets' }), 422)).detail).toMatch(/cat.*dog/);
  });

  test('gives one run for one Idempotency-Key, and refuses the key for another request', async () => {
    const answers = await Promise.all(Array.from({ length: 6 }, () => bodyOf(post({ model: 'once' }, 'key-1'), 202)));
    const { id } = answers[0];
    expect(answers.map((answer) => answer.id)).toEqual(Array(6).fill(id));
    await service.finished(id);
    expect(await bodyOf(post({ model: 'once' }, 'key-1'), 202)).toMatchObject({ id, status: 'succeeded' });
    expect(await versionsOf(service, 'once')).toEqual([1]);
    expect((await bodyOf(post({ model: 'twice' }, 'key-1'), 422)).code).toBe('idempotencyKeyReused');
  });
});

test('a run that cannot work says why, is not tried again, and frees its dataset', async () => {
  await service.upload('alike', `x,y\n${Array.from({ length: 50 }, (_, row) => `${row % 7},1\n`).join('')}`);
  await addPipeline(service, { name: 'alike', label: 'y', task: 'binary' });
  const failed = await service.finished(await postRun(service, { pipeline: 'alike', dataset: 'alike' }));
  expect(failed).toMatchObject({ status: 'failed', attempts: 1, error: { code: 'oneClass' }, metrics: null });
  expect((await bodyOf(service.api.get(`/runs/${failed.id}/predictions`), 409)).detail).toContain(failed.error.message);
  await service.api.delete('/datasets/alike@1').expect(204);
});

describe('while a run is going on', () => {
  test('what it uses cannot be deleted, and ?wait= gives up in time', async () => {
    const id = await startEndlessRun();
    await service.api.delete('/datasets/bookings@1').expect(409);
    await service.api.delete('/pipelines/endless@1').expect(409);
    await service.api.get(`/runs/${id}/predictions`).expect(409);
    expect((await bodyOf(service.api.delete(`/runs/${id}`), 409)).code).toBe('runNotEnded');
    expect((await bodyOf(service.api.get(`/runs/${id}?wait=0.2`))).status).toBe('running');
    await cancel(id);
  });

  test('others queue up to the limit, and a cancel from a replica frees the worker and drops the trials', async () => {
    const running = await startEndlessRun();
    const answers = await Promise.all(Array.from({ length: QUEUE_LIMIT + 2 }, () => post({ model: 'queued' })));
    const [dropped, ...kept] = answers.filter(({ status }) => status === 202).map(({ body }) => body.id);
    expect(answers.flatMap(({ body }) => body.code ?? [])).toEqual(['tooManyQueuedRuns', 'tooManyQueuedRuns']);

    expect((await cancel(dropped)).status).toBe('cancelled');
    const waiting = service.finished(running);
    expect((await cancel(running)).status).toBe('cancelled');
    expect((await waiting).status).toBe('cancelled');
    for (const id of kept) expect((await service.finished(id)).status).toBe('succeeded');
    expect(await cancel(dropped)).toMatchObject({ status: 'cancelled', attempts: 0 });
    expect(await versionsOf(service, 'queued')).toEqual([1, 2]);
    expect(await versionsOf(service, 'endless')).toEqual([]);
    expect(await service.sql('SELECT id FROM presage.work UNION SELECT id FROM presage.run_trials')).toEqual([]);
  });

  test('events follow a queued run to its end, and its progress never falls', async () => {
    const blocker = await startEndlessRun();
    await addPipeline(service, pipeline('followed', { tuning: search([100, 200, 300, 400, 500, 600]) }));
    const id = await postRun(service, { pipeline: 'followed', dataset: 'bookings' });
    const response = await fetch(`${replica.url}/runs/${id}/events`);
    await cancel(blocker);
    const events = await eventsOf(response);
    const fractions = events.map(({ progress }) => progress.fraction);
    expect(response.headers.get('content-type')).toBe('text/event-stream');
    expect([...new Set(events.map(({ status }) => status))]).toEqual(['queued', 'running', 'succeeded']);
    expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
    expect(events.at(-1)).toEqual(await getRun(service, id));
  });
});

test('a run goes ahead between the trials of a long search, which then goes on', async () => {
  const tuning = search(Array.from({ length: 100 }, (_, index) => 400 + index));
  await addPipeline(service, pipeline('long', { tuning }));
  const long = await postRun(service, { pipeline: 'long', dataset: 'bookings' });
  await runBecomes(service, long, { progress: { step: 'tuning' } });
  const quick = await service.finished(
    await postRun(service, { pipeline: 'quick', dataset: 'bookings', model: 'ahead' }),
  );
  expect(quick).toMatchObject({ status: 'succeeded', metrics: run.metrics });
  const { status, attempts, progress } = await getRun(service, long);
  expect([status, attempts]).toEqual(['running', 1]);
  await eventually(async () =>
    expect((await getRun(service, long)).progress.fraction).toBeGreaterThan(progress.fraction),
  );
  await cancel(long);
});

test('a run past PRESAGE_MAX_RUN_SECONDS fails with timeLimit, and leaves no work behind', async () => {
  const strict = await startService({ PRESAGE_MAX_RUN_SECONDS: '1' });
  await strict.upload('bookings', syntheticBookingsCsv(ROWS));
  await addPipeline(strict, pipeline('endless', { tuning: { ...search([4999, 5000]), folds: 20 } }));
  const { error, attempts } = await strict.finished(
    await postRun(strict, { pipeline: 'endless', dataset: 'bookings' }),
  );
  expect([error.code, attempts]).toEqual(['timeLimit', 1]);
  expect(error.message).toContain('PRESAGE_MAX_RUN_SECONDS');
  expect(await strict.sql('SELECT id FROM presage.work')).toEqual([]);
  await strict.stop();
});

test('the events of an ended run are its last one, and a browser is told not to reconnect', async () => {
  const url = `${service.url}/runs/${run.id}/events`;
  expect(await eventsOf(await fetch(url))).toEqual([run]);
  expect((await fetch(url, { headers: { 'Last-Event-ID': 'end' } })).status).toBe(204);
});

test('a single worker carries out a search, and refits its winner', async () => {
  const { trials, estimator, metrics } = await service.train(
    pipeline('tuned', { tuning: search([1, 30, 4]) }),
    'bookings',
  );
  const scores = trials.map(({ score }: any) => score);
  expect(trials.map(({ params }: any) => params.trees).sort()).toEqual([1, 30, 4]);
  expect(scores).toEqual(scores.toSorted((a: number, b: number) => b - a));
  expect(estimator.params).toEqual(trials[0].params);
  const alone = await service.train(pipeline('winner', { estimator: boosting(estimator.params) }), 'bookings');
  expect(metrics).toEqual(alone.metrics);
});

test('a deleted run leaves its model, which later runs still compare with on rows that it never saw', async () => {
  const first = await service.train(pipeline('outlives'), 'bookings');
  const challenger = pipeline('outlives', { split: { type: 'random', test: 0.5 } });
  const compare = async () => {
    const { promotion } = await service.train(challenger, 'bookings', { promote: 'ifBetter', gate: { minGain: 0.5 } });
    return promotion.comparison;
  };
  const before = await compare();
  expect(before.rows).toBeLessThanOrEqual(first.rows.test);

  await replica.api.delete(`/runs/${first.id}`).expect(204);
  for (const route of ['', '/predictions']) await service.api.get(`/runs/${first.id}${route}`).expect(404);
  await service.api.delete(`/runs/${first.id}`).expect(404);
  expect(await compare()).toEqual(before);
});

test('runs are listed newest first, by filter and by page', async () => {
  const list = (query: object) => bodyOf(service.api.get('/runs').query(query));
  await service.train(pipeline('listed'), 'bookings');
  const second = await service.train(pipeline('listed'), 'bookings', { model: 'other' });
  expect(await list({ pipeline: 'listed', limit: 1 })).toEqual({ items: [second], total: 2 });
  expect(await list({ pipeline: 'listed@2', status: 'succeeded' })).toEqual({ items: [second], total: 1 });
  expect(await list({ model: 'other', limit: 0 })).toEqual({ items: [], total: 1 });
  expect((await list({ pipeline: 'listed', offset: 1 })).items).toMatchObject([{ model: { name: 'listed' } }]);
  expect((await list({ pipeline: 'listed', status: 'failed' })).total).toBe(0);
  expect((await list({ model: 'other@99999999999' })).total).toBe(0);
  await service.api.get('/runs?status=done').expect(422);
});

test.each(['6f1c2a1e-52b4-4c0a-9d3e-0a7b8c9d0e1f', 'not-an-id'])(
  'the unknown run %s is a 404 on every route',
  async (id) => {
    for (const route of ['', '/events', '/predictions']) await service.api.get(`/runs/${id}${route}`).expect(404);
    await cancel(id, 404);
  },
);
