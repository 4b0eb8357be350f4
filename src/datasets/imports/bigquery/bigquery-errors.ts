import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, Refusal } from '../../../common/refusal.js';
import { describeBytes } from '../../../platform/settings/define-settings.js';
import type { BigQueryConnection } from '../connections.js';
import { withoutSecrets } from '../remote-table.js';

const RETRY_PAUSES_MS = [250, 1000, 3000, 8000, 16_000];
/** The client sets no timeout of its own. BigQuery holds a request for results open for 10 seconds at most. */
const REQUEST_TIMEOUT_MS = 120_000;
const PASSING_STATUSES = [408, 429, 500, 502, 503, 504];
const PASSING_REASONS =
  /^(backendError|internalError|rateLimitExceeded|job(BackendError|InternalError|RateLimitExceeded))$/;
const NETWORK_CODES = /^(ECONN\w+|EPIPE|ETIMEDOUT|E\w+UNREACH|ENOTFOUND|EAI_AGAIN|ERR_STREAM_PREMATURE_CLOSE)$/;
const NO_DRIVE_ACCESS = /Drive (credentials|scope)/i;
const DRIVE_ADVICE =
  'A table backed by Google Sheets or Drive needs the Drive scope: add "scopes": ["https://www.googleapis.com/auth/drive.readonly"] ' +
  "to the connection in PRESAGE_CONNECTIONS, and share the file with the connection's account.";

/** What the client's errors, and a failed job's, have in common. */
export interface BigQueryFault {
  /** An HTTP status, or a system's code such as ECONNRESET. */
  code?: number | string;
  errors?: { reason?: string }[];
}

export function faultWith(message: string, fault: BigQueryFault): Error {
  return Object.assign(new Error(message), fault);
}

const reasonsOf = (error: unknown): string[] =>
  (error as BigQueryFault).errors?.map(({ reason }) => reason ?? '') ?? [];

export function mayPass(error: unknown): boolean {
  const { code = '' } = error as BigQueryFault;
  if (reasonsOf(error).some((reason) => PASSING_REASONS.test(reason))) return true;
  return typeof code === 'number' ? PASSING_STATUSES.includes(code) : NETWORK_CODES.test(code);
}

/** Whether BigQuery will not do this for this table or caller, however often it is asked. */
export function isDenial(error: unknown): boolean {
  const { code } = error as BigQueryFault;
  return (code === 400 || code === 403) && !mayPass(error);
}

async function inTime<Result>(request: Promise<Result>): Promise<Result> {
  let timer: NodeJS.Timeout | undefined;
  const timeUp = new Promise<never>((_resolve, reject) => {
    timer = setTimeout(() => reject(faultWith('No answer came', { code: 'ETIMEDOUT' })), REQUEST_TIMEOUT_MS);
  });
  return Promise.race([request, timeUp]).finally(() => clearTimeout(timer));
}

/** In place of the client's retries, which do not cover an answer that stalls or is cut off. */
export async function withRetries<Result>(request: () => Promise<Result>): Promise<Result> {
  for (const pause of RETRY_PAUSES_MS) {
    try {
      return await inTime(request());
    } catch (error) {
      if (!mayPass(error)) throw error;
      await sleep(pause * (0.75 + Math.random() / 2));
    }
  }
  return inTime(request());
}

export function overBytesCap({ maximumBytesBilled }: BigQueryConnection, bytes?: number): Refusal {
  const amount = bytes === undefined ? 'more' : `${describeBytes(bytes)}, more`;
  return new Refusal(
    'bytesBilledLimit',
    `The query would be billed for ${amount} than the connection's cap of ${describeBytes(maximumBytesBilled)}. ` +
      'Select fewer columns or partitions, or raise maximumBytesBilled in PRESAGE_CONNECTIONS.',
  );
}

export function asRefusal(error: unknown, connection: BigQueryConnection): Refusal {
  if (error instanceof Refusal) return error;
  const reasons = reasonsOf(error);
  if (reasons.includes('bytesBilledLimitExceeded')) return overBytesCap(connection);
  const { code } = error as BigQueryFault;
  if (code === 401 || (typeof code !== 'number' && reasons.length === 0)) {
    // The messages of network and credential errors may hold an address, or part of a key file.
    const cause = code === undefined ? 'its credentials could not be used' : `error ${code}`;
    return new Refusal(
      'connectionFailed',
      `Could not connect to BigQuery: ${cause}. Check its entry in PRESAGE_CONNECTIONS.`,
    );
  }
  const { private_key, client_secret, refresh_token } = connection.credentials ?? {};
  const secrets = [private_key, client_secret, refresh_token, connection.apiEndpoint].filter(
    (secret) => typeof secret === 'string',
  );
  const cause = `BigQuery says: ${withoutSecrets(messageOf(error), secrets)}`;
  if (NO_DRIVE_ACCESS.test(cause)) return new Refusal('queryFailed', `${cause} ${DRIVE_ADVICE}`);
  if (!mayPass(error)) return new Refusal('queryFailed', cause);
  return new Refusal('connectionFailed', `${cause} It was tried several times; refresh the dataset later.`);
}
