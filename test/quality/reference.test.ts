import { readdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { naiveAuc, naiveR2 } from '../evaluation/naive-metrics.js';
import { dataFile, describeWithData, pipelineFile } from '../support/public-data.js';
import { bodyOf, type Service, startService } from '../support/service.js';
import { type Row, warned } from '../training/support.js';

const DATA_FOR_PIPELINE = {
  'cricket-runs': 'cricket.csv.gz',
  'customer-churn': 'online-retail.csv.gz',
  'flight-fare': 'flights-mh.xlsx',
  'flight-fare-comparison': 'flights-easemytrip.csv.gz',
  'hotel-cancellation': 'H1.csv.gz',
  'music-churn': 'sparkify-sample.jsonl.gz',
};
const PAGE = 5000;

const pipeline = (name: string) => JSON.parse(readFileSync(pipelineFile(name), 'utf8'));

describeWithData('the public datasets', () => {
  let service: Service;
  const heldOut = new Map<string, Row[]>();

  beforeAll(async () => {
    service = await startService();
  });

  /** Uploads four rows in five as `name`, and gives every fifth as records. */
  async function referenceSplit(name: string) {
    if (heldOut.has(name)) return heldOut.get(name)!;
    const [header, ...lines] = gunzipSync(readFileSync(dataFile(`${name}.csv.gz`)))
      .toString()
      .trimEnd()
      .split('\n');
    const side = (isTest: boolean) => [header, ...lines.filter((_, row) => (row % 5 === 4) === isTest)].join('\n');
    await service.upload(name, side(false));
    const { rows } = await service.upload(`${name}-test`, side(true));
    const records: Row[] = [];
    while (records.length < rows) {
      const page = await bodyOf(
        service.api.get(`/datasets/${name}-test/rows`).query({ limit: PAGE, offset: records.length }),
      );
      records.push(...page.items);
    }
    heldOut.set(name, records);
    return records;
  }

  async function qualityOn(dataset: string, definition: Row) {
    const records = await referenceSplit(dataset);
    const run = await service.train({ ...definition, split: { type: 'none' } }, dataset, { promote: 'always' });
    const answers: Row[] = [];
    for (let first = 0; first < records.length; first += 1000) {
      answers.push(...(await service.predict(definition.name, records.slice(first, first + 1000))));
    }
    const labels = records.map((record) => record[definition.label]);
    const scores = answers.map(({ prediction, probability }) => probability ?? prediction);
    const quality = (run.task === 'binary' ? naiveAuc : naiveR2)(labels, scores);
    return { run, quality };
  }

  test.each([
    ['H1', 'hotel-cancellation', 0.933],
    ['H2', 'hotel-cancellation', 0.909],
    ['flights-mh', 'flight-fare', 0.86],
  ])('on %s, %s reaches %d', async (dataset, name, reach) => {
    expect((await qualityOn(dataset, pipeline(name))).quality).toBeGreaterThanOrEqual(reach);
  });

  test.each([
    ['H1', 0.965],
    ['H2', 0.956],
  ])('on %s, a label alone leaves out the two leaks and reaches %d', async (dataset, reach) => {
    const { run, quality } = await qualityOn(dataset, { name: 'automatic', label: 'IsCanceled' });
    expect(warned(run)).toEqual([
      'leakLeftOut ReservationStatus',
      'leakLeftOut ReservationStatusDate',
      'oneSidedValue RequiredCarParkingSpaces',
      'timelineSuggested',
    ]);
    expect(run.features).toHaveLength(28);
    expect(quality).toBeGreaterThanOrEqual(reach);
  });

  test('on flights-easemytrip, a label alone keeps flight and class and reaches 0.989', async () => {
    const { run, quality } = await qualityOn('flights-easemytrip', { name: 'fares', label: 'price' });
    expect(run.features).toEqual(pipeline('flight-fare-comparison').features);
    expect(run.importances[0].feature).toBe('class');
    expect(quality).toBeGreaterThanOrEqual(0.989);
  }, 300_000);

  const EXPECTED: Record<string, (run: Row) => void> = {
    'cricket-runs': ({ metrics, baseline }) => expect(metrics.deviance).toBeLessThan(baseline.deviance),
    'customer-churn': ({ rows, metrics, trials }) => {
      expect([rows.train + rows.test, trials.length]).toEqual([3360, 12]);
      expect(metrics.auc).toBeGreaterThanOrEqual(0.7);
    },
    'flight-fare': ({ metrics }) => expect(metrics.r2).toBeGreaterThan(0.8),
    'flight-fare-comparison': ({ trials, metrics }) => {
      expect(trials.filter(({ score }: Row) => score > 0)).toHaveLength(24);
      expect(metrics.r2).toBeGreaterThanOrEqual(0.976);
    },
    'hotel-cancellation': (run) =>
      expect(warned(run)).toEqual([
        'worseOnLaterRows ArrivalDateYear',
        'oneSidedValue RequiredCarParkingSpaces',
        'duplicatesAcrossSplit',
      ]),
    'music-churn': (run) => expect(run).toMatchObject({ rows: { train: 5, test: 0 }, metrics: null }),
  };

  test('every reference pipeline is tried', () => {
    const files = readdirSync(dirname(pipelineFile('any'))).map((file) => file.replace('.json', ''));
    expect(files.sort()).toEqual(Object.keys(DATA_FOR_PIPELINE).sort());
  });

  test.each(Object.entries(DATA_FOR_PIPELINE))(
    '%s trains on %s and answers /predict',
    async (name, file) => {
      await service.upload(`${name}-data`, readFileSync(dataFile(file)));
      const run = await service.train(pipeline(name), `${name}-data`, { promote: 'always' });
      EXPECTED[name](run);
      const { example } = await bodyOf(service.api.get(`/models/${name}`));
      const { predictions } = await bodyOf(service.api.post('/predict').send({ ...example, strict: true }));
      expect(predictions).toEqual([expect.objectContaining({ prediction: expect.any(Number) })]);
    },
    300_000,
  );
});
