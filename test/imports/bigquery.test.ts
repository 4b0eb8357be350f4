import type { ServerResponse } from 'node:http';
import { join } from 'node:path';
import { temporaryFolder } from '../support/cleanup.js';
import { bodyOf, type Service, startService } from '../support/service.js';
import { refuse, startBigQueryMock, wireRow } from './bigquery-mock.js';
import { imported, importError } from './importing.js';

const QUERY = { type: 'bigquery', connection: 'warehouse', query: 'SELECT n FROM sales.numbers' };
const SECRET = 'secret-key';
const schema = { fields: [{ name: 'n', type: 'INTEGER' }] };
const fromTable = (table: string) => ({ type: 'bigquery', connection: 'warehouse', table });
const failedJob = (reason: string, message = reason) => ({
  status: { state: 'DONE', errorResult: { reason, message } },
});
let service: Service;
let mock: Awaited<ReturnType<typeof startBigQueryMock>>;

beforeAll(async () => {
  mock = await startBigQueryMock();
  const keyFilename = join(temporaryFolder(), `${SECRET}.json`);
  const warehouse = { type: 'bigquery', projectId: 'shop', apiEndpoint: mock.url, maximumBytesBilled: '1GB' };
  const connections = { warehouse, badKey: { ...warehouse, keyFilename } };
  service = await startService({ PRESAGE_CONNECTIONS: JSON.stringify(connections), METADATA_SERVER_DETECTION: 'none' });
});

describe('importing from BigQuery', () => {
  it('waits for a slow job, and follows pages past an empty one', async () => {
    mock.play({
      job: [{ status: { state: 'PENDING' } }, { status: { state: 'RUNNING' } }],
      results: [
        { jobComplete: false },
        { jobComplete: true, schema, totalRows: '3', rows: [wireRow('1')], pageToken: 'a' },
        { jobComplete: true, pageToken: 'b' },
        { jobComplete: true, schema, rows: [wireRow('2'), wireRow('3')] },
      ],
    });
    expect((await imported(service, QUERY)).items).toEqual([{ n: 1 }, { n: 2 }, { n: 3 }]);
    expect(mock.seen('results').map(({ url }) => url.searchParams.get('pageToken') || null)).toEqual([
      null,
      null,
      'a',
      'b',
    ]);
    expect(mock.seen('results')[0].url.searchParams.get('location')).toBe('EU');
    const [{ body, authorization }] = mock.seen('insert');
    expect(body.configuration.query).toMatchObject({ maximumBytesBilled: String(2 ** 30), useLegacySql: false });
    expect(authorization).toBeUndefined();
  });

  it('reads every type as BigQuery sends it', async () => {
    const cases: [field: object, wire: unknown, value: unknown][] = [
      [{ type: 'INTEGER' }, '9223372036854775807', '9223372036854775807'],
      [{ type: 'FLOAT' }, '1.5E-7', 1.5e-7],
      [{ type: 'FLOAT' }, 'NaN', null],
      [{ type: 'NUMERIC' }, '-12.345', -12.345],
      [{ type: 'BIGNUMERIC' }, '0.12345678901234567890123456789', 0.12345678901234568],
      [{ type: 'BOOLEAN' }, 'false', false],
      [{ type: 'STRING' }, '00501', '00501'],
      [{ type: 'BYTES' }, 'AQI=', 'AQI='],
      [{ type: 'DATE' }, '0001-01-01', '0001-01-01'],
      [{ type: 'TIME' }, '23:59:59.999999', '23:59:59.999'],
      [{ type: 'DATETIME' }, '2024-03-04T05:06:07.123456', '2024-03-04T05:06:07.123Z'],
      [{ type: 'TIMESTAMP' }, '253402300799999999', '9999-12-31T23:59:59.999Z'],
      [{ type: 'TIMESTAMP' }, '-1', '1969-12-31T23:59:59.999Z'],
      [{ type: 'TIMESTAMP' }, '1.7095287671E9', '2024-03-04T05:06:07.100Z'],
      [{ type: 'GEOGRAPHY' }, 'POINT(1 2)', 'POINT(1 2)'],
      [{ type: 'JSON' }, '{"a":1}', '{"a":1}'],
      [{ type: 'INTERVAL' }, '1-2 3 4:5:6', '1-2 3 4:5:6'],
      [{ type: 'RANGE' }, '[2024-01-01, UNBOUNDED)', '[2024-01-01, UNBOUNDED)'],
      [{ type: 'INTEGER', mode: 'REPEATED' }, [{ v: '9223372036854775807' }], '[9223372036854775807]'],
      [
        {
          type: 'RECORD',
          fields: [
            { name: 'at', type: 'TIMESTAMP' },
            { name: 'ok', type: 'BOOLEAN' },
          ],
        },
        wireRow('0', null),
        '{"at":"1970-01-01T00:00:00.000Z","ok":null}',
      ],
    ];
    const fields = cases.map(([field], index) => ({ name: `c${index}`, ...field }));
    mock.play({
      results: [
        { schema: { fields }, rows: [wireRow(...cases.map(([, wire]) => wire)), wireRow(...cases.map(() => null))] },
      ],
    });
    const { items } = await imported(service, QUERY);
    expect(items.map(Object.values)).toEqual([cases.map(([, , value]) => value), cases.map(() => null)]);
  });

  it('retries passing faults without repeating a row or paying for a second job', async () => {
    const hangUp = (response: ServerResponse) => response.destroy();
    const cutOff = (response: ServerResponse) =>
      response.setHeader('content-type', 'application/json').end('{"rows": [');
    mock.play({
      dryRun: [refuse(503, 'backendError')],
      insert: [hangUp, refuse(409, 'duplicate')],
      job: [refuse(403, 'rateLimitExceeded')],
      results: [
        { schema, totalRows: '2', rows: [wireRow('1')], pageToken: 'a' },
        cutOff,
        refuse(429, 'other'),
        { schema, rows: [wireRow('2')] },
      ],
    });
    expect((await imported(service, QUERY)).items).toEqual([{ n: 1 }, { n: 2 }]);
    const [first, second] = mock.seen('insert').map(({ body }) => body.jobReference.jobId);
    expect(second).toBe(first);
  });

  it('runs a new job after a fault of BigQuery’s own, but not for ever', async () => {
    mock.play({ job: Array(9).fill(failedJob('backendError')) });
    expect((await importError(service, QUERY)).code).toBe('connectionFailed');
    expect(new Set(mock.seen('insert').map(({ body }) => body.jobReference.jobId)).size).toBe(3);
  });

  it('lists a stored table for free, and queries a view', async () => {
    mock.play({
      table: [{ type: 'TABLE', schema }],
      list: [{ totalRows: '2', rows: [wireRow('5')], pageToken: 'a' }, { rows: [wireRow('6')] }],
    });
    expect((await imported(service, fromTable('other-shop.sales.numbers'))).items).toEqual([{ n: 5 }, { n: 6 }]);
    expect(mock.seen('list')[0].url.pathname).toBe(
      '/bigquery/v2/projects/other-shop/datasets/sales/tables/numbers/data',
    );
    expect(mock.seen('insert')).toEqual([]);

    mock.play({ table: [{ type: 'VIEW', schema }] });
    await imported(service, fromTable('sales.recent'));
    expect(mock.seen('insert')[0].body.configuration.query.query).toBe('SELECT * FROM `shop.sales.recent`');
    await bodyOf(
      service.api.post('/datasets/imports').send({ name: 'x', source: fromTable('sales.a` WHERE `b') }),
      422,
    );
  });

  const stored = { type: 'TABLE', schema };
  const streaming = { ...stored, streamingBuffer: { estimatedRows: '1' } };
  const rowPolicies = refuse(403, 'accessDenied', 'User does not have full access due to row access policies.');

  it.each<[string, object, object[], string]>([
    ['streamed rows', streaming, [], ''],
    ['Iceberg files', { ...stored, biglakeConfiguration: { tableFormat: 'ICEBERG' } }, [], ''],
    ['row-level security', stored, [rowPolicies], ''],
    [
      'streamed rows and a required partition filter',
      { ...streaming, requirePartitionFilter: true, timePartitioning: { type: 'DAY', field: 'day' } },
      [],
      " WHERE `day` IS NULL OR `day` >= '0001-01-01'",
    ],
  ])('queries a table with %s', async (_what, table, list, filter) => {
    mock.play({ table: [table], list: [...list, { totalRows: '1', rows: [wireRow('5')] }] });
    expect((await imported(service, fromTable('sales.live'))).items).toEqual([{ n: 1 }]);
    expect(mock.seen('insert')[0].body.configuration.query.query).toBe(`SELECT * FROM \`shop.sales.live\`${filter}`);
  });

  it('says why a table was queried if that fails, and does not query once some rows are listed', async () => {
    mock.play({ table: [streaming], job: [failedJob('bytesBilledLimitExceeded')] });
    expect(await importError(service, fromTable('sales.live'))).toEqual({
      code: 'bytesBilledLimit',
      message: expect.stringMatching(/streamed rows.*cap of 1 GB/),
    });
    mock.play({ table: [stored], list: [{ totalRows: '2', rows: [wireRow('5')], pageToken: 'a' }, rowPolicies] });
    expect((await importError(service, fromTable('sales.live'))).code).toBe('queryFailed');
    expect(mock.seen('insert')).toEqual([]);
  });

  const dryRun = (statementType: string, totalBytesProcessed: string) => [
    { jobReference: {}, status: {}, statistics: { totalBytesProcessed, query: { statementType } } },
  ];

  it.each([
    ['notOneSelect', /DELETE/, 0, { dryRun: dryRun('DELETE', '0') }],
    ['bytesBilledLimit', /2 TB.* 1 GB/, 0, { dryRun: dryRun('SELECT', String(2 ** 41)) }],
    ['bytesBilledLimit', /cap of 1 GB/, 1, { job: [failedJob('bytesBilledLimitExceeded')] }],
    ['queryFailed', /Unrecognized name: m/, 0, { dryRun: [refuse(400, 'invalidQuery', 'Unrecognized name: m')] }],
    ['queryFailed', /division by zero/, 1, { job: [failedJob('invalidQuery', 'division by zero')] }],
    [
      'queryFailed',
      /Drive scope.*"scopes"/,
      1,
      { job: [failedJob('accessDenied', 'Permission denied while getting Drive credentials.')] },
    ],
    ['connectionFailed', /401/, 0, { dryRun: [refuse(401, 'authError')] }],
    ['connectionFailed', /only 1 of 2 rows/, 1, { results: [{ schema, totalRows: '2', rows: [wireRow('1')] }] }],
    ['noRows', /no rows/, 1, { results: [{ schema, totalRows: '0' }] }],
  ])('fails as %s, %s', async (code, message, jobs, replies) => {
    mock.play(replies);
    expect(await importError(service, QUERY)).toEqual({ code, message: expect.stringMatching(message) });
    expect(mock.seen('insert')).toHaveLength(jobs);
  });

  it('does not name a key file that it cannot find', async () => {
    const error = await importError(service, { ...QUERY, connection: 'badKey' });
    expect(error.code).toBe('connectionFailed');
    expect(error.message + service.output).not.toContain(SECRET);
  });
});
