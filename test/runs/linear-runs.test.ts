import { seededRandom } from '../../src/common/random.js';
import { bodyOf, type Service, startService } from '../support/service.js';

let service: Service;
const linear = (params: object = {}) => ({ estimator: { type: 'linear', params } });

beforeAll(async () => {
  service = await startService();
  const random = seededRandom(4);
  const policies = Array.from({ length: 400 }, (_, row) => {
    const [age, years, region] = [
      20 + Math.floor(random() * 50),
      0.5 + Math.floor(random() * 8) / 2,
      row % 2 ? 'north' : 'south',
    ];
    return [age, years, region, years * Math.exp(0.5 - 0.02 * age + (row % 2) * 0.3), age - 30];
  });
  await service.upload('policies', ['age,years,region,claims,balance', ...policies].join('\n'));
});

describe('a linear run', () => {
  it('trains on seven rows, and reports coefficients on the original scale', async () => {
    await service.upload('seven', 'size,price\n100,7\n200,9\n300,11\n500,15\n800,21\n1300,31\n2100,47\n');
    const run = await service.train(
      { name: 'seven', label: 'price', task: 'regression', features: ['size'], split: { type: 'none' }, ...linear() },
      'seven',
    );
    expect(run.coefficients).toMatchObject([
      { intercept: expect.closeTo(5, 8), terms: [{ feature: 'size', coefficient: expect.closeTo(0.02, 10) }] },
    ]);
    expect((await service.predict('seven', [{ size: 1000 }]))[0].prediction).toBeCloseTo(25, 8);
  });

  it('recovers rates through an offset, and serves and explains with it', async () => {
    const stages = [{ type: 'expression', expression: 'log(years)', output: 'exposure' }];
    const definition = {
      name: 'claims',
      label: 'claims',
      stages,
      features: ['age', 'region'],
      ...linear({ family: 'poisson', offset: 'exposure' }),
    };
    const run = await service.train(definition, 'policies');
    const coefficientOf = (name: string) =>
      run.coefficients[0].terms.find(({ feature, category }: any) => (category ?? feature) === name).coefficient;
    expect(coefficientOf('age')).toBeCloseTo(-0.02, 7);
    expect(coefficientOf('north') - coefficientOf('south')).toBeCloseTo(0.3, 7);
    expect(run.metrics.deviance).toBeCloseTo(0, 10);

    const [{ prediction, explanation }] = await service.predict('claims', [{ age: 25, years: 10, region: 'south' }], {
      explain: true,
    });
    expect(prediction).toBeCloseTo(10, 6);
    const rawScore = Object.values<number>(explanation.contributions).reduce(
      (sum, share) => sum + share,
      explanation.base,
    );
    expect(rawScore).toBeCloseTo(Math.log(10), 6);
  });

  it('says that it did not converge, and why labels do not suit the family', async () => {
    const hasty = await service.train(
      { name: 'hasty', label: 'claims', features: ['age'], ...linear({ family: 'gamma', maxIterations: 1 }) },
      'policies',
    );
    expect(hasty.warnings).toContainEqual({
      code: 'notConverged',
      message: expect.stringContaining('Raise maxIterations'),
    });

    await bodyOf(
      service.api
        .post('/pipelines')
        .send({ name: 'negative', label: 'balance', features: ['years'], ...linear({ family: 'poisson' }) }),
      201,
    );
    const { id } = await bodyOf(service.api.post('/runs').send({ pipeline: 'negative', dataset: 'policies' }), 202);
    expect((await service.finished(id)).error).toMatchObject({
      code: 'labelOutOfRange',
      message: expect.stringContaining('0 or more'),
    });
  });
});
