import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '../support/cleanup.js';
import { bodyOf, type Service, startService } from '../support/service.js';
import { beginImport, imported, importError, refreshed, settled, typesOf } from './importing.js';

const folder = temporaryFolder();
const privateFile = join(folder, 'private.csv');
const writtenFile = join(folder, 'written.csv');
const ENDLESS = 'SELECT sum(hash(step)) FROM range(1000000000000) steps(step), stays';
let service: Service;

const select = (query: string, datasets: object = { stays: 'stays' }) => ({ type: 'sql', query, datasets });

beforeAll(async () => {
  writeFileSync(privateFile, 'word\nprivate\n');
  service = await startService({ PRESAGE_MAX_SQL_MEMORY: '400MB', PRESAGE_MAX_UNPACKED_BYTES: '1MB' });
  await service.upload('stays', 'guest,day,paid\n007,2024-01-02,10\n008,2024-01-03,20\n007,2024-01-04,5\n');
  await service.upload('guest-list', 'guest,country\n007,NA\n008,PT\n');
});

describe('a dataset derived by SQL', () => {
  it('joins and windows datasets, and keeps their types, its order and its lineage', async () => {
    const query = `WITH joined AS (FROM Stays JOIN "guest list" USING (guest))
      SELECT guest, country, day, sum(paid) OVER (PARTITION BY guest ORDER BY day) AS "so far" FROM joined ORDER BY day DESC; -- newest first`;
    const source = select(query, { stays: 'stays', 'guest list': 'guest-list@1' });
    const dataset = await imported(service, source);
    expect(dataset.items).toEqual([
      { guest: '007', country: 'NA', day: '2024-01-04', 'so far': 15 },
      { guest: '008', country: 'PT', day: '2024-01-03', 'so far': 20 },
      { guest: '007', country: 'NA', day: '2024-01-02', 'so far': 10 },
    ]);
    expect(dataset.source).toEqual({ ...source, resolved: { stays: 'stays@1', 'guest list': 'guest-list@1' } });
  });

  it('gives a type to whatever a query can make', async () => {
    const query = `WITH RECURSIVE up(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up WHERE n < 3)
      SELECT sum(n) AS huge, 1.50 AS exact, 1234567890123456789012::HUGEINT AS id, list(n ORDER BY n) AS list, NULL AS nothing,
        INTERVAL 2 DAY AS span, TIMESTAMPTZ '2024-01-02 03:00:00+01' AS at, 1 > 0 AS flag, 'a'::ENUM('a') AS kind FROM up`;
    const dataset = await imported(service, select(query, {}));
    expect(dataset.items).toEqual([
      {
        huge: 6,
        exact: 1.5,
        id: '1234567890123456789012',
        list: '[1,2,3]',
        nothing: null,
        span: '2 days',
        at: '2024-01-02T02:00:00.000Z',
        flag: true,
        kind: 'a',
      },
    ]);
    expect(typesOf(dataset)).toMatchObject({ at: 'timestamp', span: 'text' });
  });

  it('follows a bare name on refresh, and stays with a numbered version', async () => {
    await service.upload('rates', 'rate\n1.5\n');
    await imported(
      service,
      select('SELECT a.rate AS newest, b.rate AS pinned FROM a, b', { a: 'rates', b: 'rates@1' }),
      'both',
    );
    await service.upload('rates', 'rate\n2.5\n');
    expect(await refreshed(service, 'both')).toMatchObject({
      items: [{ newest: 2.5, pinned: 1.5 }],
      source: { resolved: { a: 'rates@2', b: 'rates@1' } },
    });
    expect((await bodyOf(service.api.post('/datasets/rates/refresh'), 409)).code).toBe('notRefreshable');
    await bodyOf(service.api.post('/datasets/nothing/refresh'), 404);
  });

  it.each([
    [`COPY stays TO '${writtenFile}'`, 'notOneSelect'],
    [`SELECT 1; COPY stays TO '${writtenFile}'`, 'notOneSelect'],
    ['SELECT 1; SELECT 2', 'notOneSelect'],
    ['SHOW TABLES', 'notOneSelect'],
    [`SELECT 1) TO '${writtenFile}' --`, 'queryFailed'],
    [`FROM '${privateFile}'`, 'unknownTable'],
    [`SELECT * FROM (WITH "${privateFile}" AS (SELECT 1) SELECT 2), "${privateFile}"`, 'unknownTable'],
    [
      `WITH RECURSIVE "${privateFile}" AS (FROM "${privateFile}" UNION SELECT 'x') FROM "${privateFile}"`,
      'queryFailed',
    ],
    ['FROM pg_catalog.pg_settings', 'unknownTable'],
    [`SELECT (SELECT content FROM read_text('${privateFile}'))`, 'queryNotAllowed'],
    [`FROM query('SELECT 1')`, 'queryNotAllowed'],
    [`SELECT current_setting('allowed_paths')`, 'queryNotAllowed'],
  ])('reads and writes nothing else (case %#)', async (query, code) => {
    expect((await importError(service, select(query))).code).toBe(code);
    expect(existsSync(writtenFile)).toBe(false);
  });

  it.each([
    ['SELECT payed FROM stays', /"payed" not found[^]*paid/],
    ['SELECT * FROM stay', /Did you mean "stays"/],
    [`SELECT ('x' || guest)::INTEGER FROM stays`, /Could not convert string 'x007'/],
    ['FROM stays WHERE paid < 0', /no rows/],
  ])('names the mistake in %s', async (query, message) => {
    const error = await importError(service, select(query));
    expect(error.message).toMatch(message);
    expect(error.message).not.toMatch(/CREATE|COPY|presage-test/);
  });

  it('is stopped at its memory limit', async () => {
    const error = await importError(service, select(`SELECT max(repeat('x', 900000000) || guest) FROM stays`));
    expect(error).toEqual({ code: 'memoryLimit', message: expect.stringContaining('PRESAGE_MAX_SQL_MEMORY') });
  });

  it('is stopped before its result fills the disk', async () => {
    const error = await importError(
      service,
      select('SELECT hash(step) AS noise FROM range(1000000000000) steps(step)'),
    );
    expect(error).toEqual({ code: 'resultTooLarge', message: expect.stringContaining('1 MB') });
  });

  it.each([
    [{ stays: 'absent' }, 404],
    [{ stays: 3 }, 422],
    [{ a: 'stays', A: 'stays' }, 422],
    [{ '': 'stays' }, 422],
    [['stays'], 422],
  ])('refuses the datasets %j at once', async (datasets, status) => {
    const posted = service.api
      .post('/datasets/imports')
      .send({ name: 'refused', source: select('SELECT 1', datasets) });
    expect((await posted).status).toBe(status);
  });

  // Last, since it shortens the time limit.
  it('holds its inputs until it is stopped at its time limit', async () => {
    await service.upload('held', 'n\n1\n');
    const endless = await beginImport(service, 'endless', select(ENDLESS, { stays: 'held' }));
    await bodyOf(service.api.delete('/datasets/held@1'), 409);
    await service.stop();
    service.env.PRESAGE_MAX_SQL_SECONDS = '2';
    await service.start();
    expect((await settled(service, endless)).error).toEqual({
      code: 'timeLimit',
      message: expect.stringContaining('2 seconds'),
    });
    await bodyOf(service.api.delete('/datasets/held@1'), 204);
  });
});
