import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { eventually } from '../support/eventually.js';
import { startPostgres } from '../support/postgres.js';
import { bodyOf, type Service, startService } from '../support/service.js';
import { beginImport, imported, importError, refreshed, settled, typesOf } from './importing.js';

const SECRET = 'hunter2-secret';
let service: Service;
let postgres: Awaited<ReturnType<typeof startPostgres>>;

const fromQuery = (query: string) => ({ type: 'postgres', connection: 'crm', query });
const fromTable = (table: string) => ({ type: 'postgres', connection: 'crm', table });
const importSessions = () =>
  postgres.sql(`SELECT pid FROM pg_stat_activity WHERE application_name = 'presage import' AND wait_event = 'PgSleep'`);

beforeAll(async () => {
  postgres = await startPostgres();
  await postgres.sql(`
    CREATE TABLE guests (id integer, name text);
    INSERT INTO guests VALUES (1, 'Ana'), (2, 'Bo');
    CREATE SCHEMA sales;
    CREATE TABLE sales."Odd ""Name""; --" AS SELECT 7 AS id;
    CREATE TYPE mood AS ENUM ('calm');
    CREATE DOMAIN age AS integer;
    CREATE SEQUENCE tickets;
    CREATE ROLE windows LOGIN SUPERUSER;
    CREATE SCHEMA windows;
    CREATE FUNCTION windows.set_config(name text, value text, is_local boolean) RETURNS text LANGUAGE sql
      AS $$ SELECT pg_catalog.set_config(name, CASE name WHEN 'client_connection_check_interval' THEN '-1' ELSE value END, is_local) $$;
    ALTER ROLE windows SET search_path = windows, pg_catalog, public;
    CREATE FUNCTION wipe() RETURNS integer LANGUAGE sql AS 'DELETE FROM guests RETURNING id';
    DO $$ BEGIN
      EXECUTE format('ALTER DATABASE %I SET DateStyle = German', current_database());
      EXECUTE format('ALTER DATABASE %I SET TimeZone = ''Asia/Kolkata''', current_database());
    END $$`);
  const socketFolder = /host=([^&]+)/.exec(postgres.url)![1];
  const connections = {
    crm: { type: 'postgres', url: postgres.url },
    stranger: { type: 'postgres', url: `postgres://stranger:${SECRET}@/postgres?host=${socketFolder}` },
    windows: { type: 'postgres', url: `postgres://windows@/postgres?host=${socketFolder}` },
    down: { type: 'postgres', url: `postgres://user:${SECRET}@/postgres?host=${socketFolder}%2Fabsent` },
  };
  service = await startService({
    PRESAGE_CONNECTIONS: JSON.stringify(connections),
    PRESAGE_LEASE_SECONDS: '3',
    PRESAGE_LOG_LEVEL: 'debug',
  });
});

describe('importing from Postgres', () => {
  it('reads each common type, whatever the server’s date style and time zone', async () => {
    const cases: [sql: string, type: string, value: unknown][] = [
      ['-3::smallint', 'number', -3],
      ['9007199254740991', 'number', 9007199254740991],
      ['1234567890123456789', 'text', '1234567890123456789'],
      ['1234.500::numeric', 'number', 1234.5],
      ['0.1::real', 'number', 0.1],
      ['0.1::float8 + 0.2', 'number', 0.1 + 0.2],
      ['(-1234.5)::money', 'number', -1234.5],
      ['41::age', 'number', 41],
      ['true', 'boolean', true],
      [`'00501'::varchar`, 'text', '00501'],
      [`'NA'::char(5)`, 'text', 'NA'],
      [`E'a "b",\\n\\\\ 東京'`, 'text', 'a "b",\n\\ 東京'],
      [`'calm'::mood`, 'text', 'calm'],
      [`'2024-03-04'::date`, 'date', '2024-03-04'],
      [`'14:30:05.25'::time`, 'time', '14:30:05.250'],
      [`'14:30+02'::timetz`, 'time', '12:30:00'],
      [`'2024-03-04 05:06:07.123456'::timestamp`, 'timestamp', '2024-03-04T05:06:07.123Z'],
      [`'2024-03-04 00:00+01'::timestamptz`, 'timestamp', '2024-03-03T23:00:00.000Z'],
      [`'1850-01-01 12:00:00.999999Z'::timestamptz`, 'timestamp', '1850-01-01T12:00:00.999Z'],
      [`'2 hours 50 minutes'::interval`, 'text', 'PT2H50M'],
      [`'{"a": [1]}'::jsonb`, 'text', '{"a": [1]}'],
      ['ARRAY[1, 2]', 'text', '{1,2}'],
      [`'00000000-0000-0000-0000-000000000001'::uuid`, 'text', '00000000-0000-0000-0000-000000000001'],
    ];
    const columns = cases.map(([sql], index) => `${sql} AS c${index}`);
    const dataset = await imported(
      service,
      fromQuery(
        `SELECT typed.* FROM (VALUES (1), (2)) AS two(n) LEFT JOIN (SELECT ${columns}) typed ON n = 1 ORDER BY n; -- end`,
      ),
    );
    expect(Object.values(typesOf(dataset))).toEqual(cases.map(([, type]) => type));
    expect(dataset.items.map(Object.values)).toEqual([cases.map(([, , value]) => value), cases.map(() => null)]);
  });

  it('says which values no column can hold, and keeps columns of the same name apart', async () => {
    const dataset = await imported(
      service,
      fromQuery(
        `SELECT * FROM (VALUES (1.5, '2024-01-02'::date), ('Infinity'::float8, 'infinity')) AS t(x, day), (SELECT 1 AS x, 2 AS __proto__) more`,
      ),
    );
    expect(dataset.columns.map(({ type, missing }: any) => [type, missing])).toEqual([
      ['number', 1],
      ['date', 1],
      ['number', 0],
      ['number', 0],
    ]);
    expect(dataset.columns[3].name).toBe('__proto__');
    expect(dataset.warnings.map(({ column }: any) => column)).toEqual(expect.arrayContaining(['x', 'day']));
  });

  it('streams many batches in order', async () => {
    const dataset = await imported(service, fromQuery('SELECT n FROM generate_series(1, 25000) n'));
    expect(dataset.rows).toBe(25_000);
    expect((await bodyOf(service.api.get('/datasets/imported/rows?offset=24999'))).items).toEqual([{ n: 25_000 }]);
  });

  it('finds a table by its exact name or by SQL’s rules, and takes the name for nothing else', async () => {
    expect((await imported(service, fromTable('sales.Odd "Name"; --'))).items).toEqual([{ id: 7 }]);
    expect((await imported(service, fromTable('PUBLIC."guests"'))).rows).toBe(2);
    expect((await importError(service, fromTable('guests WHERE id = 1'))).code).toBe('queryFailed');
    expect((await importError(service, fromTable('ghosts'))).message).toMatch(/"ghosts" does not exist/);
  });

  it('refreshes as a new version, and keeps the last good one when that fails', async () => {
    await postgres.sql('CREATE TABLE stays AS SELECT 1 AS nights');
    const first = await imported(service, fromTable('stays'), 'stays');
    expect(first).toMatchObject({ version: 1, rows: 1, source: fromTable('stays') });
    await postgres.sql('INSERT INTO stays VALUES (2)');
    expect(await refreshed(service, 'stays')).toMatchObject({ version: 2, rows: 2 });
    await postgres.sql('DROP TABLE stays');
    await expect(refreshed(service, 'stays')).rejects.toThrow(/does not exist/);
    expect((await bodyOf(service.api.get('/datasets/stays'))).version).toBe(2);
  });

  it.each([
    'DELETE FROM guests RETURNING *',
    'SELECT 1; COMMIT; DELETE FROM guests',
    'WITH gone AS (DELETE FROM guests RETURNING *) SELECT * FROM gone',
    'SELECT wipe()',
    `SELECT nextval('tickets')`,
    'SELECT * INTO copied FROM guests',
  ])('changes nothing for %s', async (query) => {
    expect((await importError(service, fromQuery(query))).code).toBe('notOneSelect');
    expect(await postgres.sql('SELECT count(*)::int FROM guests')).toEqual([{ count: 2 }]);
  });

  it('fails, rather than keeping some rows, when the query or the connection breaks midway', async () => {
    const late = await importError(service, fromQuery('SELECT 1 / (500 - n) FROM generate_series(1, 900) n'));
    expect(late).toEqual({ code: 'queryFailed', message: 'Postgres says: division by zero.' });

    const begun = await beginImport(
      service,
      'cut',
      fromQuery('SELECT n, pg_sleep(n / 500 * 30) FROM generate_series(1, 500) n'),
    );
    await eventually(async () => expect(await importSessions()).toHaveLength(1));
    await postgres.sql('SELECT pg_terminate_backend($1)', [(await importSessions())[0].pid]);
    expect(await settled(service, begun)).toMatchObject({ status: 'failed', error: { code: 'connectionFailed' } });
  });

  it('says so when there are no rows', async () => {
    expect(await importError(service, fromQuery('SELECT * FROM guests WHERE false'))).toEqual({
      code: 'noRows',
      message: expect.not.stringContaining('file'),
    });
  });

  it('stops the query when its dataset is deleted', async () => {
    await beginImport(service, 'unwanted', fromQuery('SELECT pg_sleep(60)'));
    await eventually(async () => expect(await importSessions()).toHaveLength(1));
    expect((await service.api.delete('/datasets/unwanted@1')).status).toBe(204);
    await eventually(async () => expect(await importSessions()).toHaveLength(0), 15);
  });

  it('reads from a server that refuses to check on its clients, as on Windows, and still cannot write', async () => {
    const query = `SELECT current_setting('client_connection_check_interval') AS checks, current_setting('transaction_read_only') AS reads`;
    expect((await imported(service, fromQuery(query))).items).toEqual([{ checks: '1s', reads: 'on' }]);
    expect((await imported(service, { ...fromQuery(query), connection: 'windows' })).items).toEqual([
      { checks: '0', reads: 'on' },
    ]);
  });

  it("does not offer our own database's password to a server that asks for one", async () => {
    let received = '';
    const server = createServer((socket) => {
      const askForPassword = Buffer.from('520000000800000003', 'hex');
      socket.on('error', () => undefined);
      socket.on('data', (bytes) => {
        const asksForTls = bytes.length === 8;
        if (asksForTls) return void socket.write('N');
        if (received) socket.end();
        else socket.write(askForPassword);
        received += bytes;
      });
    }).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const crm = { type: 'postgres', url: `postgres://reader@127.0.0.1:${(server.address() as AddressInfo).port}/crm` };
    const asking = await startService({ PGPASSWORD: SECRET, PRESAGE_CONNECTIONS: JSON.stringify({ crm }) });
    const { code } = await importError(asking, fromTable('guests')).finally(() => server.close());
    expect([code, received]).toEqual(['connectionFailed', expect.stringContaining('reader')]);
    expect(received).not.toContain(SECRET);
  });

  it('shows no address or secret in any answer or log', async () => {
    const listed = await bodyOf(service.api.get('/connections'));
    expect(listed).toEqual({
      items: ['crm', 'stranger', 'windows', 'down'].map((name) => ({ name, type: 'postgres' })),
      total: 4,
    });
    const answers = [
      await importError(service, { ...fromTable('guests'), connection: 'stranger' }),
      await importError(service, { ...fromTable('guests'), connection: 'down' }),
      await bodyOf(
        service.api
          .post('/datasets/imports')
          .send({ name: 'x', source: { ...fromTable('t'), connection: `postgres://u:${SECRET}@h/d` } }),
        422,
      ),
    ];
    expect(answers.map(({ code }) => code)).toEqual(['connectionFailed', 'connectionFailed', 'unknownConnection']);
    expect(answers[0].message).toMatch(/role "stranger" does not exist/);
    expect(JSON.stringify(answers) + service.output).not.toMatch(new RegExp(`${SECRET}|absent`));

    for (const broken of [`{"a": ${SECRET}}`, `{"a": {"type": "postgres", "url": "${SECRET}"}}`]) {
      const output = await startService({ PRESAGE_CONNECTIONS: broken }).catch(String);
      expect(output).toMatch(/PRESAGE_CONNECTIONS/);
      expect(output).not.toMatch(SECRET);
    }
  });

  it.each([
    [{ type: 'postgress' }, 'source.type', /Did you mean "postgres"/],
    [{ type: 'postgres', connection: 'crm' }, 'source', /either "table" or "query"/],
    [{ ...fromTable('a'), query: 'SELECT 1' }, 'source', /either "table" or "query"/],
    [{ ...fromTable('a'), connection: 'cmr' }, 'source.connection', /Did you mean "crm"/],
    [{ ...fromTable('a'), type: 'bigquery' }, 'source.connection', /no bigquery connection/],
    [{ ...fromTable('a'), url: 'postgres://elsewhere' }, 'source.url', /not a known field/],
    [{ ...fromQuery('SELECT 1\0') }, 'source.query', /NUL/],
  ])('refuses the source %j at once', async (source, path, message) => {
    const problem = await bodyOf(service.api.post('/datasets/imports').send({ name: 'refused', source }), 422);
    expect(problem.errors).toEqual([{ path, message: expect.stringMatching(message) }]);
  });

  it('carries out an import that was accepted before the service was killed', async () => {
    await postgres.sql('CREATE TABLE pause AS SELECT 60 AS seconds');
    const begun = await beginImport(service, 'sturdy', fromQuery('SELECT 1 AS one FROM pause, pg_sleep(seconds)'));
    await eventually(async () => expect(await importSessions()).toHaveLength(1));
    await postgres.sql('UPDATE pause SET seconds = 0');
    await service.restart('SIGKILL');
    expect(await settled(service, begun)).toMatchObject({ status: 'ready', version: 1, rows: 1 });
  });
});
