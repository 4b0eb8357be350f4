import { syntheticBookingsCsv } from '../../src/cli/demo/synthetic-bookings.js';
import { bodyOf, type Service, startService } from '../support/service.js';
import { addPipeline, boosting, FEATURES, holdModelName, pipeline, postRun } from './fixtures.js';

const WEAK = { estimator: boosting({ trees: 1, maxLeaves: 2 }), features: FEATURES };
const STRONG = { estimator: { type: 'linear' } };
let service: Service;

const train = (model: string, fields: object, promote?: string, options: object = {}) =>
  service.train(pipeline(model, fields), 'bookings', { promote, ...options });
const productionOf = async (model: string) => (await service.api.get(`/models/${model}`)).body.version;

beforeAll(async () => {
  service = await startService({ PRESAGE_THREADS: '1' });
  await service.upload('bookings', syntheticBookingsCsv(3000));
});

test('never, ifFirst and always each do as they say, with a reason', async () => {
  const outcomes = [];
  for (const promote of ['never', undefined, undefined, 'always']) {
    const { promotion } = await train('modes', {}, promote);
    outcomes.push([promotion.promoted, promotion.reason, await productionOf('modes')]);
  }
  expect(outcomes).toEqual([
    [false, expect.stringContaining('never'), undefined],
    [true, expect.stringContaining('no production version'), 2],
    [false, expect.stringContaining('Version 2 is in production'), 2],
    [true, expect.stringContaining('always'), 4],
  ]);
  expect((await bodyOf(service.api.get('/models/modes/history'))).items[0]).toMatchObject({ from: 2, to: 4 });
});

describe('ifBetter', () => {
  test('promotes the first model and a better one, but not an equal or worse one', async () => {
    const linear = { ...STRONG, features: ['LeadTime'] };
    const first = await train('better', { ...linear, estimator: WEAK.estimator }, 'ifBetter');
    const better = await train('better', linear, 'ifBetter');
    expect(first.promotion.promoted).toBe(true);
    expect(better.promotion).toMatchObject({
      promoted: true,
      comparison: {
        metric: 'auc',
        rows: better.rows.test,
        candidate: expect.closeTo(better.metrics.auc, 9),
        production: expect.closeTo(first.metrics.auc, 9),
      },
    });
    expect((await train('better', linear, 'ifBetter')).promotion.reason).toContain('no better');
    expect((await train('better', { ...linear, estimator: WEAK.estimator }, 'ifBetter')).promotion.reason).toContain(
      'worse',
    );
    expect(await productionOf('better')).toBe(2);
  });

  test('follows the gate', async () => {
    await train('gated', WEAK);
    const { promotion } = await train('gated', STRONG, 'ifBetter', { gate: { metric: 'logLoss', minGain: 0.6 } });
    expect(promotion).toMatchObject({ promoted: false, comparison: { metric: 'logLoss' } });
    expect(promotion.comparison.candidate).toBeLessThan(promotion.comparison.production);
  });

  test('leaves out the rows that production trained on, even once that dataset is deleted', async () => {
    await service.upload('earlier', syntheticBookingsCsv(3000));
    await service.train(pipeline('seen', { ...WEAK, split: { type: 'none' } }), 'earlier');
    await service.api.delete('/datasets/earlier@1').expect(204);
    const { promotion } = await train('seen', STRONG, 'ifBetter');
    expect(promotion).toEqual({ promoted: false, reason: expect.stringContaining('trained on') });
  });

  test('declines a suspected leak, even with nothing in production', async () => {
    const { promotion } = await train('leaky', { features: [...FEATURES, 'ReservationStatus'] }, 'ifBetter');
    expect(promotion).toEqual({ promoted: false, reason: expect.stringContaining('ReservationStatus') });
  });

  test('keeps the new version when the production file is damaged', async () => {
    await train('damaged', WEAK);
    await service.sql(
      `UPDATE presage.blobs SET sha256 = md5(sha256) WHERE id = (SELECT file_id FROM presage.model_versions WHERE name = 'damaged')`,
    );
    const { model, promotion } = await train('damaged', STRONG, 'ifBetter');
    expect(model.version).toBe(2);
    expect(promotion).toEqual({
      promoted: false,
      reason: expect.stringContaining('could not be compared with version 1'),
    });
  });

  test('compares again when production moves before the run has ended', async () => {
    await train('moved', WEAK);
    const strong = await train('moved', STRONG, 'never');
    await addPipeline(service, pipeline('moved', { estimator: boosting({ trees: 3, maxLeaves: 3 }) }));
    const lock = await holdModelName(service, 'moved');
    const id = await postRun(service, { pipeline: 'moved', dataset: 'bookings', promote: 'ifBetter' });
    await lock.untilWaiting(1);
    await lock.client.query(`UPDATE presage.model_aliases SET version = 2 WHERE name = 'moved'`);
    await lock.release();

    expect(await service.finished(id)).toMatchObject({
      model: { version: 3 },
      promotion: { promoted: false, comparison: { production: expect.closeTo(strong.metrics.auc, 9) } },
    });
    expect(await productionOf('moved')).toBe(2);
  });
});
