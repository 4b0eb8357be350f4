import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { syntheticBookingsCsv } from '../../src/cli/demo/synthetic-bookings.js';
import { temporaryFolder } from '../support/cleanup.js';
import { bodyOf, type Service, startService } from '../support/service.js';

const folder = temporaryFolder();
const [lake, sparkHome] = [join(folder, 'lake'), join(folder, 'spark')];

let service: Service;
beforeAll(async () => {
  for (const name of ['lake/sound', 'lake/linked/deep', 'lake-private', 'spark/bin']) {
    mkdirSync(join(folder, name), { recursive: true });
  }
  symlinkSync(join(folder, 'lake-private'), join(lake, 'door'));
  symlinkSync(join(folder, 'lake-private'), join(lake, 'linked/deep/door'));
  symlinkSync(join(lake, 'sound'), join(lake, 'latest'));
  service = await startService({
    SPARK_HOME: sparkHome,
    PGPASSWORD: 'our-own',
    PRESAGE_MAX_IMPORT_SECONDS: '2',
    PRESAGE_SPARK_MASTER: 'local[1]',
    PRESAGE_SPARK_STAGING: join(folder, 'staging'),
    PRESAGE_EXTERNAL_ROOTS: `${lake}, s3a://bucket/open`,
  });
  await service.upload('bookings', syntheticBookingsCsv(200));
});

async function postRun(fields: object, through = service) {
  const definition = { name: 'job', label: 'IsCanceled', features: ['LeadTime'], ...fields };
  await bodyOf(through.api.post('/pipelines').send(definition), 201);
  return through.api.post('/runs').send({ pipeline: 'job', dataset: 'bookings', engine: 'spark' });
}

const boosted = (params: object) => ({ estimator: { type: 'gradientBoostedTrees', params } });
const linear = (params: object) => ({ estimator: { type: 'linear', params } });

test.each<[string, object, RegExp]>([
  ['stages[0].type', { stages: [{ type: 'extract', inputs: ['Meal'], pattern: '(.)' }] }, /extract/],
  ['stages[0].type', { stages: [{ type: 'filter', where: 'LeadTime > 1' }] }, /filter/],
  ['stages[0].strategy', { stages: [{ type: 'fillMissing', inputs: ['Country'], strategy: 'mode' }] }, /text/],
  [
    'timeline',
    {
      stages: [{ type: 'expression', output: 'Made', expression: 'addDays(ReservationStatusDate, -LeadTime)' }],
      timeline: { opened: 'Made', due: 'ReservationStatusDate' },
    },
    /timeline/,
  ],
  ['estimator.params.maxLeaves', boosted({ maxLeaves: 31 }), /maxLeaves/],
  ['estimator.params.l2', boosted({ l2: 1 }), /l2/],
  ['estimator.params.earlyStopping', boosted({ earlyStopping: 5 }), /earlyStopping/],
  ['estimator.params.maxDepth', boosted({ maxDepth: 31 }), /at most 30/],
  ['estimator.params.loss', { label: 'ADR', ...boosted({ loss: 'poisson' }) }, /poisson/],
  ['estimator', { label: 'Meal', ...boosted({}) }, /two classes/],
  ['estimator', { label: 'ADR', ...linear({ family: 'gamma', elasticNet: 0.5 }) }, /elasticNet/],
  ['estimator', linear({ offset: 'ADR' }), /offset/],
  [
    'tuning.candidates[0].grid.l2',
    { tuning: { candidates: [{ type: 'gradientBoostedTrees', grid: { l2: [1] } }] } },
    /l2/,
  ],
])('%s without a Spark twin is refused when the run is posted', async (path, fields, detail) => {
  const problem = await bodyOf(postRun(fields), 422);
  expect(problem).toMatchObject({ code: 'noSparkTwin', detail: expect.stringMatching(detail), errors: [{ path }] });
});

test('a worker without spark-submit fails the run and says so', async () => {
  const run = await service.finished((await bodyOf(postRun({}), 202)).id);
  expect(run).toMatchObject({ status: 'failed', error: { code: 'sparkUnavailable' } });
});

test('a spark-submit that dies shows its last error, and is given none of our settings', async () => {
  const script =
    '#!/bin/sh\necho starting\necho "ERROR no master$PRESAGE_DATA_DIR$PGPASSWORD" >&2\nsleep 0.2\nexit 3\n';
  writeFileSync(join(sparkHome, 'bin/spark-submit'), script, { mode: 0o755 });
  const run = await service.finished((await bodyOf(postRun({}), 202)).id);
  expect(run.error).toEqual({ code: 'sparkStopped', message: 'spark-submit exited with code 3. ERROR no master' });
});

const register = (uri: string, through = service) =>
  through.api.post('/datasets/imports').send({ name: 'outside', source: { type: 'external', uri } });

test.each([
  ['a folder that only starts alike', `${lake}-private`],
  ['a step up', `${lake}/../lake-private`],
  ['an encoded step up', `file://${lake}/%2e%2e/lake-private`],
  ['a pattern', `${lake}/{sound,door}`],
  ['a link out', `${lake}/door`],
  ['a link out, deep inside', `${lake}/linked`],
  ['a relative path', 'lake/sound'],
  ['another prefix of the bucket', 's3a://bucket/opener'],
  ['another bucket', 's3a://bucket2/open'],
  ['a step up in the bucket', 's3a://bucket/open/../closed'],
])('%s cannot be registered', async (_, uri) => {
  expect(await bodyOf(register(uri), 422)).toMatchObject({
    code: 'locationNotAllowed',
    errors: [{ path: 'source.uri' }],
  });
});

test('a location under a root is accepted if it exists', async () => {
  expect((await bodyOf(register(`${lake}/absent`), 422)).code).toBe('locationNotFound');
  for (const uri of [`${lake}/sound/`, `file://${lake}/latest`]) {
    const { version } = await bodyOf(register(uri), 202);
    // The stand-in for spark-submit was reached.
    expect((await bodyOf(service.api.get(`/datasets/outside@${version}?wait=60`))).error.code).toBe('sparkStopped');
  }
});

test('an external dataset that Spark does not describe in time fails at the limit of imports', async () => {
  writeFileSync(join(sparkHome, 'bin/spark-submit'), '#!/bin/sh\nsleep 4\n', { mode: 0o755 });
  const { version } = await bodyOf(register(`${lake}/sound`), 202);
  expect((await bodyOf(service.api.get(`/datasets/outside@${version}?wait=60`))).error).toEqual({
    code: 'timeLimit',
    message: expect.stringContaining('PRESAGE_MAX_IMPORT_SECONDS'),
  });
});

test('a server without the settings refuses Spark runs and external datasets', async () => {
  const bare = await service.another(['serve', '--no-worker'], {
    PRESAGE_SPARK_MASTER: '',
    PRESAGE_EXTERNAL_ROOTS: '',
  });
  expect((await bodyOf(postRun({}, bare), 422)).detail).toMatch(/PRESAGE_SPARK_MASTER/);
  expect((await bodyOf(register(`${lake}/sound`, bare), 422)).detail).toMatch(/PRESAGE_EXTERNAL_ROOTS/);
});
