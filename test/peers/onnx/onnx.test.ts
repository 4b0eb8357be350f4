import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { pythonWith } from '../../../bench/support/python.js';
import { packageRoot } from '../../../src/common/package-root.js';
import { download, expectSameAnswers, folder, postModel } from '../../onnx/support.js';
import { dataFile, describeWithData, pipelineFile } from '../../support/public-data.js';
import { bodyOf, type Service, startService } from '../../support/service.js';
import { journeys, LABELS, SMALL_PARAMS, STAGE_CASES } from '../../training/stage-cases.js';
import { csvOf, type Row } from '../../training/support.js';

let service: Service;
let python: string;

beforeAll(async () => {
  python = pythonWith('test/peers/onnx/requirements.txt');
  service = await startService();
}, 600_000);

async function runPeer(script: string, argument: string) {
  const path = join(packageRoot, 'test/peers/onnx', script);
  const env = { ...process.env, ORT_DISABLE_TELEMETRY: '1' };
  return JSON.parse((await promisify(execFile)(python, [path, argument], { env, maxBuffer: 2 ** 28 })).stdout);
}

/** A peer's columns of answers, in the shape of /predict's. */
function asAnswers(
  predictions: unknown[],
  probabilities: number[][] | undefined,
  classes: unknown[],
  positive: unknown,
) {
  return predictions.map((prediction, row): Row => {
    if (!probabilities) return { prediction };
    if (classes.length === 2) return { prediction, probability: probabilities[row][classes.indexOf(positive)] };
    return {
      prediction,
      probabilities: Object.fromEntries(classes.map((label, place) => [label, probabilities[row][place]])),
    };
  });
}

async function expectSameInPython(models: { name: string; records: Row[] }[]) {
  const jobs = [];
  for (const { name, records } of models) {
    const path = join(folder, `${name}.onnx`);
    writeFileSync(path, await download(service, name));
    const inMilliseconds = (record: Row) => (record.booked ? { ...record, booked: Date.parse(record.booked) } : record);
    jobs.push({ path, records: records.map(inMilliseconds) });
  }
  writeFileSync(join(folder, 'jobs.json'), JSON.stringify(jobs));
  const scored = await runPeer('score_exports.py', join(folder, 'jobs.json'));
  for (const [index, { name, records }] of models.entries()) {
    const { inputs, classes } = await bodyOf(service.api.get(`/models/${name}`));
    const theirs = scored[index];
    expect(theirs.inputs).toEqual(
      inputs.map(({ name, type }: Row) => [name, type === 'text' ? 'tensor(string)' : 'tensor(double)', ['N', 1]]),
    );
    expectSameAnswers(
      asAnswers(theirs.prediction, theirs.probabilities, classes, classes?.at(-1)),
      await service.predict(name, records),
      1e-9,
    );
  }
}

describe("Python's onnxruntime gives our scores", () => {
  const vectors = STAGE_CASES['a scaled vector of one-hot blocks and numbers'];
  const pipeline = {
    stages: [
      { type: 'dateParts', inputs: ['booked'], parts: ['month', 'weekday'] },
      { type: 'fillMissing', inputs: ['seats'], strategy: 'median' },
      { type: 'mapValues', inputs: ['stops'], outputs: ['changes'], map: { 'non-stop': 0, '1 stop': 1, '2 stops': 2 } },
      { type: 'expression', expression: 'distance / party', output: 'each' },
      ...vectors.stages,
    ],
    features: [...vectors.features, 'booked_month', 'booked_weekday', 'changes', 'each', 'stops', 'party'],
  };
  // Training saw parties of 1, 2 and 3, so the trees' thresholds are among these.
  const parties = [1, 1.5, 2, 2.5, 3].flatMap((party) => [party * (1 - 2 ** -52), party, party * (1 + 2 ** -52)]);
  const records = journeys(300, 2).map((row, index) => ({
    ...row,
    party: parties[index % parties.length],
    ...(index % 7 === 0 && { agent: 'new', stops: 'many' }),
  }));

  beforeAll(() => service.upload('journeys', csvOf(journeys(1000, 1))));

  test.each(Object.entries(SMALL_PARAMS))('for %s, in each task', async (type, params) => {
    const models = LABELS.map((label) => ({ name: `${type}-${label}`, label, records }));
    for (const { name, label } of models)
      await service.train({ name, label, ...pipeline, estimator: { type, params } }, 'journeys');
    await expectSameInPython(models);
  });

  describeWithData('on the hotel data', () => {
    test("for H1's models, on H2's rows", async () => {
      for (const name of ['H1', 'H2']) await service.upload(name, readFileSync(dataFile(`${name}.csv.gz`)));
      const { items } = await bodyOf(service.api.get('/datasets/H2/rows?limit=1000&offset=30000'));
      await service.train(JSON.parse(readFileSync(pipelineFile('hotel-cancellation'), 'utf8')), 'H1');
      await service.train({ name: 'automatic', label: 'IsCanceled' }, 'H1');
      await expectSameInPython(['hotel-cancellation', 'automatic'].map((name) => ({ name, records: items })));
    }, 400_000);
  });
});

describe('a model from another tool', () => {
  let theirs: Row;
  const post = (name: string, options: object = {}) =>
    postModel(service, name, readFileSync(join(folder, `${name}.onnx`)), options);
  const columns = 'nights,rate';

  beforeAll(async () => {
    theirs = await runPeer('make_models.py', folder);
  });

  test.each<[string, string, Row]>([
    ['logistic-zipmap', 'binary', {}],
    ['logistic-text-labels', 'binary', { positiveLabel: 'cancelled' }],
    ['logistic-strict', 'binary', {}],
    ['forest-zipmap', 'multiclass', {}],
    ['forest-binary', 'binary', {}],
    ['network', 'multiclass', {}],
    ['boosting', 'regression', {}],
    ['ridge', 'regression', {}],
    ['lightgbm-binary', 'binary', { columns }],
    ['lightgbm-multiclass', 'multiclass', { columns }],
    ['lightgbm-regression', 'regression', { columns }],
  ])('%s is served as a %s model', async (name, task, options) => {
    const model = await bodyOf(post(name, options), 201);
    expect(model.task).toBe(task);
    await bodyOf(service.api.post('/predict').send({ ...model.example, strict: true }));
    const { records, predictions, probabilities, classes } = theirs[name];
    const expected = asAnswers(predictions, probabilities, classes, options.positiveLabel ?? 1);
    // These graphs compute in single precision.
    expectSameAnswers(await service.predict(name, records), expected, 1e-5);
  });

  test('meets an unseen category with a warning, or refuses that record if its encoder does', async () => {
    const [known] = theirs['logistic-strict'].records;
    const records = [{ ...known, country: 'ATA' }, known];
    expect((await service.predict('logistic-zipmap', records))[0].warnings).toMatchObject([
      { code: 'unseenCategory', column: 'country' },
    ]);
    expect(await service.predict('logistic-strict', records, { onError: 'record' })).toMatchObject([
      { error: { code: 'modelRefusedRecord' } },
      { probability: expect.any(Number) },
    ]);
  });

  test.each([
    ['logistic-text-labels', 'positiveLabelNeeded'],
    ['lightgbm-binary', 'columnsNeeded'],
    ['margins', 'unsupportedOutput'],
    ['tokenizer', 'customOperator'],
    ['external', 'externalData'],
  ])('%s, without options, is refused with %s', async (name, code) => {
    expect((await bodyOf(post(name), 422)).code).toBe(code);
  });
});
