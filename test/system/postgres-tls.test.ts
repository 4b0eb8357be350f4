import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { TLSSocket } from 'node:tls';
import pg from 'pg';
import { imported, importError } from '../imports/importing.js';
import { afterFile, temporaryFolder } from '../support/cleanup.js';
import { startPostgres } from '../support/postgres.js';
import { type Service, startService } from '../support/service.js';

const TLS_REQUEST_BYTES = 8;
const NO_RULE = 'no pg_hba.conf entry for host "192.0.2.7", user "u", database "d", no encryption';
const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(temporaryFolder(), name));

function refusal(code: string, message: string) {
  const fields = Buffer.from(`SFATAL\0C${code}\0M${message}\0\0`);
  const head = Buffer.from('E\0\0\0\0');
  head.writeInt32BE(fields.length + 4, 1);
  return Buffer.concat([head, fields]);
}

/** A loopback port in front of Postgres that takes only TLS, as a hosting provider's does, or none, or no password. */
async function startFront(socketPath: string, takes: 'tls' | 'plain' | 'noPassword') {
  const server = createServer((socket) => {
    socket.on('error', () => undefined);
    socket.once('data', (first) => {
      const asksForTls = first.length === TLS_REQUEST_BYTES;
      if (asksForTls && takes !== 'tls') return void socket.end('N');
      if (takes === 'noPassword') return void socket.end(refusal('28P01', 'password authentication failed'));
      if (!asksForTls && takes === 'tls') return void socket.end(refusal('28000', NO_RULE));
      const backend = connect(socketPath);
      if (asksForTls) socket.write('S');
      else backend.write(first);
      const front =
        takes === 'tls'
          ? new TLSSocket(socket, { isServer: true, key: readFileSync(key), cert: readFileSync(cert) })
          : socket;
      pipeline(front, backend, front, () => undefined);
    });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  afterFile(() => void server.close());
  return (server.address() as AddressInfo).port;
}

const WORKING = [
  ['tls', ''],
  ['tls', '?sslmode=require&uselibpqcompat=true'],
  ['tls', `?sslmode=verify-ca&sslrootcert=${cert}&uselibpqcompat=true`],
  ['plain', ''],
] as const;
const FAILING = [
  ['tls', '?sslmode=require', /sslrootcert=.*&uselibpqcompat=true/],
  ['tls', '?sslmode=verify-full', /&sslrootcert=.*CA file\.$/],
  ['tls', '?sslmode=require&sslrootcert=system', /not from a known authority/],
  ['tls', `?sslmode=verify-ca&sslrootcert=${cert}`, /another host name.*&uselibpqcompat=true/],
  ['tls', '?sslrootcert=/absent.pem', /sslrootcert.*cannot be read/],
  ['tls', '?sslmode=disable', /pg_hba\.conf does not admit.*take sslmode=disable out/],
  ['plain', '?sslmode=require', /set sslmode=disable/],
  ['noPassword', '', /did not accept the user and password/],
] as const;

let service: Service;
const through = (front: string, options: string) => ({
  type: 'postgres',
  connection: front + options.replace(/\W/g, ''),
  query: 'SELECT 1 AS one',
});

beforeAll(async () => {
  const request = ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-subj', '/CN=db.example.com'];
  execFileSync('openssl', [...request, '-keyout', key, '-out', cert], { stdio: 'ignore' });
  const { host, port, user, database } = new pg.Client((await startPostgres()).url);
  const connections: Record<string, object> = {};
  for (const [front, options] of [...WORKING, ...FAILING]) {
    const frontPort = await startFront(join(host, `.s.PGSQL.${port}`), front);
    const url = `postgres://${user}@127.0.0.1:${frontPort}/${database}${options}`;
    connections[through(front, options).connection] = { type: 'postgres', url };
  }
  service = await startService({ PRESAGE_CONNECTIONS: JSON.stringify(connections) });
});

test.each(WORKING)('a server that takes %s is read with the options "%s"', async (front, options) => {
  expect((await imported(service, through(front, options))).items).toEqual([{ one: 1 }]);
});

test.each(FAILING)(
  'a server that takes %s fails with the options "%s", and says what to do',
  async (front, options, advice) => {
    const error = await importError(service, through(front, options));
    expect(error).toEqual({ code: 'connectionFailed', message: expect.stringMatching(advice) });
    expect(error.message).not.toMatch(/127\.0\.0\.1|192\.0\.2\.7|example\.com/);
  },
);
