import type { ApiClient } from '../../src/cli/api-client.js';
import type { FinishedRun } from '../../src/cli/follow-run.js';

/** Posts a run and waits until it has succeeded. */
export async function finishRun(client: ApiClient, request: object): Promise<FinishedRun> {
  let run = await client.post<FinishedRun>('/runs', request);
  while (run.status === 'queued' || run.status === 'running') run = await client.get(`/runs/${run.id}?wait=60`);
  if (run.status !== 'succeeded') throw new Error(`The run ended as ${run.status}: ${JSON.stringify(run.error)}`);
  return run;
}
