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

describe('where the typical values and their near variants are all real rows', () => {
  const exampleOf = (types, records, stages = []) => {
    const rows = records.map((record, index) => ({ ...record, y: index }));
    const definition = { task: 'regression', stages, features: Object.keys(types), estimator: { type: 'linear' } };
    return trainOn({ ...types, y: 'number' }, rows, definition).example;
  };
  const pairs = (firsts, seconds) => firsts.flatMap((a) => seconds.map((b) => ({ a, b })));

  it('finds the one combination that no row has', () => {
    const letters = [...'abcdefg'];
    expect(exampleOf({ a: 'text', b: 'text' }, pairs(letters, letters).slice(0, -1))).toEqual({ a: 'g', b: 'g' });
  });

  it.each([
    ['number', [10, 20, 30, 40, 50], 30.1],
    ['number', [0, 100, 101, 102, 900], 103],
    ['date', ['2024-01-01', '2024-01-02', '2024-01-03', '2024-01-09'], '2024-01-04'],
    ['time', ['09:00', '10:00', '11:00'], '10:00:01'],
  ])('takes a %s beside the median', (type, values, expected) => {
    expect(
      exampleOf(
        { a: type },
        values.map((a) => ({ a })),
      ),
    ).toEqual({ a: expected });
  });

  it('makes up no value that a stage would not know', () => {
    const stages = [{ type: 'stringIndexer', inputs: ['a'], handleInvalid: 'error' }];
    expect(exampleOf({ a: 'number', b: 'number' }, pairs([1, 2, 3], [1, 2, 3]), stages)).toEqual({ a: 2, b: 2.01 });
  });

  it('uses a missing value last, where training had some', () => {
    const records = [...pairs(['p', 'q'], ['r', 's']), { a: 'q', b: null }, { a: 'p', b: 'r' }];
    expect(exampleOf({ a: 'text', b: 'text' }, records)).toEqual({ a: 'p', b: null });
  });

  it('keeps the typical values if every record that it could make is real', () => {
    expect(exampleOf({ a: 'text' }, [{ a: 'p' }, { a: 'q' }, { a: 'q' }])).toEqual({ a: 'q' });
  });
});
