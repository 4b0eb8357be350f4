import { beginImport, settled } from '../imports/importing.js';
import { eventually } from '../support/eventually.js';
import { startService } from '../support/service.js';
import { startRedis } from './redis.js';

test('an import that was accepted is carried out although Redis is wiped', async () => {
  const redis = await startRedis();
  const api = await startService({ REDIS_URL: redis.url }, ['serve', '--no-worker']);
  const begun = await beginImport(api, 'answer', { type: 'sql', query: 'SELECT 42 AS answer', datasets: {} });
  await eventually(async () => expect(await redis.command('LLEN', 'presage:imports:wait')).toBe(1));
  await redis.command('FLUSHALL');

  await api.another(['worker']);

  expect(await settled(api, begun)).toMatchObject({ status: 'ready', version: 1, rows: 1 });
});
