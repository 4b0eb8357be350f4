import { DriftCounter } from '../../src/ml/drift/drift-counter.js';
import { measureDrift } from '../../src/ml/drift/measure-drift.js';
import { compileScorer } from '../../src/ml/scoring/compile-scorer.js';
import { noisyRows, train } from './support.js';

function scoreDrift(model, records) {
  const counter = new DriftCounter(model.reference);
  const tally = new Float64Array(counter.slots);
  for (const scored of compileScorer(model).score(records, { strict: false, explain: false }) as any[]) {
    counter.count(scored, tally);
  }
  return measureDrift(model.reference, [...tally]).score;
}

test.each([
  [600, 'stable'],
  [2000, 'none'],
])("a forest's score on %i rows, split %s, drifts only when the records change", (count, type) => {
  const { model } = train({ estimator: { type: 'randomForest' }, split: { type } }, noisyRows(count, 1));
  const alike = noisyRows(1000, 2);
  expect(scoreDrift(model, alike).psi).toBeLessThan(0.1);
  expect(
    scoreDrift(
      model,
      alike.map((row) => ({ ...row, a: row.a + 2 })),
    ).drifted,
  ).toBe(true);
});

test('a forest trains when only one row has any weight, or is of the rare class', () => {
  const rows = noisyRows(60, 1).map((row, index) => ({ ...row, w: Number(index === 0), y: Number(index === 0) }));
  const definition = { estimator: { type: 'randomForest' }, split: { type: 'none' }, features: ['a'], weight: 'w' };
  expect(train(definition, rows).result.rows.train).toBe(60);
});
