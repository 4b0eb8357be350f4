import { Redis } from 'ioredis';
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterFile, temporaryFolder } from '../support/cleanup.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';

/** A Redis of the test's own. It saves nothing, so a stop also wipes it. */
export async function startRedis() {
  const port = await freePort();
  const url = `redis://127.0.0.1:${port}`;
  const args = ['--bind', '127.0.0.1', '--port', String(port), '--save', '', '--dir', temporaryFolder()];
  let server: ChildProcess;
  const redis = {
    url,
    async command(name: string, ...values: string[]) {
      const client = new Redis(url, { retryStrategy: () => null }).on('error', () => undefined);
      return client.call(name, ...values).finally(() => client.disconnect());
    },
    async start() {
      server = spawn('redis-server', args, { stdio: 'ignore' });
      await once(server, 'spawn');
      await eventually(() => redis.command('PING'));
    },
    async stop() {
      if (server.kill('SIGKILL')) await once(server, 'exit');
    },
  };
  afterFile(redis.stop);
  await redis.start();
  return redis;
}
