/** A request that is within the limit on bytes, and costly in some other way. */
export interface AwkwardBody {
  name: string;
  path: string;
  type?: string;
  text: () => string;
  /** The status, and the problem's code if it has one. */
  answer: [status: number, code?: string];
}

const times = (count: number, item: string): string => `${item},`.repeat(count).slice(0, -1);
const listOf = (count: number, item: (index: number) => string): string =>
  Array.from({ length: count }, (_, index) => item(index)).join();
const fields = (count: number): string => listOf(count, (index) => `"f${index}":1`);
const scoring = (records: string, model = 'risk'): string => `{"model":"${model}","records":[${records}]}`;
const unused = (value: string): string => scoring(`{"LeadTime":1,"unused":${value}}`);

export const event = (index: number): { at: number; spent: number; page: string } => ({
  at: Date.UTC(2025, 0, 1) + ((index * 7919) % 100_000) * 10_000,
  spent: index % 40,
  page: `page ${index % 7}`,
});
const events = (count: number): string => `{"events":[${listOf(count, (index) => JSON.stringify(event(index)))}]}`;

/** A log of those events, and a pipeline that makes the model `churn` of it. */
export const EVENT_LOG = Array.from({ length: 900 }, (_, index) =>
  JSON.stringify({ user: index % 300, ...event(index) }),
).join('\n');
export const EVENT_PIPELINE = {
  name: 'churn',
  label: 'left',
  estimator: { type: 'linear', params: { regParam: 0.1 } },
  stages: [
    {
      ...{ type: 'aggregateEvents', by: 'user', time: 'at', asOf: '2025-01-09' },
      label: { output: 'left', when: 'none' },
      features: [
        { output: 'mean', op: 'mean', column: 'spent' },
        { output: 'pages', op: 'countDistinct', column: 'page' },
        { output: 'busiest', op: 'count', per: { column: 'page', then: 'max' } },
      ],
    },
  ],
};

function to(path: string, name: string, text: () => string, ...answer: AwkwardBody['answer']): AwkwardBody {
  return { name: `${path}: ${name}`, path, text, answer };
}

const csv = (body: AwkwardBody): AwkwardBody => ({ ...body, type: 'text/csv' });
const tensor = (shape: string, data: string, more = ''): string =>
  `{"inputs":[{"name":"LeadTime","shape":[${shape}],"data":[${data}]${more}}]}`;
const [MLFLOW, V2, OUTCOMES] = ['/models/risk/invocations', '/v2/models/risk/infer', '/models/risk/outcomes'];

/** For a service with the model `risk`, which has the input `LeadTime`, and the model `churn`. */
export const AWKWARD_BODIES: AwkwardBody[] = [
  to('/predict', 'ten million {} in a field', () => unused(`[${times(1e7, '{}')}]`), 413, 'tooManyValues'),
  to('/predict', '300,000 {} in a field', () => unused(`[${times(300_000, '{}')}]`), 200),
  to('/predict', 'ten million empty records', () => scoring(times(1e7, '{}')), 413, 'tooManyRecords'),
  to('/predict', 'a million levels', () => unused('['.repeat(1e6) + ']'.repeat(1e6)), 422, 'tooDeep'),
  to('/predict', 'a million fields', () => scoring(`{${fields(1e6)}}`), 413, 'tooManyValues'),
  to('/predict', 'a text of 30 MB', () => unused(`"${'é'.repeat(15e6)}"`), 413, 'textTooLong'),
  to('/predict', 'a category of 4 MB', () => scoring(`{"Country":"${'é'.repeat(2e6)}"}`), 200),
  to('/predict', '10,000 records with warnings', () => scoring(times(10_000, '{"LeadTime":1}')), 200),
  to('/predict', 'a record of 100,000 events', () => scoring(events(100_000), 'churn'), 200),
  to('/predict', '200 records of 2,000 events', () => scoring(times(200, events(2000)), 'churn'), 200),
  to('/predict', '30 MB cut short', () => scoring(times(600, events(1000))).slice(0, -1), 400, 'invalidJson'),
  to(MLFLOW, 'ten million empty records', () => `{"instances":[${times(1e7, '{}')}]}`, 413),
  to(MLFLOW, 'a million empty records', () => `{"instances":[${times(1e6, '{}')}]}`, 413),
  to(
    MLFLOW,
    '10,000 rows of 300 NaN',
    () =>
      `{"dataframe_split":{"columns":["LeadTime",${listOf(299, (index) => `"f${index}"`)}],` +
      `"data":[${times(10_000, `[${times(300, 'NaN')}]`)}]}}`,
    200,
  ),
  csv(to(MLFLOW, 'a line of 30 million commas', () => ','.repeat(3e7), 413)),
  csv(to(MLFLOW, 'a million lines', () => `LeadTime\n${'1\n'.repeat(1e6)}`, 413)),
  csv(
    to(
      MLFLOW,
      '10,000 lines of 100 cells',
      () => `LeadTime,${times(99, 'f')}\n${`${times(100, '12')}\n`.repeat(1e4)}`,
      200,
    ),
  ),
  to(V2, 'a tensor of 2.9 million numbers', () => tensor('-1', times(2.9e6, '1')), 413),
  to(
    V2,
    'a million {} within a text',
    () => tensor('1', `"[${times(1e6, '{}')}]"`, ',"parameters":{"content_type":"pd_json"}'),
    413,
  ),
  to(OUTCOMES, 'ten million empty outcomes', () => `{"outcomes":[${times(1e7, '{}')}]}`, 413, 'tooManyOutcomes'),
  to(
    OUTCOMES,
    '10,000 long ids',
    () => `{"outcomes":[${listOf(1e4, (id) => `{"id":"${String(id).padEnd(256, 'é')}","label":1}`)}]}`,
    202,
  ),
  to(
    OUTCOMES,
    'labels of 4 MB',
    () => `{"outcomes":[${times(7, `{"id":1,"label":"${'é'.repeat(2e6)}"}`)}]}`,
    422,
    'invalidRequest',
  ),
  to('/runs', 'a million fields', () => `{${fields(1e6)}}`, 413, 'tooManyValues'),
  to('/runs', '1,000 unknown fields', () => `{${fields(1000)}}`, 422, 'invalidRequest'),
  to('/runs', '4,900 unknown fields', () => `{${fields(4900)}}`, 413, 'tooManyValues'),
  to('/pipelines', 'ten million stages', () => `{"stages":[${times(1e7, '{}')}]}`, 413, 'tooLarge'),
  to('/pipelines', '190,000 wrong features', () => `{"features":[${times(190_000, '1')}]}`, 422, 'invalidPipeline'),
  to(
    '/pipelines',
    'a map of 65,000 entries',
    () => `{"name":"mapped","label":"y","stages":[{"type":"mapValues","inputs":["x"],"map":{${fields(65_000)}}}]}`,
    201,
  ),
];
