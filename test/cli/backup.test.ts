import { strToU8, unzipSync, zipSync } from 'fflate';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bookingRecords, trainOnBookings, uploadBookings } from '../support/bookings.js';
import { temporaryFolder } from '../support/cleanup.js';
import { presage } from '../support/command.js';
import { startPostgres } from '../support/postgres.js';
import { bodyOf, type Service, startService } from '../support/service.js';

const file = join(temporaryFolder(), 'presage.backup');
let original: Service;

beforeAll(async () => {
  original = await startService();
  await uploadBookings(original);
  await trainOnBookings(original, 'risk');
  await trainOnBookings(original, 'risk', { trees: 3, promote: 'always' });
  await original.api.post('/keys').send({ name: 'tab\t, line\n and \\N', role: 'monitor' }).expect(201);
  expect(await presage(['backup', file], original.env)).toMatchObject({ code: 0 });
});

it("restores a running service's backup elsewhere, where work goes on from it", async () => {
  const env = { PRESAGE_DATA_DIR: temporaryFolder() };
  expect(await presage(['restore', file], env)).toMatchObject({ code: 0 });
  const restored = await startService(env);
  for (const path of ['/datasets', '/datasets/bookings/rows', '/pipelines', '/runs', '/models/risk/history', '/keys']) {
    expect(await bodyOf(restored.api.get(path))).toEqual(await bodyOf(original.api.get(path)));
  }
  expect(await restored.predict('risk', bookingRecords(50))).toEqual(
    await original.predict('risk', bookingRecords(50)),
  );
  expect(await bodyOf(restored.api.post('/models/risk/rollback'))).toMatchObject({ version: 1 });
  expect((await trainOnBookings(restored, 'risk')).model.version).toBe(3);
});

it('will not restore over data', async () => {
  const env = { DATABASE_URL: original.databaseUrl, PRESAGE_DATA_DIR: temporaryFolder() };
  expect(await presage(['restore', file], env)).toEqual({ code: 1, output: expect.stringContaining('already holds') });
  await original.api.get('/models/risk').expect(200);
});

it('refuses a cut-off, altered or newer backup, and leaves the database empty', async () => {
  const postgres = await startPostgres();
  const bytes = readFileSync(file);
  const entries = unzipSync(bytes);
  const manifest = JSON.parse(Buffer.from(entries['manifest.json']).toString());
  const withEntry = (name: string, text: string) => zipSync({ ...entries, [name]: strToU8(text) });
  for (const [content, cause] of [
    [bytes.subarray(0, bytes.length / 2), 'not a whole Presage backup'],
    [withEntry('tables/model_aliases.copy', ''), 'model_aliases does not match'],
    [withEntry('manifest.json', JSON.stringify({ ...manifest, migrations: ['Later4102444800000'] })), 'newer Presage'],
  ] as const) {
    writeFileSync(`${file}.bad`, content);
    const env = { DATABASE_URL: postgres.url, PRESAGE_DATA_DIR: temporaryFolder() };
    expect(await presage(['restore', `${file}.bad`], env)).toEqual({ code: 1, output: expect.stringContaining(cause) });
  }
  expect(await postgres.sql(`SELECT 1 FROM pg_tables WHERE schemaname = 'presage'`)).toEqual([]);
});
