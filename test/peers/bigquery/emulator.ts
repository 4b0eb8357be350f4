import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { dirname, join } from 'node:path';
import { pythonWith } from '../../../bench/support/python.js';
import { afterFile, temporaryFolder } from '../../support/cleanup.js';
import { eventually } from '../../support/eventually.js';
import { freePort } from '../../support/free-port.js';

/** The emulator would download DuckDB's spatial extension, unless it finds the packaged copy installed. */
const INSTALL_SPATIAL = `
import duckdb, duckdb_extension_spatial as package, pathlib
duckdb.install_extension(str(next(pathlib.Path(package.__path__[0]).rglob("spatial.duckdb_extension"))))
duckdb.load_extension("spatial")`;

/** Starts bqemulator on loopback. `post` calls its REST API under the given project. */
export async function startEmulator(project: string) {
  const python = pythonWith('test/peers/bigquery/requirements.txt');
  const env = { HOME: temporaryFolder(), BQEMU_ENABLE_FORMAT_EXTENSIONS: 'false' };
  execFileSync(python, ['-c', INSTALL_SPATIAL], { env });

  const port = await freePort();
  const addresses = [
    '--rest-host',
    '127.0.0.1',
    '--rest-port',
    String(port),
    '--grpc-host',
    '127.0.0.1',
    '--grpc-port',
    '0',
  ];
  const child = spawn(
    join(dirname(python), 'bqemulator'),
    ['start', '--ephemeral', '--log-level', 'error', ...addresses],
    {
      env,
      cwd: env.HOME,
      stdio: ['ignore', 'ignore', 'inherit'],
    },
  );
  const exit = once(child, 'exit');
  afterFile(() => (child.kill('SIGKILL'), exit));

  const url = `http://127.0.0.1:${port}`;
  const api = `${url}/bigquery/v2/projects/${project}`;
  await eventually(() => fetch(`${api}/datasets`), 100);
  const post = async (path: string, body: object) => {
    const response = await fetch(api + path, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });
    if (!response.ok) throw new Error(await response.text());
  };
  return { url, post, sql: (query: string) => post('/queries', { query, useLegacySql: false }) };
}
