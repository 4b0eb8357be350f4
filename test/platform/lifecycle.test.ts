import { chmodSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { getPriority } from 'node:os';
import { join } from 'node:path';
import { isRunning } from '../../src/platform/processes.js';
import { trainOnBookings, uploadBookings } from '../support/bookings.js';
import { childRunning } from '../support/children.js';
import { temporaryFolder } from '../support/cleanup.js';
import { eventually } from '../support/eventually.js';
import { startPostgres } from '../support/postgres.js';
import { type Service, startService } from '../support/service.js';

const postgresPid = (service: Service) =>
  parseInt(readFileSync(join(service.env.PRESAGE_DATA_DIR!, 'postgres/postmaster.pid'), 'utf8'));

describe('the embedded Postgres', () => {
  let service: Service;
  const expectDataKept = async () => expect(await service.sql('SELECT note FROM kept')).toEqual([{ note: 'é' }]);

  beforeAll(async () => {
    // Too long a path for a socket, so that the short stand-in is used.
    const dataDir = join(temporaryFolder(), 'a folder with a long name '.repeat(4).trim());
    service = await startService({ PRESAGE_DATA_DIR: dataDir, PRESAGE_WORK_NICENESS: '19' });
    await service.sql(`CREATE TABLE kept AS SELECT 'é' AS note`);
  });

  it('turns a second service on the same folder away, and keeps running', async () => {
    await expect(startService(service.env)).rejects.toThrow(/code 1: Another Presage is already running/);
    await expectDataKept();
  });

  it("may carry other programs' messages on our channel", async () => {
    for (const payload of ['', 'hello', '7', '["error","x"]'])
      await service.sql(`SELECT pg_notify('presage', $1)`, [payload]);
    await service.upload('afterwards', 'a,b\n1,2\n');
    expect(service.output).not.toMatch(/Error/);
  });

  it('lowers the priority of training, and not that of reading an upload', async () => {
    await service.upload('awaited', 'a,b\n1,2\n');
    expect(getPriority(await childRunning(service, 'dataset-tasks.js'))).toBe(getPriority(service.pid));
    expect(getPriority(await childRunning(service, 'training.tasks.js'))).toBe(19);
  });

  it('is adopted after the service is killed', async () => {
    const orphan = postgresPid(service);
    await service.restart('SIGKILL');
    expect(postgresPid(service)).toBe(orphan);
    await expectDataKept();
  });

  it('starts again after both are killed', async () => {
    await service.stop('SIGKILL');
    process.kill(postgresPid(service), 'SIGKILL');
    await service.start();
    await expectDataKept();
  });

  it('is brought back when it alone is killed', async () => {
    // Just after a start, so that the queue's first connections are among those that fail.
    await service.restart();
    process.kill(postgresPid(service), 'SIGKILL');
    await eventually(() => uploadBookings(service, 200));
    await expectDataKept();
    expect((await trainOnBookings(service, 'risk')).status).toBe('succeeded');
  });

  it('stops with the service', async () => {
    const pid = postgresPid(service);
    await eventually(() => service.api.get('/health/ready').expect(200));
    expect(await service.stop()).toBe(0);
    expect(isRunning(pid)).toBe(false);
  });

  (process.getuid?.() === 0 ? it : it.skip)('explains a folder that it cannot reach as root', async () => {
    const closed = join(temporaryFolder(), 'closed');
    mkdirSync(closed);
    chmodSync(closed, 0o700);
    await expect(startService({ PRESAGE_DATA_DIR: join(closed, 'data') })).rejects.toThrow(`cannot enter ${closed}`);
  });
});

it('names every wrong setting, without its value, before starting anything', async () => {
  const dataDir = temporaryFolder();
  const env = { PORT: 'eighty', DATABASE_URL: 'mysql://u:hunter2@127.0.0.1/d', PRESAGE_DATA_DIR: dataDir };
  const { message } = await startService(env).catch((error) => error);
  expect(message).toMatch(/PORT: must be a whole number from 0 to 65535\n\s+DATABASE_URL: must be an address/);
  expect(message).not.toContain('hunter2');
  expect(existsSync(join(dataDir, 'postgres'))).toBe(false);
});

it('migrates once when replicas start together, and refuses a database from a later release', async () => {
  const postgres = await startPostgres();
  const env = { DATABASE_URL: postgres.url };
  const replicas = await Promise.all([startService(env), startService(env), startService(env, ['worker'])]);
  expect(replicas.filter(({ output }) => output.includes('Migrated the database'))).toHaveLength(1);
  expect(await postgres.sql(`SELECT tablename FROM pg_tables WHERE schemaname = 'public'`)).toEqual([]);

  await postgres.sql(`INSERT INTO presage.migrations (timestamp, name) VALUES (4102444800000, 'Later4102444800000')`);
  await expect(startService(env)).rejects.toThrow('upgraded by a newer Presage');
});
