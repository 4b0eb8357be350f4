import { listTrials, runTrial } from '../../src/ml/training/tuning.js';
import { mean } from '../evaluation/naive-metrics.js';
import { bodyOf, type Service, startService } from '../support/service.js';
import { csvOf, makeRows, noisyRows, postRun, prepare, type Row, train, warned } from './support.js';

const rows = noisyRows(900, 1);
const candidates = [
  { type: 'linear', grid: { regParam: [100, 0], elasticNet: [0, 1] } },
  { type: 'randomForest', params: { trees: 5 }, grid: { maxDepth: [1, 4] } },
];

let service: Service;

beforeAll(async () => {
  service = await startService();
  await service.upload('rows', csvOf(rows));
});

test('the leaderboard has every grid point, best first, and the winner is trained again on all training rows', async () => {
  const run = await service.train(
    { name: 'tuned', label: 'y', tuning: { metric: 'logLoss', folds: 4, candidates } },
    'rows',
  );
  const scores = run.trials.map(({ score }: Row) => score);
  expect(scores).toHaveLength(6);
  expect(scores).toEqual(scores.toSorted((a: number, b: number) => a - b));
  for (const { score, foldScores, metrics } of run.trials) {
    expect([foldScores.length, score, metrics.logLoss]).toEqual([4, expect.closeTo(mean(foldScores), 12), score]);
    expect(mean(metrics.confusion.counts.flat()) * 4).toBe(run.rows.train);
  }
  const [{ type, params }] = run.trials;
  expect({ type, params }).toEqual({ type: 'linear', params: { regParam: 0, elasticNet: 0 } });
  const alone = await service.train({ name: 'alone', label: 'y', estimator: { type, params } }, 'rows');
  expect([run.estimator, run.metrics]).toEqual([{ type, params }, alone.metrics]);
});

test('a trial that fails is listed last, and a run fails only when all of them do', async () => {
  const definition = (family: string[]) => ({
    name: 'families',
    label: 'a',
    tuning: { validation: 0.25, candidates: [{ type: 'linear', grid: { family } }] },
  });
  const run = await service.train(definition(['gamma', 'gaussian']), 'rows');
  expect(run.trials).toMatchObject([
    { params: { family: 'gaussian' }, foldScores: [expect.any(Number)] },
    { params: { family: 'gamma' }, score: null, error: { code: 'labelOutOfRange' } },
  ]);
  expect(warned(run)).toEqual(['trialsFailed']);
  const failed = await service.finished(
    (await bodyOf(postRun(service, definition(['gamma', 'poisson']), 'rows'), 202)).id,
  );
  expect(failed.error).toMatchObject({
    code: 'labelOutOfRange',
    message: expect.stringContaining('No trial succeeded'),
  });
});

test('test rows take no part', () => {
  const definition = { tuning: { candidates }, split: { type: 'time', column: 'order' }, features: ['a', 'b'] };
  const ordered = rows.map((row, order): Row => ({ ...row, order }));
  const spoiled = ordered.map((row) => (row.order < 720 ? row : { ...row, a: 1e6, y: 1 - row.y }));
  const [first, second] = [ordered, spoiled].map((some) => train(definition, some).result);
  expect(second.trials.map(({ foldScores }) => foldScores)).toEqual(first.trials.map(({ foldScores }) => foldScores));
  expect(second.metrics).not.toEqual(first.metrics);
});

test("stages are fitted on each fold's own training rows", () => {
  // The label is x, or 0 where x is missing. Only the first period's x averages 0, so only a mean taken from that
  // period alone fills the gaps so that a straight line fits exactly.
  const periods = makeRows(200, 1, (_, time) => {
    const x = time % 5 === 4 ? null : (time < 100 ? 0 : 50) + [-2, -1, 1, 2][time % 5];
    return { time, x, y: x ?? 0 };
  });
  const { result } = train(
    {
      stages: [{ type: 'fillMissing', inputs: ['x'], strategy: 'mean' }],
      features: ['x'],
      split: { type: 'time', column: 'time', test: 0.2 },
      tuning: { metric: 'rmse', validation: 0.375, candidates: [{ type: 'linear' }] },
    },
    periods,
  );
  expect(result.trials[0].score).toBeLessThan(1e-6);
  expect(result.metrics!.rmse).toBeGreaterThan(1);
});

test('a trial scores the same on folds that others have used as on fresh ones', () => {
  const definition = { tuning: { candidates }, stages: [{ type: 'stringIndexer', inputs: ['colour'] }] };
  const shared = prepare(definition, rows);
  for (const trial of listTrials(shared.definition).toReversed()) {
    const [reused, fresh] = [shared, prepare(definition, rows)].map((prepared) =>
      runTrial(prepared, trial, { threads: 1 }),
    );
    expect(reused.metrics).toEqual(fresh.metrics);
    expect(reused.score).toBeGreaterThanOrEqual(0.5);
  }
});
