import { compileExpression } from '../../src/ml/expressions/compile.js';
import { FUNCTIONS } from '../../src/ml/expressions/functions.js';
import { parseExpression } from '../../src/ml/expressions/parse.js';
import { TRANSLATIONS } from '../../src/ml/formats/onnx/export-functions.js';
import { exportOnnx } from '../../src/ml/formats/onnx/export-onnx.js';
import { CATEGORY_SPLIT, LEAF, type TreeEnsemble } from '../../src/ml/learners/trees/tree-ensemble.js';
import type { Model } from '../../src/ml/scoring/model.js';
import { EVENT_PIPELINE, eventLog, journeys, LABELS, SMALL_PARAMS, STAGE_CASES } from '../training/stage-cases.js';
import { isoDate, makeRows, type Row, tableOf, train } from '../training/support.js';
import { answersOf, expectSameAnswers, reimport } from './support.js';

const rows = journeys(600, 1);
const strangers = journeys(150, 2).map((row, index) =>
  index % 5 === 0 ? { ...row, agent: 'new', stops: '7', seats: 2.5 } : row,
);

async function expectSameInOnnx(model: Model, records: Row[], tolerance = 1e-12) {
  expectSameAnswers(await answersOf(await reimport(model), records), await answersOf(model, records), tolerance);
}

describe.each(Object.entries(SMALL_PARAMS))('%s scores the same in ONNX', (type, params) => {
  test.each(Object.entries(STAGE_CASES).filter(([name]) => name !== 'parsed text'))('with %s', async (_, pipeline) => {
    for (const label of LABELS)
      await expectSameInOnnx(train({ ...pipeline, label, estimator: { type, params } }, rows).model, strangers);
  });
});

test('a value on a threshold, or next to it, goes the same way', async () => {
  const features = ['price', 'distance'];
  const { model } = train(
    { label: 'late', features, estimator: { type: 'gradientBoostedTrees', params: { trees: 10 } } },
    rows,
  );
  const trees = model.predictor as TreeEnsemble;
  const records = [...trees.features].flatMap((feature, node) =>
    feature === LEAF || !Number.isFinite(trees.thresholds[node])
      ? []
      : [1 - 2 ** -52, 1, 1 + 2 ** -52].map((factor) => ({
          ...rows[node],
          [features[feature]]: trees.thresholds[node] * factor,
        })),
  );
  expect(records.length).toBeGreaterThan(100);
  await expectSameInOnnx(model, records);
});

test('thousands of nested category splits over 1,500 values', async () => {
  const flights = makeRows(12_000, 1, (roll) => {
    const [flight, gate] = [roll.below(1500), roll.below(40)];
    return {
      flight: `F${flight}`,
      gate: `G${gate}`,
      y: Math.sin(flight) * Math.cos(gate) + Math.sin(flight) + roll.normal() / 9,
    };
  });
  const { model } = train({ estimator: { type: 'randomForest', params: { trees: 12, maxDepth: 10 } } }, flights);
  expect((model.predictor as TreeEnsemble).flags.filter((flags) => flags & CATEGORY_SPLIT).length).toBeGreaterThan(
    1000,
  );
  await expectSameInOnnx(model, [...flights.slice(0, 500), { flight: 'F9999', gate: null }]);
});

test('trees that are single leaves', async () => {
  const estimator = { type: 'gradientBoostedTrees', params: { trees: 3, minRowsPerLeaf: 500 } };
  await expectSameInOnnx(train({ label: 'cabin', features: ['distance'], estimator }, rows).model, strangers);
});

test.each(['log', 'inverse', 'probit', 'cloglog', { power: 0.5 }] as const)('the link %j', async (link) => {
  const { model } = train(
    { label: 'party', task: 'regression', features: ['distance'], estimator: { type: 'linear' } },
    rows,
  );
  await expectSameInOnnx({ ...model, predictor: { ...(model.predictor as any), link } }, strangers, 1e-6);
});

describe('expressions', () => {
  const MISSING = -123_456.5;
  const records = makeRows(400, 3, (roll) => {
    const sometimes = (value: unknown) => (roll.chance(0.15) ? null : value);
    const newYear = Math.round(Date.UTC(1890 + roll.below(220), roll.pick([0, 2])) / 86_400_000);
    return {
      a: sometimes(roll.pick([-2.5, -1, 0, 0.5, 1, 2, 2.5, 12, 29, 31, 800])),
      b: sometimes(roll.below(5) - 1),
      t: sometimes(roll.pick(['a.c', 'abc', 'x y', '12', '-1.5e2', 'FEB', 'september', 'é'])),
      d: sometimes(isoDate(newYear + roll.below(9) - 4)),
      s: sometimes(new Date(Math.round((roll.uniform() - 0.3) * 1e14)).toISOString()),
      c: sometimes(`1${roll.below(10)}:${10 + roll.below(50)}`),
    };
  });
  const inputs = [...tableOf(records).columns].map(([name, { type }]) => ({ name, type, nullable: true }));

  /** A model whose prediction is the expression's value, or for a text its place in a list. */
  function modelOf(expression: string): Model {
    const isText = compileExpression(parseExpression(expression), inputs).type === 'text';
    const categories = ['a.c', 'abc', 'none', 'abc/abc', 'x y!', '12'];
    const numbers = isText ? [...categories.keys(), MISSING] : [1, MISSING];
    return {
      ...{ task: 'regression', label: 'y', classes: [], threshold: 0.5, inputs, example: {}, reference: null },
      stages: [{ type: 'expression', expression, output: 'x', inputs: inputs.map(({ name }) => name) }],
      features: [{ column: 'x', source: 'x', ...(isText ? { kind: 'category', categories } : { kind: 'number' }) }],
      predictor: {
        ...{
          kind: 'linear',
          link: 'identity',
          outputs: 1,
          intercepts: new Float64Array(1),
          meanTerms: new Float64Array(1),
        },
        categoryCounts: Int32Array.of(isText ? categories.length : -1),
        coefficients: Float64Array.from(numbers),
      },
    };
  }

  const EXPRESSIBLE = [
    ...['+', '-', '*', '/', '%', '==', '!=', '<', '<=', '>', '>=', '&&', '||'].map((operator) => `a ${operator} b`),
    ...['-', '+', '!', 'abs', 'ceil', 'floor', 'round', 'exp', 'log', 'log10', 'log1p', 'sqrt', 'sin', 'cos'].map(
      (name) => `${name}(a)`,
    ),
    ...['year', 'month', 'day', 'weekday', 'week', 'hour', 'minute'].flatMap((part) => [`${part}(d)`, `${part}(s)`]),
    ...[
      'pow(a, b)',
      'min(a, b, 1)',
      'max(a, b)',
      'isIn(a, b, 2)',
      'a > 0 ? b : null',
      'coalesce(a, b, 2 * 3)',
      'number(t)',
    ],
    ...[
      "t == 'abc'",
      "t != ''",
      'isMissing(t)',
      "isIn(t, 'é', '12')",
      "coalesce(t, 'none')",
      'b ? t : null',
      "t + '/' + t",
    ],
    ...[
      "concat(t, '!')",
      'text(t)',
      "contains(t, '.')",
      "startsWith(t, 'a')",
      "endsWith(t, 'c')",
      'hour(c)',
      "c < '14:30'",
    ],
    ...[
      'date(2000 + b, b, a)',
      'date(2024, t, a)',
      'daysBetween(d, s)',
      "daysBetween('2020-01-01', d)",
      "d >= '2000-01-01'",
    ],
    ...['addDays(d, a)', 'addDays(s, a)', "coalesce(d, '2001-02-03')"],
  ];
  const INEXPRESSIBLE = ['lower(t)', 'upper(t)', 'length(t)', 'substring(t, 2)', "replace(t, 'a', 'b')"];

  test('every function is either exported or refused here', () => {
    const refused = [...FUNCTIONS.keys()].filter((name) => !TRANSLATIONS.has(name));
    expect(refused.sort()).toEqual(INEXPRESSIBLE.map((expression) => expression.split('(')[0]).sort());
  });

  test.each(EXPRESSIBLE)('%s', (expression) => expectSameInOnnx(modelOf(expression), records));

  test.each([...INEXPRESSIBLE, 'round(a, 1)', "t < 'b'", 'text(a)', 'contains(t, t)', "t + ' '"])(
    '%s is refused',
    (expression) => {
      expect(() => exportOnnx(modelOf(expression))).toThrow('The expression stage that makes "x" cannot be exported');
    },
  );
});

test('other stages that ONNX cannot express are refused by name, unless no feature needs them', async () => {
  const linear = { label: 'late', estimator: { type: 'linear' } };
  const exportWith = (features: string[]) =>
    exportOnnx(train({ ...STAGE_CASES['parsed text'], ...linear, features }, rows).model);
  expect(() => exportWith(['stops'])).toThrow('The extract stage that makes "stops"');
  expect(() => exportWith(['takes'])).toThrow('The duration stage that makes "takes"');
  expect(exportWith(['distance']).length).toBeGreaterThan(0);
  expect(() => exportOnnx(train({ ...linear, ...EVENT_PIPELINE }, eventLog(1)).model)).toThrow(
    'The aggregateEvents stage',
  );
});

test("fields may have the names of the graph's inner tensors, but not of its outputs", async () => {
  const named = (name: string) => rows.map(({ distance, party, late }) => ({ [name]: distance, _1: party, y: late }));
  await expectSameInOnnx(train({ estimator: { type: 'linear' } }, named('_0')).model, named('_0'));
  expect(() => exportOnnx(train({ estimator: { type: 'linear' } }, named('prediction')).model)).toThrow('Rename it');
});
