import type { BigQuery, Job, JobMetadata } from '@google-cloud/bigquery';
import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../../../common/refusal.js';
import type { BigQueryConnection } from '../connections.js';
import { type BigQueryFault, faultWith, mayPass, overBytesCap, withRetries } from './bigquery-errors.js';

const MOST_JOBS = 3;
const FIRST_POLL_MS = 100;
const LONGEST_POLL_MS = 3000;
const ALREADY_EXISTS = 409;

export interface BigQuerySession {
  client: BigQuery;
  connection: BigQueryConnection;
  /** The same for every attempt at one import. */
  importId: string;
  timeLimitMs: number;
}

/** A dry run costs nothing, and tells what kind of statement this is and where it will run. */
async function checkQuery({ client, connection }: BigQuerySession, query: string): Promise<string | undefined> {
  const [, { statistics, jobReference }] = await withRetries(() => client.createQueryJob({ query, dryRun: true }));
  const kind = statistics?.query?.statementType;
  if (kind !== 'SELECT') {
    throw new Refusal(
      'notOneSelect',
      `An import runs one SELECT, and BigQuery takes this for ${kind ?? 'something else'}.`,
    );
  }
  const bytes = Number(statistics?.totalBytesProcessed);
  if (bytes > connection.maximumBytesBilled) throw overBytesCap(connection, bytes);
  return jobReference?.location ?? connection.location;
}

/** A job that a lost answer or a crashed worker had begun is taken up again, and not paid for twice. */
async function startJob(session: BigQuerySession, query: string, jobId: string, location?: string): Promise<Job> {
  const { client, connection, timeLimitMs } = session;
  const options = {
    query,
    jobId,
    location,
    jobTimeoutMs: timeLimitMs,
    maximumBytesBilled: String(connection.maximumBytesBilled),
  };
  try {
    return (await withRetries(() => client.createQueryJob(options)))[0];
  } catch (error) {
    if ((error as BigQueryFault).code !== ALREADY_EXISTS) throw error;
    return client.job(jobId, { location });
  }
}

/** Waits for the job to end, and gives its failure if it had one. */
async function failureOf(job: Job): Promise<Error | undefined> {
  for (let pause = FIRST_POLL_MS; ; pause = Math.min(2 * pause, LONGEST_POLL_MS)) {
    const [{ status }] = (await withRetries(() => job.getMetadata())) as [JobMetadata, unknown];
    if (status?.errorResult)
      return faultWith(status.errorResult.message ?? 'The job failed', { errors: [status.errorResult] });
    if (status?.state === 'DONE') return undefined;
    await sleep(pause);
  }
}

/** Runs a query to its end. A job that fails through BigQuery's own fault can only be retried as a new job. */
export async function runQuery(session: BigQuerySession, query: string): Promise<Job> {
  const location = await checkQuery(session, query);
  for (let number = 1; ; number++) {
    const job = await startJob(session, query, `presage_${session.importId}_${number}`, location);
    const failure = await failureOf(job);
    if (!failure) return job;
    if (number === MOST_JOBS || !mayPass(failure)) throw failure;
  }
}
