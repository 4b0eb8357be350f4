import { bodyOf, type Service, startService } from '../support/service.js';
import {
  csvOf,
  makeRows,
  noisyRows,
  postRun,
  QUICK_TREES,
  type Row,
  testPredictions,
  train,
  warned,
} from './support.js';

let service: Service;
let count = 0;

beforeAll(async () => {
  service = await startService();
});

async function post(rows: Row[], definition: object = {}, options: object = {}) {
  const name = `case-${count++}`;
  await service.upload(name, csvOf(rows));
  return postRun(service, { name, label: 'y', ...definition }, name, options);
}

const finish = async (rows: Row[], definition: object = {}) =>
  service.finished((await bodyOf(post(rows, definition), 202)).id);
const relabelled = (no: unknown, yes: unknown) => noisyRows(300, 1).map((row) => ({ ...row, y: row.y ? yes : no }));

describe('classes', () => {
  test.each([
    [0, 1, undefined, 1],
    ['No', 'YES', undefined, 'YES'],
    [true, false, 'no', false],
    ['stayed', 'left', 'Left', 'left'],
    [1, 2, '2', 2],
  ])('%j and %j with positiveLabel %j predict %j for a likely row', async (no, yes, positiveLabel, expected) => {
    const run = await finish(relabelled(no, yes), { positiveLabel, estimator: QUICK_TREES });
    const [answer] = await service.predict(run.model.name, [{ a: 3, b: 3, colour: 'red' }]);
    expect([answer.prediction, answer.probability > 0.6]).toEqual([expected, true]);
    expect(run.metrics.confusion.labels[1]).toBe(answer.prediction);
    expect(run.metrics.auc).toBeGreaterThan(run.baseline.auc + 0.2);
  });

  test.each([
    [{}, 'positiveLabelNeeded'],
    [{ positiveLabel: 'gone' }, 'unknownPositiveLabel'],
    [{ task: 'regression' }, 'taskMismatch'],
  ])('%j is refused at once with %s, which lists the classes', async (definition, code) => {
    const problem = await bodyOf(post(relabelled('stayed', 'left'), definition), 422);
    expect(problem).toMatchObject({ code, detail: expect.stringContaining('"left", "stayed"') });
  });

  test('a metric of another task is refused at once', async () => {
    const tuning = { metric: 'rmse', candidates: [{ type: 'linear' }] };
    expect((await bodyOf(post(relabelled('no', 'yes'), { tuning }), 422)).code).toBe('metricMismatch');
    const gated = await bodyOf(post(relabelled(0, 1), {}, { promote: 'ifBetter', gate: { metric: 'rmse' } }), 422);
    expect(gated.errors).toEqual([{ path: 'gate.metric', message: expect.stringContaining('auc') }]);
  });

  test('a filter may remove a third class, and a stage may make the label', async () => {
    const rows = relabelled('stayed', 'left').map((row, index) => (index % 9 === 0 ? { ...row, y: 'unknown' } : row));
    const stages = [{ type: 'filter', where: "y != 'unknown'" }];
    const filtered = await finish(rows, { stages, positiveLabel: 'left', estimator: QUICK_TREES });
    expect(filtered.metrics.confusion.labels).toEqual(['stayed', 'left']);
    const indexed = await finish(rows, { stages: [{ type: 'stringIndexer', inputs: ['y'] }], estimator: QUICK_TREES });
    expect([indexed.metrics.confusion.labels, indexed.features]).toEqual([
      [0, 1, 2],
      ['a', 'b', 'colour'],
    ]);
  });

  test('the predictions file names dataset rows, and passes over those without a label', async () => {
    const rows = makeRows(400, 2, (roll, index) => {
      const a = roll.normal();
      return {
        a,
        b: roll.normal(),
        y: index % 4 === 0 ? null : ['__proto__', 'low', 'top'][Number(a + roll.normal() > 0) + Number(a > 1)],
      };
    });
    const run = await finish(rows, { estimator: { type: 'linear' } });
    expect(run.warnings).toEqual([
      { code: 'missingLabel', column: 'y', message: expect.stringContaining('100 of 400') },
    ]);
    const listed = await testPredictions(service, run);
    const answers = await service.predict(
      run.model.name,
      listed.map(({ row }) => rows[row]),
    );
    expect([run.rows.train + run.rows.test, listed.length]).toEqual([300, run.rows.test]);
    expect(listed).toEqual(
      answers.map(({ prediction, probabilities }: Row, place: number) => {
        const { row } = listed[place];
        return { row, label: rows[row].y, prediction, probability: probabilities[prediction] };
      }),
    );
  });
});

describe('the task of a label of numbers', () => {
  const rows = makeRows(200, 1, (roll) => ({ a: roll.normal(), y: roll.below(5) }));
  const taskOf = (definition: object, some = rows) =>
    train({ estimator: { type: 'linear' }, ...definition }, some).result;

  test('is multiclass for a few whole numbers, with a warning', () => {
    expect(taskOf({})).toMatchObject({ task: 'multiclass', warnings: [{ code: 'taskGuessed' }] });
    expect(
      taskOf(
        {},
        rows.map((row) => ({ ...row, y: row.y / 2 })),
      ).task,
    ).toBe('regression');
  });

  test.each([
    { estimator: { type: 'linear', params: { family: 'poisson' } } },
    { estimator: { type: 'gradientBoostedTrees', params: { loss: 'absolute', trees: 2 } } },
    { estimator: undefined, tuning: { metric: 'mae', candidates: [{ type: 'linear' }] } },
  ])('is regression given %j', (definition) => {
    expect(taskOf(definition).task).toBe('regression');
  });
});

describe('weights, offsets and coefficients', () => {
  const none = { type: 'none' };

  test('a weight counts like that many copies of the row', () => {
    const rows = noisyRows(200, 3).map((row, index) => ({ ...row, w: index % 4 }));
    const slopes = (definition: object, some: Row[]) =>
      train(
        { features: ['a', 'b'], estimator: { type: 'linear' }, split: none, ...definition },
        some,
      ).result.coefficients![0].terms.map(({ coefficient }) => coefficient);
    const copied = slopes(
      {},
      rows.flatMap((row) => Array(row.w).fill(row)),
    );
    expect(slopes({ weight: 'w' }, rows)).toEqual(copied.map((slope) => expect.closeTo(slope, 6)));
    expect(slopes({}, rows)[0]).not.toBeCloseTo(copied[0], 2);
  });

  test('an offset has a coefficient of one, and is an input of the model', async () => {
    const rows = makeRows(200, 1, (roll) => ({
      a: roll.normal(),
      exposure: roll.uniform(),
      kind: roll.pick(['p', 'q']),
    }));
    const run = await finish(
      rows.map((row) => ({ ...row, y: Math.exp(1 + 0.5 * row.a + row.exposure) })),
      { features: ['a'], estimator: { type: 'linear', params: { family: 'poisson', offset: 'exposure' } } },
    );
    expect(run.coefficients).toMatchObject([
      {
        intercept: expect.closeTo(1, 5),
        terms: [
          { feature: 'a', coefficient: expect.closeTo(0.5, 5) },
          { feature: 'exposure', coefficient: 1 },
        ],
      },
    ]);
    expect((await service.predict(run.model.name, [{ a: 0, exposure: 2 }]))[0].prediction).toBeCloseTo(Math.exp(3), 3);
  });

  test('features and importances go by the columns that a vector came from', async () => {
    const stages = [
      { type: 'stringIndexer', inputs: ['colour'], outputs: ['index'] },
      { type: 'oneHotEncoder', inputs: ['index'], outputs: ['hot'] },
      { type: 'vectorAssembler', inputs: ['hot', 'a', 'index'], output: 'all' },
    ];
    const run = await finish(noisyRows(500, 1), { stages, features: ['all'], estimator: QUICK_TREES });
    expect(run.features).toEqual(['colour', 'a']);
    expect(run.importances.map(({ feature }: Row) => feature)).toEqual(['a', 'colour']);
    expect(run.importances[0].importance + run.importances[1].importance).toBeCloseTo(1);
  });
});

describe('little data', () => {
  const seven = [1, 2, 4, 5, 7, 8, 10].map((years, index) => ({
    name: `N${index}`,
    years,
    y: 20_000 + 1500 * years + 100 * (index % 3),
  }));

  test.each(['linear', 'gradientBoostedTrees', 'randomForest'])('seven rows train with %s', async (type) => {
    const run = await finish(seven, { estimator: { type } });
    expect(run).toMatchObject({ status: 'succeeded', task: 'regression', features: ['years'] });
    const [junior, senior] = await service.predict(run.model.name, [{ years: 1 }, { years: 10 }]);
    expect(senior.prediction).toBeGreaterThan(junior.prediction);
  });

  test('a stable split that draws no test row trains without metrics, and says so', async () => {
    const run = await finish(seven, { split: { type: 'stable', test: 0.001 }, features: ['years'] });
    expect([run.metrics, run.baseline, warned(run)]).toEqual([null, null, ['noTestRows']]);
    expect(await testPredictions(service, run)).toEqual([]);
  });

  const some = noisyRows(60, 1);
  test.each<[string, Row[], object, string]>([
    [
      'tooFewRows',
      [
        { a: 1, y: 0 },
        { a: 2, y: 1 },
      ],
      {},
      'has only 2',
    ],
    ['tooFewRows', some, { stages: [{ type: 'filter', where: 'a > 99' }] }, 'keeps only 0'],
    [
      'tooFewRows',
      some,
      {
        stages: [
          { type: 'standardScaler', inputs: ['a'] },
          { type: 'filter', where: 'a > 99' },
        ],
      },
      'leave 0',
    ],
    ['tooFewRows', seven, { tuning: { folds: 10, candidates: [{ type: 'linear' }] } }, 'fewer folds'],
    ['oneClass', some.map((row) => ({ ...row, y: 1 })), {}, 'only one value, "1"'],
    [
      'oneClass',
      some.map((row) => ({ ...row, y: Number(row.a > 1.5) })),
      { split: { type: 'time', column: 'a' } },
      'fell among the test rows',
    ],
    [
      'noUsableFeatures',
      some.map(({ y }, index) => ({ id: `K${index}`, site: 'main', y })),
      {},
      '"id" looks like a row identifier',
    ],
    [
      'emptyTestSide',
      some.map((row) => ({ ...row, site: 'main' })),
      { split: { type: 'group', column: 'site' } },
      'the same "site"',
    ],
    ['invalidWeight', some, { weight: 'a' }, 'weights start at 0'],
  ])('a run fails with %s: %#', async (code, rows, definition, words) => {
    const run = await finish(rows, definition);
    expect(run).toMatchObject({ status: 'failed', error: { code, message: expect.stringContaining(words) } });
  });
});
