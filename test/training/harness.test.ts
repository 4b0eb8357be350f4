import fc from 'fast-check';
import { decodeModel, encodeModel } from '../../src/ml/formats/model-file.js';
import { LEARNERS } from '../../src/ml/learners/registry.js';
import { compileScorer } from '../../src/ml/scoring/compile-scorer.js';
import type { Model } from '../../src/ml/scoring/model.js';
import { stageOptionsSchema } from '../../src/ml/stages/registry.js';
import { EVENT_PIPELINE, eventLog, journeys, LABELS, SMALL_PARAMS, STAGE_CASES } from './stage-cases.js';
import { type Row, train } from './support.js';

const OPTIONS = { strict: false, explain: false };
const SPLITS = [
  { type: 'stable' },
  { type: 'random' },
  { type: 'group', column: 'agent' },
  { type: 'time', column: 'booked' },
];

function scoresOf(model: Model, records: unknown[]) {
  return compileScorer(model)
    .score(records, OPTIONS)
    .flatMap((result) => {
      if ('faults' in result) throw new Error(JSON.stringify(result.faults));
      const { prediction, probability, probabilities } = result.answer;
      return probabilities ? model.classes.map((label) => probabilities[`${label}`]) : [probability ?? prediction];
    });
}

/** Scores must agree to the last bit. */
function holdToEveryPromise(definition: object, rows: Row[], recordOf: (rowId: number) => unknown) {
  const { model, predictions, result } = train(definition, rows, 1);
  const records = Array.from(predictions.rowIds, recordOf);
  const evaluated = [...predictions.scores];
  expect(new Set(evaluated).size).toBeGreaterThan(1);

  expect(scoresOf(model, records)).toEqual(evaluated);
  expect(records.slice(0, 8).flatMap((record) => scoresOf(model, [record]))).toEqual(
    evaluated.slice(0, (8 * evaluated.length) / records.length),
  );
  const file = encodeModel(model);
  expect(scoresOf(decodeModel(file), records)).toEqual(evaluated);
  expect(scoresOf(model, [model.example]).every(Number.isFinite)).toBe(true);

  const threaded = train(definition, rows, 2);
  expect(Buffer.from(encodeModel(threaded.model)).equals(file)).toBe(true);
  expect({ ...threaded.result, timings: null }).toEqual({ ...result, timings: null });
}

test('the harness has a case for every stage and every learner', () => {
  const covered = [...Object.values(STAGE_CASES), EVENT_PIPELINE].flatMap(({ stages }) =>
    stages.map(({ type }) => type),
  );
  expect(new Set(covered)).toEqual(new Set(stageOptionsSchema.options.map(({ shape }) => shape.type.value)));
  expect(Object.keys(SMALL_PARAMS).sort()).toEqual(LEARNERS.map(({ type }) => type).sort());
});

describe.each(Object.entries(SMALL_PARAMS))('%s', (type, params) => {
  const draws = fc.record({
    seed: fc.nat(1e6),
    count: fc.integer({ min: 250, max: 500 }),
    label: fc.constantFrom(...LABELS),
    split: fc.constantFrom(...SPLITS),
    weight: fc.constantFrom(undefined, 'party'),
  });

  test.each(Object.entries(STAGE_CASES))('%s', (name, pipeline) => {
    fc.assert(
      fc.property(draws, ({ count, ...choices }) => {
        const rows = journeys(count, choices.seed);
        holdToEveryPromise({ ...pipeline, ...choices, estimator: { type, params } }, rows, (rowId) => rows[rowId]);
      }),
      { seed: name.length * type.length, numRuns: 3, endOnFailure: true },
    );
  });

  test.each(LABELS)('on enough rows to share among threads, predicting %s', (label) => {
    const rows = journeys(12_000, 1);
    holdToEveryPromise(
      { ...STAGE_CASES['raw columns'], label, estimator: { type, params } },
      rows,
      (rowId) => rows[rowId],
    );
  });

  test.each(['2022-09-01', 'lastEvent'])('aggregateEvents as of %s', (asOf) => {
    fc.assert(
      fc.property(fc.nat(1e6), (seed) => {
        const log = eventLog(seed);
        const stages = EVENT_PIPELINE.stages.map((stage) =>
          stage.type === 'aggregateEvents' ? { ...stage, asOf } : stage,
        );
        holdToEveryPromise({ ...EVENT_PIPELINE, stages, seed, estimator: { type, params } }, log, (rowId) => ({
          events: log.filter(({ user }) => user === log[rowId].user),
          ...(asOf === 'lastEvent' ? {} : { asOf }),
        }));
      }),
      { seed: 9, numRuns: 2, endOnFailure: true },
    );
  });
});

test.each([
  ['gradientBoostedTrees', {}, 'late'],
  ['gradientBoostedTrees', { trees: 15, loss: 'absolute' }, 'price'],
  ['gradientBoostedTrees', { trees: 15, loss: 'poisson' }, 'price'],
  ['linear', { family: 'poisson', offset: 'party' }, 'price'],
  ['linear', { family: 'gamma', regParam: 0.01, elasticNet: 1 }, 'price'],
  ['linear', { family: 'tweedie', fitIntercept: false }, 'price'],
])('%s with %j', (type, params, label) => {
  const rows = journeys(600, 5);
  holdToEveryPromise(
    { ...STAGE_CASES['raw columns'], label, estimator: { type, params } },
    rows,
    (rowId) => rows[rowId],
  );
});
