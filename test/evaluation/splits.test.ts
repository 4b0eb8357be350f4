import fc from 'fast-check';
import { earlyStoppingHoldouts, makeFolds } from '../../src/ml/evaluation/folds.js';
import { HashSet, hashRows } from '../../src/ml/evaluation/row-hashes.js';
import { orderOf } from '../../src/ml/training/prepare.js';
import { type Dice, dice, isoDate, makeRows, prepare, type Row, tableOf, warned } from '../training/support.js';

const visits = (count: number, seed = 1) =>
  makeRows(count, seed, (roll) => ({
    shop: `C${roll.below(count / 10)}`,
    day: isoDate(19_000 + roll.below(300)),
    amount: roll.below(10_000),
    y: Number(roll.chance(0.2)),
  }));

function sides(definition: object, rows: Row[]) {
  const prepared = prepare({ features: ['amount'], ...definition }, rows);
  const [train, test] = [prepared.whole.train, prepared.whole.held].map(({ rowIds }) =>
    [...rowIds].map((id) => rows[id]),
  );
  return { prepared, train, test };
}

const whole = (row: Row) => JSON.stringify(row);
const shared = (some: Row[], others: Row[], key: (row: Row) => unknown) => {
  const known = new Set(some.map(key));
  return others.filter((row) => known.has(key(row))).length;
};
const days = (rows: Row[]) => rows.map(({ day }) => day).sort();

describe('the stable split', () => {
  const rows = visits(5000);
  const tested = sides({}, rows).test.map(whole).sort();

  test('tests on about a fifth, whatever the seed and the stages', () => {
    expect(tested.length / rows.length).toBeCloseTo(0.2, 1);
    const stages = [{ type: 'expression', expression: 'amount * 2', output: 'amount' }];
    expect(sides({ seed: 7, stages }, rows).test.map(whole).sort()).toEqual(tested);
  });

  test("keeps a row's side after rows and columns are added and reordered, and a column turns to text", () => {
    const added = visits(2000, 2).map((row) => ({ ...row, amount: 'none', note: 'new' }));
    const later = [...added, ...rows.toReversed()].map(({ y, amount, day, shop, note = null }: Row) => ({
      y,
      note,
      amount: `${amount}`,
      day,
      shop,
    }));
    const old = sides({}, later).test.filter(({ note }) => note === null);
    expect(old.map(({ shop, day, amount, y }) => whole({ shop, day, amount: +amount, y })).sort()).toEqual(tested);
  });

  test('rests on hashes that must never change', () => {
    const table = tableOf([
      { n: 1.5, t: 'é' },
      { n: null, t: 'x' },
    ]);
    expect([...hashRows(table, ['n', 't'])]).toEqual([0.43075145342218446, 0.38556157066458197]);
  });

  test('keeps duplicates together, and with keys all rows of a key', () => {
    const doubled = sides({}, [...rows, ...rows]);
    expect(shared(doubled.train, doubled.test, whole)).toBe(0);
    const keyed = sides({ split: { type: 'stable', keys: ['shop'] } }, rows);
    expect(shared(keyed.train, keyed.test, ({ shop }) => shop)).toBe(0);
    expect(keyed.test.length).toBeGreaterThan(700);
  });

  test("keeps an entity's side when its events and the cut-off change", () => {
    const entities = (asOf: string, log: Row[]) => {
      const features = [{ output: 'amount', op: 'sum', column: 'amount' }];
      const label = { output: 'y', when: 'none', within: '30d' };
      return new Set(
        sides({ stages: [{ type: 'aggregateEvents', by: 'shop', time: 'day', asOf, features, label }] }, log).test.map(
          ({ shop }) => shop,
        ),
      );
    };
    const [before, after] = [entities('end-90d', rows), entities('end-40d', [...visits(5000, 3), ...rows])];
    expect(before.size).toBeGreaterThan(70);
    expect([...before].filter((shop) => !after.has(shop))).toEqual([]);
  });

  test('warns when a few large groups make it lopsided', () => {
    const lopsided = rows.map((row, index) => (index % 10 === 0 ? row : { ...row, shop: 'C1' }));
    expect(warned(sides({ split: { type: 'stable', keys: ['shop'] } }, lopsided).prepared)).toContain('unevenSplit');
  });

  test.each<[string, Row[]]>([
    ['distinct rows', rows],
    ['copies', [...rows, ...rows]],
    ['few distinct rows', rows.map(({ amount, y }) => ({ amount: amount % 5, y }))],
    ['a column that follows the label', rows.map((row) => ({ ...row, status: `${row.y}!` }))],
  ])('gives a table of %s the same sides whatever its labels are', (_, table) => {
    const flipped = table.map((row) => ({ ...row, y: 1 - row.y, ...(row.status && { status: `${1 - row.y}!` }) }));
    expect(sides({}, flipped).prepared.whole.held.rowIds).toEqual(sides({}, table).prepared.whole.held.rowIds);
  });

  describe('where equal inputs are ordinary', () => {
    const testShare = (table: Row[], isCounted: (row: Row) => boolean) =>
      sides({}, table).test.filter(isCounted).length / table.filter(isCounted).length;

    test.each<[string, (roll: Dice) => Row]>([
      ['few combinations', (roll) => ({ amount: roll.below(4), b: roll.below(3), y: Number(roll.chance(0.4)) })],
      [
        'a label that they settle',
        (roll) => ((amount) => ({ amount, b: roll.below(3), y: amount % 2 }))(roll.below(4)),
      ],
      [
        'columns that follow from each other',
        (roll) =>
          ((amount) => ({ amount, b: amount * 2, c: `c${amount}`, y: Number(roll.chance(0.4)) }))(roll.below(9)),
      ],
      ['a quantity for a label', (roll) => ({ amount: roll.below(4), b: roll.below(3), y: roll.normal() })],
    ])('rows with %s are tested in every combination', (_, make) => {
      const table = makeRows(4000, 3, make);
      for (const amount of [0, 1, 2, 3]) expect(testShare(table, (row) => row.amount === amount)).toBeCloseTo(0.2, 1);
    });

    test.each([0, 0.3])(
      'one large block with a positive rate of %d is divided, and copies beside it are not',
      (rate) => {
        const others = makeRows(1500, 4, (roll) => ({
          amount: 1 + roll.uniform(),
          b: roll.normal(),
          y: roll.below(2),
        }));
        const block = makeRows(1000, 5, (roll) => ({ amount: 0, b: 0, y: Number(roll.chance(rate)) }));
        const table = [...others, ...block, ...others.slice(0, 300)];
        expect(testShare(table, ({ amount }) => amount === 0)).toBeCloseTo(0.2, 1);
        const { train, test } = sides({}, table);
        expect(
          shared(
            train,
            test.filter(({ amount }) => amount > 0),
            whole,
          ),
        ).toBe(0);
      },
    );

    test('rows keep their sides when more are appended', () => {
      const table = makeRows(3000, 6, (roll) => ({ amount: roll.below(4), y: roll.below(2) }));
      const [before, after] = [table.slice(0, 2000), table].map((part) => sides({}, part).prepared.whole.held.rowIds);
      expect(after.filter((row) => row < 2000)).toEqual(before);
    });
  });
});

test('row hashes differ between rows, and the set of them equals the built-in one', () => {
  const grid = Array.from({ length: 90_000 }, (_, index) => ({ a: index % 300, b: Math.floor(index / 300) }));
  const hashes = hashRows(tableOf(grid), ['a', 'b']);
  expect(new Set(hashes).size).toBe(grid.length);
  fc.assert(
    fc.property(fc.array(fc.nat(50)), (places) => {
      const set = HashSet.of(Float64Array.from(places, (place) => hashes[place]));
      expect(set.size).toBe(new Set(places).size);
      for (let place = 0; place <= 50; place++) expect(set.has(hashes[place])).toBe(places.includes(place));
    }),
    { seed: 5 },
  );
});

test('a random split takes exactly its share, follows the seed, and counts the duplicates that straddle it', () => {
  const rows = [...visits(900), ...visits(900).slice(0, 100)];
  const split = { type: 'random', test: 0.3 };
  const { prepared, train, test } = sides({ split }, rows);
  expect(test).toHaveLength(300);
  expect(sides({ split }, rows).test).toEqual(test);
  expect(sides({ split, seed: 1 }, rows).test).not.toEqual(test);
  expect(prepared.warnings).toEqual([
    { code: 'duplicatesAcrossSplit', message: expect.stringContaining(`${shared(train, test, whole)} of the 300`) },
  ]);
  expect(sides({ split }, visits(900)).prepared.warnings).toEqual([]);
});

test('a group split parts no group, and spreads the rows that have none', () => {
  const rows = visits(3000).map((row, index) => (index % 3 === 0 ? { ...row, shop: null } : row));
  const { train, test } = sides({ split: { type: 'group', column: 'shop' } }, rows);
  expect(
    shared(
      train,
      test.filter(({ shop }) => shop),
      ({ shop }) => shop,
    ),
  ).toBe(0);
  expect(Math.abs(test.length - 600)).toBeLessThan(10);
  expect(test.filter(({ shop }) => !shop).length).toBeGreaterThan(100);
});

test('a time split tests on the latest rows that have a label, and parts no day', () => {
  const rows = visits(3000).map((row) => (row.day > isoDate(19_250) ? { ...row, y: null } : row));
  const { prepared, train, test } = sides(
    { split: { type: 'time', column: 'day' } },
    rows.with(0, { ...rows[0], day: null, y: 1 }),
  );
  expect(days(train.filter(({ day }) => day)).at(-1) < days(test)[0]).toBe(true);
  expect(test.length / (train.length + test.length)).toBeCloseTo(0.2, 2);
  expect(warned(prepared)).toEqual(['undatedRows day', 'missingLabel y']);
});

describe('folds and early-stopping holdouts', () => {
  function divisions(split: object, rows: Row[]) {
    const { prepared, train } = sides({ split }, rows);
    const order = orderOf(prepared, prepared.whole.train);
    const classes = Float64Array.from(train, ({ y }) => y);
    const at = (places: Int32Array) => [...places].map((place) => train[place]);
    const folds = makeFolds(order, { folds: 4 }, classes).map((fold) => [at(fold.train), at(fold.validation)]);
    const held = [1, 5]
      .flatMap((count) => earlyStoppingHoldouts(order, count, classes))
      .map((holdout) => [0, 1].map((mark) => train.filter((_, place) => holdout[place] === mark)));
    return { train, folds, held };
  }

  test.each([
    ['groups', { type: 'group', column: 'shop' }, ({ shop }: Row) => shop],
    ['keys', { type: 'stable', keys: ['shop'] }, ({ shop }: Row) => shop],
    ['duplicates, in a stable split', { type: 'stable' }, whole],
    ['duplicates, in a random split', { type: 'random' }, whole],
  ])('keep %s together', (_, split, key) => {
    const { train, folds, held } = divisions(split, [...visits(1500), ...visits(1500)]);
    expect(folds.flatMap(([, validation]) => validation.map(whole)).sort()).toEqual(train.map(whole).sort());
    for (const [fitted, validation] of [...folds, ...held]) {
      expect(shared(fitted, validation, key)).toBe(0);
      expect(fitted.length + validation.length).toBe(train.length);
    }
    expect(held.map(([, rows]) => Math.round((10 * rows.length) / train.length))).toEqual([1, 2, 2, 2, 2, 2]);
  });

  test('do not part copies by their labels', () => {
    const rows = [
      ...visits(1500),
      ...visits(1500).map((row, index) => ({ ...row, y: index % 40 ? row.y : 1 - row.y })),
    ];
    const { folds, held } = divisions({ type: 'none' }, rows);
    for (const [fitted, validation] of [...folds, ...held])
      expect(shared(fitted, validation, (row) => whole({ ...row, y: 0 }))).toBe(0);
  });

  test('never train on the future', () => {
    const { folds, held } = divisions({ type: 'time', column: 'day' }, visits(2000));
    expect([folds.length, held.length]).toEqual([4, 2]);
    for (const [fitted, validation] of [...folds, ...held])
      expect(days(fitted).at(-1) < days(validation)[0]).toBe(true);
  });

  test('share out a rare class evenly', () => {
    const rows = visits(400).map((row, index) => ({ ...row, y: Number(index < 8) }));
    const { folds, held } = divisions({ type: 'none' }, rows);
    expect(folds.map(([, validation]) => validation.filter(({ y }) => y).length)).toEqual([2, 2, 2, 2]);
    expect(held).toEqual([]);
  });

  test('leave no fold empty while there are groups enough, and say so when there are not', () => {
    const roll = dice(1);
    const lopsided = Float64Array.from({ length: 100 }, (_, row) => (row < 3 ? roll.uniform() / 2 : 0.9));
    const order = { keepsTogether: 'groups', positions: lopsided } as const;
    expect(makeFolds(order, { folds: 4 }).map(({ validation }) => validation.length)).toEqual([1, 1, 1, 97]);
    expect(() => makeFolds(order, { folds: 5 })).toThrow('at least 5 groups');
  });
});
