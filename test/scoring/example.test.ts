import { trainOn } from './models.js';

it('makes an example of typical values, changing one where they form a real row', () => {
  const rows = [1, 2, 3, 4, 5].map((n) => ({ a: n, b: n * 10, kind: n < 5 ? 'usual' : 'rare', y: n * n }));
  const types = { a: 'number', b: 'number', kind: 'text', y: 'number' } as const;
  const definition = { task: 'regression', features: ['a', 'b', 'kind'], estimator: { type: 'linear' } };
  expect(trainOn(types, rows, definition).example).toEqual({ a: 2, b: 30, kind: 'usual' });
  expect(trainOn(types, rows.with(2, { ...rows[2], kind: 'rare' }), definition).example).toEqual({
    a: 3,
    b: 30,
    kind: 'usual',
  });
});
