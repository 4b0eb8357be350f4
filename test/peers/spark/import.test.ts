import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expectSparksScores, postModel } from '../../spark/spark-answers.js';
import { dataFile, describeWithData } from '../../support/public-data.js';
import { bodyOf, type Service, startService } from '../../support/service.js';
import { answerOf, askSpark, SPARK_TIME_LIMIT_MS } from './pyspark.js';

type Stage = [string, object];
interface Case {
  train: string;
  score?: string;
  stages: Stage[];
  /** In the order of Spark's indexes. */
  classes?: unknown[];
  options?: object;
}

let service: Service;
beforeAll(async () => {
  service = await startService();
});

const suffixed = (names: string[], suffix: string) => names.map((name) => name + suffix);
const assemble = (inputCols: string[], outputCol = 'features'): Stage => [
  'VectorAssembler',
  { inputCols, outputCol, handleInvalid: 'keep' },
];
const index = (names: string[]): Stage => [
  'StringIndexer',
  { inputCols: names, outputCols: suffixed(names, 'Index'), handleInvalid: 'keep' },
];
const encode = (names: string[], params = {}): Stage => [
  'OneHotEncoder',
  { inputCols: suffixed(names, 'Index'), outputCols: suffixed(names, 'Hot'), ...params },
];
const oneHot = (texts: string[], numbers: string[], output?: string): Stage[] => [
  index(texts),
  encode(texts),
  assemble([...suffixed(texts, 'Hot'), ...numbers], output),
];
const indexed = (texts: string[], numbers: string[]): Stage[] => [
  index(texts),
  assemble([...suffixed(texts, 'Index'), ...numbers]),
];
const scale = (withMean: boolean): Stage => ['StandardScaler', { inputCol: 'vector', outputCol: 'features', withMean }];

/** Fits the cases in one Spark session, and makes a test of each. Gives a way to read any saved model. */
function testCases(work: object, cases: Record<string, Case>, others: Record<string, Case> = {}) {
  let folder: string;
  const zipOf = (name: string) => readFileSync(join(folder, `${name}.zip`));
  beforeAll(async () => {
    folder = await askSpark({ ...work, models: { ...cases, ...others } });
  }, SPARK_TIME_LIMIT_MS);

  test.each(Object.keys(cases))('%s scores as in PySpark', async (name) => {
    const answers = answerOf(folder, name);
    await bodyOf(postModel(service, name, zipOf(name), cases[name].options), 201);
    await expectSparksScores(service, name, answers, cases[name].classes);
  });
  return zipOf;
}

describeWithData('Spark models of the public data', () => {
  const hotelTexts = ['Country', 'MarketSegment', 'ArrivalDateMonth', 'DepositType', 'CustomerType'];
  const hotelNumbers = ['LeadTime', 'ArrivalDateYear', 'ArrivalDateWeekNumber', 'RequiredCarParkingSpaces', 'ADR'];
  const hotel = (...stages: Stage[]): Case => ({
    train: 'SELECT * FROM hotel WHERE part < 2',
    score: `SELECT * FROM hotel WHERE part = 9 UNION ALL SELECT * FROM halfDays`,
    stages,
    classes: [0, 1],
  });
  const flightTexts = ['airline', 'source_city', 'stops', 'destination_city', 'class'];
  const flightNumbers = ['duration', 'days_left'];
  const flights = (...stages: Stage[]): Case => ({
    train: 'SELECT * FROM flights WHERE part = 0',
    score: 'SELECT * FROM flights WHERE part = 1',
    stages,
  });
  const work = {
    // As they come: padded, and with NULL as a country.
    files: { h1: { path: dataFile('H1.csv.gz') }, fares: { path: dataFile('flights-easemytrip.csv.gz') } },
    views: {
      hotel: `SELECT ${[...hotelTexts, ...hotelNumbers]}, IsCanceled label, pmod(hash(*), 10) part FROM h1`,
      // Spark's thresholds lie halfway between two values.
      halfDays: `SELECT ${hotelTexts}, LeadTime + 0.5D, ${hotelNumbers.slice(1)}, label, part FROM hotel WHERE part = 8`,
      flights: `SELECT * FROM (SELECT ${[...flightTexts, ...flightNumbers]}, flight, price label, pmod(hash(*), 50) part FROM fares) WHERE part < 2`,
    },
  };

  testCases(work, {
    'hotel-boosted': hotel(...oneHot(hotelTexts, hotelNumbers), ['GBTClassifier', { maxIter: 8 }]),
    'hotel-forest': hotel(...indexed(hotelTexts, hotelNumbers), [
      'RandomForestClassifier',
      { numTrees: 4, maxDepth: 14, maxBins: 128 },
    ]),
    'hotel-logistic': hotel(...oneHot(hotelTexts, hotelNumbers, 'vector'), scale(true), [
      'LogisticRegression',
      { regParam: 0.02, elasticNetParam: 0.8, maxIter: 15 },
    ]),
    'fare-boosted': flights(...oneHot(flightTexts, flightNumbers, 'vector'), scale(false), [
      'GBTRegressor',
      { maxIter: 5 },
    ]),
    'fare-forest': flights(...indexed([...flightTexts, 'flight'], flightNumbers), [
      'RandomForestRegressor',
      { numTrees: 3, maxDepth: 6, maxBins: 1600 },
    ]),
    'fare-linear': flights(...oneHot(flightTexts, flightNumbers), ['LinearRegression', { regParam: 0.1 }]),
    'fare-gamma': flights(...oneHot(flightTexts, flightNumbers), [
      'GeneralizedLinearRegression',
      { family: 'gamma', link: 'log', regParam: 0.01, maxIter: 4 },
    ]),
  });
});

describe('Spark models of generated data', () => {
  const views = {
    raw: `SELECT element_at(array('a ', ' b', 'c', '__proto__', 'e'), cast(rand(1) * rand(2) * 5 AS int) + 1) kind,
      cast(rand(3) * 4 AS int) code, cast(rand(4) * 3 AS int) / 2 grade, randn(5) x, rand(6) + 0.5 exposure,
      if(id % 9 = 0, null, cast(rand(7) * 6 AS int)) children, if(id % 7 = 0, -1, rand(8)) level, randn(9) noise
      FROM range(0, 400, 1, 1)`,
    rows: `SELECT *, if(x + noise + (kind = 'c')::int > -0.5, 1, 0) label, if(x + noise > 0.6, 'gone', 'stayed') fate,
      element_at(array('low', 'mid', 'high'), 1 + (x + noise > -0.7)::int + (x + noise > 1.2)::int) tier,
      exp(x / 3 + noise / 9 + code / 5) amount, cast(exp(x / 2 + 1) * exposure AS int) visits FROM raw`,
    odd: `SELECT * FROM rows UNION ALL SELECT if(code = 0, null, 'new') kind, code + 7, grade + 7,
      * EXCEPT (kind, code, grade) FROM rows WHERE noise > 1`,
    gaps: `SELECT if(code = 0, null, x) x, * EXCEPT (x) FROM odd`,
  };
  const on = (stages: Stage[], more: Partial<Case> = {}): Case => ({
    train: 'SELECT * FROM rows',
    score: 'SELECT * FROM odd',
    stages,
    ...more,
  });
  const features = oneHot(['kind', 'grade'], ['x']);
  const plain = [assemble(['x', 'code'])];
  const indexLabel = (inputCol: string, params = {}): Stage => [
    'StringIndexer',
    { inputCol, outputCol: 'target', ...params },
  ];
  const classify = (name: string, params = {}): Stage => [name, { labelCol: 'target', ...params }];
  const glm = (labelCol: string, params: object) =>
    on([...plain, ['GeneralizedLinearRegression', { labelCol, maxIter: 3, ...params }]]);
  const fates = { classes: ['stayed', 'gone'], options: { positiveLabel: 'gone' } };
  const tiers = { classes: ['mid', 'low', 'high'] };
  const impute = (column: string, params = {}): Stage[] => [
    ['Imputer', { inputCol: column, outputCol: 'filled', ...params }],
    assemble(['filled', 'x']),
    ['LinearRegression', { labelCol: 'amount' }],
  ];

  const zipOf = testCases(
    { views },
    {
      'swapped-boosted': on([indexLabel('label'), ...features, classify('GBTClassifier', { maxIter: 2 })], {
        classes: [1, 0],
      }),
      'swapped-forest-with-ties': on(
        [indexLabel('label'), ...plain, classify('RandomForestClassifier', { numTrees: 10, maxDepth: 20 })],
        { classes: [1, 0] },
      ),
      'swapped-threshold': on([indexLabel('label'), ...plain, classify('LogisticRegression', { threshold: 0.3 })], {
        classes: [1, 0],
      }),
      'tree-with-thresholds-and-gaps': on(
        [indexLabel('fate'), ...indexed(['kind'], ['x']), classify('DecisionTreeClassifier', { thresholds: [3, 1] })],
        { ...fates, score: 'SELECT * FROM gaps' },
      ),
      'label-indexer-that-keeps': on(
        [indexLabel('fate', { handleInvalid: 'keep' }), ...plain, classify('RandomForestClassifier', { numTrees: 2 })],
        fates,
      ),
      'two-class-multinomial': on(
        [indexLabel('fate'), ...plain, classify('LogisticRegression', { family: 'multinomial', maxIter: 5 })],
        fates,
      ),
      'multiclass-forest': on([indexLabel('tier'), ...features, classify('RandomForestClassifier')], tiers),
      'sparse-multinomial': on(
        [
          indexLabel('tier'),
          ...features,
          classify('LogisticRegression', { regParam: 0.1, elasticNetParam: 1, maxIter: 8 }),
        ],
        tiers,
      ),
      'scaled-indexes-in-a-tree': on([
        index(['kind']),
        assemble(['kindIndex', 'x'], 'vector'),
        scale(true),
        ['DecisionTreeRegressor', { labelCol: 'amount', maxDepth: 8 }],
      ]),
      'bare-index-and-raw-codes': on([
        index(['kind']),
        ['OneHotEncoder', { inputCol: 'code', outputCol: 'hot', handleInvalid: 'keep', dropLast: false }],
        assemble(['kindIndex', 'hot']),
        ['LinearRegression', { labelCol: 'amount', regParam: 0.1 }],
      ]),
      'integer-imputer': on(impute('children'), { options: { integerColumns: 'children' } }),
      'imputer-of-a-code': on(impute('level', { missingValue: -1, strategy: 'median' })),
      'search-around-a-pipeline': on([
        [
          'TrainValidationSplit',
          {
            estimator: ['Pipeline', { stages: [...plain, ['LinearRegression', {}]] }],
            evaluator: ['RegressionEvaluator', {}],
          },
        ],
      ]),
      'poisson-with-offset': glm('visits', { family: 'poisson', offsetCol: 'exposure' }),
      'poisson-sqrt': glm('visits', { family: 'Poisson', link: 'sqrt' }),
      'gamma-inverse': glm('amount', { family: 'gamma' }),
      'tweedie-power': glm('amount', { family: 'tweedie', variancePower: 1.5 }),
      'binomial-probit': glm('label', { family: 'binomial', link: 'probit' }),
      'binomial-cloglog': glm('label', { family: 'binomial', link: 'cloglog' }),
    },
    {
      'other-classes': on([
        ['Binarizer', { inputCol: 'x', outputCol: 'b' }],
        assemble(['b']),
        ['LinearSVC', { maxIter: 1 }],
      ]),
      'no-estimator': on(plain),
      'untrimmed-twins': on([...oneHot(['kind'], []), ['LinearRegression', { regParam: 1 }]], {
        train: "SELECT if(x > 0, 'a', 'a ') kind, label FROM rows",
      }),
      'uneven-multiclass': on([
        indexLabel('tier'),
        ...plain,
        classify('DecisionTreeClassifier', { thresholds: [1, 2, 1] }),
      ]),
    },
  );

  test.each([
    ['other-classes', /"Binarizer", "LinearSVCModel"/],
    ['no-estimator', /no classifier or regressor/],
    ['untrimmed-twins', /"kind" tells "a ?" from "a ?"/],
    ['uneven-multiclass', /thresholds/],
  ])('%s is refused', async (name, detail) => {
    const problem = await bodyOf(postModel(service, name, zipOf(name)), 422);
    expect(problem).toMatchObject({ code: 'unsupportedSparkModel', detail: expect.stringMatching(detail) });
  });
});
