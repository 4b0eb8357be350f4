import { Readable } from 'node:stream';
import { accessSettings } from '../../access/access.settings.js';
import { Refusal } from '../../common/refusal.js';
import { ApiClient } from '../api-client.js';
import { followRun, printRun } from '../follow-run.js';
import { serve } from '../serve.js';
import { curlLine, print } from '../terminal.js';
import { syntheticBookingsCsv } from './synthetic-bookings.js';

const DATASET = 'synthetic-bookings';
const MODEL = 'cancellations';
const BOOKINGS = 20_000;

async function exists(client: ApiClient, path: string): Promise<boolean> {
  try {
    return !!(await client.get(path));
  } catch (error) {
    if (error instanceof Refusal && error.code === 'notFound') return false;
    throw error;
  }
}

/** Makes only what is missing, so that a second demo leaves the user's own versions alone. */
async function prepareModel(client: ApiClient): Promise<void> {
  if (!(await exists(client, `/datasets/${DATASET}`))) {
    print(`Uploading ${BOOKINGS} synthetic hotel bookings as ${DATASET}.`);
    await client.upload(`/datasets?name=${DATASET}`, Readable.from([syntheticBookingsCsv(BOOKINGS)]));
  }
  if (!(await exists(client, `/pipelines/${MODEL}`)))
    await client.post('/pipelines', { name: MODEL, label: 'IsCanceled' });
  if (!(await exists(client, `/models/${MODEL}`)))
    printRun(await followRun(client, { pipeline: MODEL, dataset: DATASET }));
}

async function show(url: string): Promise<void> {
  const client = new ApiClient(url, accessSettings().adminKey);
  await prepareModel(client);
  const { example } = await client.get<{ example: object }>(`/models/${MODEL}`);
  print(
    '',
    'The cancellation risk of a typical synthetic booking:',
    JSON.stringify(await client.post('/predict', example)),
  );
  print('', 'Ask for it yourself:', curlLine(`${url}/predict`, example, client.key && 'PRESAGE_ADMIN_KEY'));
  print('', `Swagger UI: ${url}/docs`, 'Press Ctrl-C to stop.');
}

export function demo(): Promise<void> {
  process.env.PRESAGE_LOG_LEVEL ||= 'warn';
  return serve({ api: true, worker: true, onListening: show });
}
