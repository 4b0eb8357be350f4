import pg from 'pg';
import { afterFile } from '../support/cleanup.js';
import { eventually } from '../support/eventually.js';
import { bodyOf, type Service } from '../support/service.js';

export const FEATURES = ['LeadTime', 'Country', 'MarketSegment', 'DepositType', 'TotalOfSpecialRequests'];

export const boosting = (params: object) => ({ type: 'gradientBoostedTrees', params: { earlyStopping: 0, ...params } });

export const pipeline = (name: string, fields: object = {}) => ({
  name,
  label: 'IsCanceled',
  features: FEATURES,
  ...('tuning' in fields ? {} : { estimator: boosting({ trees: 20, maxLeaves: 8 }) }),
  ...fields,
});

export const search = (trees: number[]) => ({
  folds: 2,
  candidates: [{ ...boosting({ maxLeaves: 8 }), grid: { trees } }],
});

export const addPipeline = (service: Service, definition: object) =>
  bodyOf(service.api.post('/pipelines').send(definition), 201);

export const postRun = async (service: Service, request: object): Promise<string> =>
  (await bodyOf(service.api.post('/runs').send(request), 202)).id;

export const getRun = (service: Service, id: string) => bodyOf(service.api.get(`/runs/${id}`));

export const runBecomes = (service: Service, id: string, fields: object) =>
  eventually(async () => expect(await getRun(service, id)).toMatchObject(fields), 60);

export async function versionsOf(service: Service, model: string) {
  const { status, body } = await service.api.get(`/models/${model}/versions`);
  return status === 404 ? [] : body.items.map(({ version }: any) => version).sort();
}

/** Takes the lock on a model's name, which keeps its runs waiting in the transaction that registers their version. */
export async function holdModelName(service: Service, name: string) {
  const client = new pg.Client({ connectionString: service.databaseUrl }).on('error', () => undefined);
  afterFile(() => client.end());
  await client.connect();
  await client.query(`INSERT INTO presage.version_counters VALUES ('model', $1, 0) ON CONFLICT DO NOTHING`, [name]);
  await client.query('BEGIN');
  await client.query(`SELECT FROM presage.version_counters WHERE kind = 'model' AND name = $1 FOR UPDATE`, [name]);
  const waiting = `SELECT FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query LIKE '%version_counters%'`;
  return {
    client,
    untilWaiting: (runs: number) => eventually(async () => expect(await service.sql(waiting)).toHaveLength(runs), 60),
    release: () => client.query('COMMIT'),
  };
}
