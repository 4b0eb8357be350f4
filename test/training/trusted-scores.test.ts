import { metricIntervals } from '../../src/ml/evaluation/metric-intervals.js';
import { naiveAuc } from '../evaluation/naive-metrics.js';
import { bodyOf, type Service, startService } from '../support/service.js';
import { csvOf, dice, isoDate, makeRows, QUICK_TREES, type Row, warned } from './support.js';

let service: Service;
beforeAll(async () => {
  service = await startService();
});

const sigmoid = (score: number) => 1 / (1 + Math.exp(-score));
const mean = (values: number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;
const trainOn = async (name: string, rows: Row[], definition: object = {}) => {
  await service.upload(name, csvOf(rows));
  return service.train({ name, label: 'y', ...definition }, name);
};

describe('later rows', () => {
  /** `a` always matters. `b` matters too, until the day on which it stops. */
  const dated = (lastDayOfB: number) =>
    makeRows(4000, 1, (roll) => {
      const [day, a, b] = [roll.below(500), roll.normal(), roll.normal()];
      return { day: isoDate(19_000 + day), a, b, y: Number(roll.chance(sigmoid(a + (day < lastDayOfB ? 3 * b : 0)))) };
    });
  const linear = { estimator: { type: 'linear' }, exclude: ['day'] };

  test('show what a model of the earlier rows scores on the latest fifth, and lead the report', async () => {
    const rows = dated(400);
    const run = await trainOn('changing', rows, linear);
    const latest = rows.filter(({ day }) => day >= run.later.from);
    expect(run.later).toMatchObject({ column: 'day', rows: latest.length });
    expect(latest.length / rows.length).toBeCloseTo(0.2, 2);

    const earlier = rows.filter(({ day }) => day < run.later.from);
    const { later } = await trainOn('earlier', earlier, { ...linear, split: { type: 'none' } });
    const scores = (await service.predict('earlier', latest)).map(({ probability }: Row) => probability);
    expect(run.later.metrics.auc).toBeCloseTo(
      naiveAuc(
        latest.map(({ y }) => y),
        scores,
      ),
      9,
    );
    expect([later, warned(run)]).toEqual([null, ['worseOnLaterRows day']]);

    const { text } = await service.api.get(`/runs/${run.id}/report`).expect(200);
    const [late, usual] = [run.later, run].map(({ metrics }) => text.indexOf(`AUC is ${metrics.auc.toFixed(3)}`));
    expect([late > 0, late < usual]).toEqual([true, true]);
  });

  test('draw no warning where nothing changes, and are not given beside a time split', async () => {
    const run = await trainOn('steady', dated(Infinity), linear);
    expect([warned(run), run.later.metrics.auc]).toEqual([[], expect.closeTo(run.metrics.auc, 1)]);
    const { low, high } = run.metricIntervals.auc;
    expect([low < run.metrics.auc, run.metrics.auc < high, high - low < 0.06]).toEqual([true, true, true]);
    const split = { type: 'time', column: 'day' };
    expect((await service.train({ name: 'steady', label: 'y', ...linear, split }, 'steady')).later).toBeNull();
  });
});

test('a coin toss for each customer scores as one, on test rows and on later rows', async () => {
  const rows = makeRows(400, 2, (roll) => {
    const person = { ref: `K${roll.below(1e8)}`, age: roll.below(70), income: roll.below(500), y: roll.below(2) };
    return Array.from({ length: 8 }, () => ({ ...person, day: isoDate(19_000 + roll.below(300)) }));
  }).flat() as Row[];
  const { metricIntervals, later, features } = await trainOn('tosses', rows, { estimator: QUICK_TREES });
  expect(features).toEqual(['age', 'income']);
  for (const { auc } of [metricIntervals, later.metricIntervals])
    expect([auc.low < 0.5, auc.high > 0.5]).toEqual([true, true]);
});

test.each([
  [300, 1],
  [60, 8],
  [3000, 2],
])('95%% intervals for %i cases of %i equal rows each hold the true value that often', (cases, copies) => {
  const roll = dice(cases);
  const held = Array.from({ length: 60 }, () => {
    const errors = Array.from({ length: cases }, roll.normal);
    const each = (valueOf: (index: number) => number) =>
      Float64Array.from({ length: cases * copies }, (_, row) => valueOf(row % cases));
    const scored = {
      task: 'regression',
      classes: [],
      threshold: 0.5,
      labels: each((index) => errors[index]),
      scores: each(() => 0),
    } as const;
    const { low, high } = metricIntervals(
      scored,
      each((index) => index / cases),
    ).mae!;
    // The mean and the deviation of the size of a standard normal number.
    expect((high - low) / (2 * 1.96 * (0.603 / Math.sqrt(cases)))).toBeCloseTo(1, 0);
    return Number(low < 0.798 && 0.798 < high);
  });
  expect(mean(held)).toBeGreaterThan(0.86);
});

describe('an input that is not sent', () => {
  // An empty country has a meaning of its own, and `twin` can stand in for `lead`.
  const bookings = (count: number, seed: number) =>
    makeRows(count, seed, (roll) => {
      const [lead, country] = [Math.exp(roll.normal()), roll.pick(['home', 'home', 'near', 'far', null])];
      const score = 1.6 * Math.log(lead) + { home: 1, near: -1, far: -2, null: -5 }[country ?? 'null']!;
      return {
        lead,
        twin: Math.log(lead) + 0.4 * roll.normal(),
        country,
        noise: roll.normal(),
        y: Number(roll.chance(sigmoid(score))),
      };
    });
  const fresh = bookings(3000, 4);
  const INPUTS = ['lead', 'twin', 'country', 'noise'];
  async function judge(model: string, records: Row[]) {
    const scores: number[] = (await service.predict(model, records)).map(({ probability }: Row) => probability);
    const loss = -mean(scores.map((score, row) => Math.log(fresh[row].y ? score : 1 - score)));
    return { loss, total: mean(scores) / mean(fresh.map(({ y }) => y)) };
  }
  beforeAll(() => trainOn('absent', bookings(6000, 3)));

  test.each(['lead', 'country'])('without %s, the model is nearly as good as one that never had it', async (name) => {
    await service.train({ name: 'without', label: 'y', features: INPUTS.filter((input) => input !== name) }, 'absent', {
      promote: 'always',
    });
    const records = fresh.map((row) => ({ ...row, [name]: undefined }));
    const [absent, retrained] = [await judge('absent', records), await judge('without', records)];
    expect(absent.total).toBeCloseTo(1, 1);
    expect(absent.loss / retrained.loss).toBeLessThan(1.05);
  });

  test('null keeps the meaning that it had in training, and otherwise counts as absent', async () => {
    const record = { lead: 2, twin: 0.7, country: 'home', noise: 0 };
    const changes = [{ country: null }, { country: undefined }, { lead: null }, { lead: undefined }];
    const answers = await service.predict(
      'absent',
      changes.map((change) => ({ ...record, ...change })),
      { explain: true },
    );
    const [empty, unsent, nullLead, unsentLead] = answers.map(({ probability }: Row) => probability);
    expect([empty < 0.1, unsent > 0.35, nullLead]).toEqual([true, true, unsentLead]);
    for (const { probability, explanation } of answers) {
      const score = Object.values<number>(explanation.contributions).reduce(
        (sum, share) => sum + share,
        explanation.base,
      );
      expect([Object.keys(explanation.contributions), sigmoid(score)]).toEqual([
        INPUTS,
        expect.closeTo(probability, 9),
      ]);
    }
  });
});

describe("a regression's intervals", () => {
  // The noise grows with `doubt`, and has a long upper tail.
  const fares = (count: number, seed: number) =>
    makeRows(count, seed, (roll) => {
      const [distance, doubt, route] = [roll.uniform(), roll.uniform(), roll.below(40)];
      return {
        distance,
        doubt,
        route: `r${route}`,
        y: 100 + 80 * distance + 5 * (route % 7) - (1 + 12 * doubt) * Math.log(1 - roll.uniform()),
      };
    });
  const fresh = fares(3000, 7);
  const coverage = (answers: Row[]) => mean(answers.map(({ low, high, y }) => Number(low <= y && y <= high)));
  const ask = async (records: Row[], interval: number) =>
    (await service.predict('fares', records, { interval })).map((answer: Row, row: number) => ({
      ...fresh[row],
      ...answer,
    }));
  let run: Row;
  beforeAll(async () => {
    run = await trainOn('fares', fares(4000, 6));
  });

  test('hold at their level for low, middle and high predictions, and are wider where the noise is', async () => {
    const answers: Row[] = (await ask(fresh, 0.8)).sort((a: Row, b: Row) => a.prediction - b.prediction);
    for (const first of [0, 1000, 2000]) expect(coverage(answers.slice(first, first + 1000))).toBeCloseTo(0.805, 1);
    const width = (isCounted: (doubt: number) => boolean) =>
      mean(answers.filter(({ doubt }) => isCounted(doubt)).map(({ low, high }) => high - low));
    expect(width((doubt) => doubt > 0.8) / width((doubt) => doubt < 0.2)).toBeGreaterThan(2.5);
    expect(coverage(await ask(fresh, 0.5))).toBeCloseTo(0.5, 1);
    expect(
      coverage(
        await ask(
          fresh.map((row) => ({ ...row, distance: undefined })),
          0.8,
        ),
      ),
    ).toBeGreaterThan(0.65);

    expect([run.interval.coverage, run.members.length]).toEqual([expect.closeTo(0.8, 1), 3]);
    expect((await service.api.get(`/runs/${run.id}/report`)).text).toMatch(/How sure it is[^]*It is a blend of/);
  });

  test('are in a batch as at /predict', async () => {
    await bodyOf(
      service.api.post('/predict/batch').send({ model: 'fares', dataset: 'fares', name: 'ranges', interval: 0.9 }),
      202,
    );
    await bodyOf(service.api.get('/datasets/ranges?wait=60'));
    const { items } = await bodyOf(service.api.get('/datasets/ranges/rows?limit=5'));
    expect(items).toMatchObject(await service.predict('fares', items, { interval: 0.9 }));
    expect(Object.keys(items[0]).slice(-3)).toEqual(['prediction', 'low', 'high']);
  });

  test('are refused with the reason where there can be none', async () => {
    await service.train({ name: 'quick-fares', label: 'y', estimator: QUICK_TREES }, 'fares');
    const refusal = async (model: string, interval: unknown) =>
      (await bodyOf(service.api.post('/predict').send({ model, records: [fresh[0]], interval }), 422)).detail;
    expect(await refusal('quick-fares', 0.8)).toContain('Retrain');
    expect(await refusal('fares', 80)).toContain('between 0 and 1');
    const batch = service.api
      .post('/predict/batch')
      .send({ model: 'quick-fares', dataset: 'fares', name: 'none', interval: 0.8 });
    expect((await bodyOf(batch, 422)).code).toBe('noIntervals');
  });
});

test('words among numbers, and spellings of the classes, are read in serving as they were in training', async () => {
  const rows = makeRows(1500, 5, (roll, index) => {
    const income = Math.round(500 + 100 * roll.normal());
    const y = roll.chance(sigmoid((income - 500) / 40)) ? 'Yes' : 'No';
    return { income: index % 25 ? income : 'not given', y: index % 9 ? y : roll.pick([y.toUpperCase(), `${y}.`, '?']) };
  });
  const run = await trainOn('untidy', rows, { estimator: QUICK_TREES });
  expect([run.task, run.metrics.auc > 0.84, warned(run)]).toEqual([
    'binary',
    true,
    ['wordsAmongNumbers income', 'labelTidied y'],
  ]);
  const answers = await service.predict('untidy', [{ income: 351.5 }, { income: '649.5' }, { income: 'not given' }], {
    strict: true,
  });
  expect(answers.slice(0, 2).map(({ prediction }: Row) => prediction)).toEqual(['No', 'Yes']);
  expect((await bodyOf(service.api.get('/models/untidy'))).inputs[0]).toMatchObject({ name: 'income', type: 'number' });
});
