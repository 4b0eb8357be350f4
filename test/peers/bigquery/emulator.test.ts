import { imported, importError, refreshed } from '../../imports/importing.js';
import { bodyOf, type Service, startService } from '../../support/service.js';
import { startEmulator } from './emulator.js';

/** The emulator cannot store BIGNUMERIC. The mock covers that, and the rarer types. */
const COLUMNS: [type: string, literal: string, value: unknown][] = [
  ['INT64', '-42', -42],
  ['INT64', '9223372036854775807', '9223372036854775807'],
  ['FLOAT64', '0.1', 0.1],
  ['NUMERIC', `NUMERIC '12.345'`, 12.345],
  ['BOOL', 'TRUE', true],
  ['STRING', `'00501'`, '00501'],
  ['BYTES', `b'hi'`, 'aGk='],
  ['DATE', `DATE '2024-03-04'`, '2024-03-04'],
  ['TIME', `TIME '14:30:05'`, '14:30:05'],
  ['DATETIME', `DATETIME '2024-03-04 05:06:07.5'`, '2024-03-04T05:06:07.500Z'],
  ['TIMESTAMP', `TIMESTAMP '2024-03-04 00:00:00+01'`, '2024-03-03T23:00:00.000Z'],
  ['JSON', `JSON '{"a":1}'`, '{"a":1}'],
  ['GEOGRAPHY', 'ST_GEOGPOINT(1, 2)', expect.stringMatching(/^POINT ?\(1 2\)$/)],
];
let service: Service;
let emulator: Awaited<ReturnType<typeof startEmulator>>;

const source = (what: object) => ({ type: 'bigquery', connection: 'warehouse', ...what });

beforeAll(async () => {
  emulator = await startEmulator('travel-shop');
  await emulator.post('/datasets', { datasetReference: { projectId: 'travel-shop', datasetId: 'sales' } });
  const createTable = (tableId: string, types: string[]) =>
    emulator.post('/datasets/sales/tables', {
      tableReference: { projectId: 'travel-shop', datasetId: 'sales', tableId },
      schema: { fields: types.map((type, index) => ({ name: `c${index}`, type })) },
    });
  await createTable(
    'typed',
    COLUMNS.map(([type]) => type),
  );
  await emulator.sql(
    `INSERT INTO sales.typed VALUES (${COLUMNS.map(([, literal]) => literal)}), (${COLUMNS.map(() => 'NULL')})`,
  );
  await createTable('numbers', ['INT64']);
  await emulator.sql('INSERT INTO sales.numbers SELECT n FROM UNNEST(GENERATE_ARRAY(1, 60000)) AS n');
  const warehouse = { type: 'bigquery', projectId: 'travel-shop', apiEndpoint: emulator.url };
  service = await startService({
    PRESAGE_CONNECTIONS: JSON.stringify({ warehouse }),
    METADATA_SERVER_DETECTION: 'none',
  });
}, 600_000);

describe('importing from a BigQuery emulator with the official client', () => {
  it.each([{ table: 'sales.typed' }, { query: 'SELECT * FROM sales.typed' }])(
    'reads each scalar type from %j',
    async (what) => {
      const { items } = await imported(service, source(what));
      expect(items.map(Object.values)).toEqual([COLUMNS.map(([, , value]) => value), COLUMNS.map(() => null)]);
    },
  );

  it.each([{ table: 'travel-shop.sales.numbers' }, { query: 'SELECT c0 FROM sales.numbers ORDER BY c0' }])(
    'reads every page of %j',
    async (what) => {
      expect((await imported(service, source(what))).rows).toBe(60_000);
      const { columns } = await bodyOf(service.api.get('/datasets/imported/profile'));
      expect(columns[0]).toMatchObject({ min: 1, max: 60_000, distinct: 60_000 });
    },
  );

  it('changes nothing, names what is absent, and sees new rows on refresh', async () => {
    await imported(service, source({ query: 'SELECT COUNT(*) AS total FROM sales.numbers' }), 'counted');
    expect((await importError(service, source({ query: 'DELETE FROM sales.numbers WHERE TRUE' }))).code).toBe(
      'notOneSelect',
    );
    expect(await importError(service, source({ table: 'sales.ghosts' }))).toEqual({
      code: 'queryFailed',
      message: expect.stringContaining('ghosts'),
    });
    await emulator.sql('INSERT INTO sales.numbers VALUES (0)');
    expect((await refreshed(service, 'counted')).items).toEqual([{ total: 60_001 }]);
  });
});
