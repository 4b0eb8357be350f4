import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { afterFile } from '../support/cleanup.js';

type Step = 'dryRun' | 'insert' | 'job' | 'results' | 'table' | 'list';
/** A body, or a function that answers as it likes. */
type Reply = object | ((response: ServerResponse) => void);

export const refuse =
  (code: number, reason: string, message = reason) =>
  (response: ServerResponse) =>
    response
      .writeHead(code, { 'content-type': 'application/json' })
      .end(JSON.stringify({ error: { code, message, errors: [{ reason, message }] } }));

export const wireRow = (...values: unknown[]) => ({ f: values.map((v) => ({ v })) });

function stepOf(path: string, body: any): Step {
  if (body) return body.configuration.dryRun ? 'dryRun' : 'insert';
  if (path.includes('/jobs/')) return 'job';
  if (path.includes('/queries/')) return 'results';
  return path.endsWith('/data') ? 'list' : 'table';
}

const USUAL: Partial<Record<Step, object>> = {
  dryRun: {
    jobReference: { location: 'EU' },
    status: { state: 'DONE' },
    statistics: { totalBytesProcessed: '10', query: { statementType: 'SELECT' } },
  },
  insert: { jobReference: { location: 'EU' }, status: { state: 'RUNNING' } },
  job: { status: { state: 'DONE' } },
  results: {
    jobComplete: true,
    totalRows: '1',
    schema: { fields: [{ name: 'n', type: 'INTEGER' }] },
    rows: [wireRow('1')],
  },
};

/** BigQuery's REST API on loopback. Each step gives its scripted replies in turn, and then its usual one. */
export async function startBigQueryMock() {
  let script: Partial<Record<Step, Reply[]>> = {};
  let requests: { step: Step; url: URL; body: any; authorization?: string }[] = [];
  const server = createServer(async (request, response) => {
    const url = new URL(request.url!, 'http://127.0.0.1');
    const body = request.method === 'POST' ? await json(request) : undefined;
    const step = stepOf(url.pathname, body);
    requests.push({ step, url, body, authorization: request.headers.authorization });
    const reply = script[step]?.shift() ?? USUAL[step] ?? refuse(404, 'notFound');
    if (typeof reply === 'function') reply(response);
    else response.setHeader('content-type', 'application/json').end(JSON.stringify(reply));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  afterFile(() => server.close().closeAllConnections());
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    play: (replies: typeof script) => void ([script, requests] = [replies, []]),
    seen: (step: Step) => requests.filter((request) => request.step === step),
  };
}
