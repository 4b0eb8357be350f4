import { type Dice, isoDate, makeRows, prepare, QUICK_TREES, type Row, warned } from './support.js';

type Maker = (y: any, roll: Dice, index: number) => unknown;

const LABELS = {
  binary: (roll: Dice) => Number(roll.chance(0.3)),
  rare: (roll: Dice) => Number(roll.chance(0.01)),
  multiclass: (roll: Dice) => roll.pick(['gold', 'silver', 'bronze', 'none']),
  regression: (roll: Dice) => 100 * Math.exp(roll.normal()),
  claims: (roll: Dice) => (roll.chance(0.5) ? 0 : 100 * Math.exp(roll.normal())),
};
type Kind = keyof typeof LABELS;

function rowsWith(kind: Kind, count: number, seed: number, make: Maker, name = 'x') {
  return makeRows(count, seed, (roll, index) => {
    const y = LABELS[kind](roll);
    return { other: roll.normal(), [name]: make(y, roll, index), y };
  });
}

/** The warnings about `x`, for each of several sizes and seeds. */
function verdicts(kind: Kind, make: Maker, name = 'x') {
  const sizes = kind === 'rare' ? [4000] : [400, 3000];
  const found = sizes.flatMap((count) =>
    [1, 2].map((seed) => {
      const prepared = prepare({}, rowsWith(kind, count, seed, make, name));
      const codes = prepared.warnings.filter(({ column }) => column === name).map(({ code }) => code);
      expect(prepared.features).toEqual(codes.some((code) => code.endsWith('LeftOut')) ? ['other'] : ['other', name]);
      return codes.join() || 'kept';
    }),
  );
  return [...new Set(found)];
}

const WORDS = 'late quiet room view breakfast staff would again not very clean small noisy friendly the was'.split(' ');

test.each<[string, Kind, Maker]>([
  ['a status', 'binary', (y, roll) => (y ? roll.pick(['closed', 'lost']) : 'open')],
  [
    'a status with a few slips',
    'binary',
    (y, roll, index) => (index % 400 === 7 ? roll.pick(['a', 'b']) : y ? 'a' : 'b'),
  ],
  ['a boolean copy', 'binary', (y) => !y],
  ['an amount that is zero for one class', 'binary', (y, roll) => y * (1 + roll.uniform())],
  ['a score that a threshold parts', 'binary', (y, roll) => y + roll.uniform()],
  ['codes that alternate between the classes', 'binary', (y, roll) => 2 * roll.below(6) + y],
  ['a number filled in for one class', 'binary', (y, roll) => (y ? roll.normal() : null)],
  ['a number missing for one class', 'binary', (y, roll) => (y ? null : roll.normal())],
  [
    'a reason filled in for some of one class',
    'binary',
    (y, roll) => (y && roll.chance(0.5) ? roll.pick(WORDS) : null),
  ],
  ['a score for a rare class', 'rare', (y, roll) => y + roll.uniform()],
  ['a code for each class', 'multiclass', (y) => y.length + y.charCodeAt(0)],
  ['a prize that one class alone has', 'multiclass', (y, roll) => (y === 'gold' ? roll.uniform() : null)],
  ['the label with tax', 'regression', (y, roll) => y * (1.2 + 0.02 * roll.normal())],
  ["the label's logarithm, negated", 'regression', (y) => -Math.log(y)],
  ['the label in bands', 'regression', (y) => `band ${Math.round(Math.log(y) * 8)}`],
  ['the label, filled in for half of the rows', 'regression', (y, roll) => (roll.chance(0.5) ? y * 2 : null)],
  ['an assessor for each claim above zero', 'claims', (y, roll) => (y > 0 ? roll.pick(WORDS) : null)],
])('%s gives the label away', (_, kind, make) => {
  expect(verdicts(kind, make)).toEqual(['leakLeftOut']);
});

test.each<[string, Kind, Maker]>([
  ['a number with an AUC of 0.98', 'binary', (y, roll) => 3 * y + roll.normal()],
  ['a category that is right 95% of the time', 'binary', (y, roll) => (roll.chance(0.95) === Boolean(y) ? 'a' : 'b')],
  [
    'a number that one class lacks more often',
    'binary',
    (y, roll) => (roll.chance(y ? 0.85 : 0.1) ? null : roll.normal()),
  ],
  ['a check that a rare class never has', 'rare', (y, roll) => (!y && roll.chance(0.6) ? roll.uniform() : null)],
  ['noise beside a rare class', 'rare', (_, roll) => roll.normal()],
  [
    'a measurement that nearly parts the classes',
    'multiclass',
    (y, roll) => 'gsbn'.indexOf(y[0]) + 0.3 * roll.normal(),
  ],
  ['a number with an R² of 0.96', 'regression', (y, roll) => Math.log(y) + 0.2 * roll.normal()],
  ['a cabin that settles most of a price', 'regression', (y) => (y > 300 ? 'business' : 'economy')],
  ['a code with many values', 'regression', (_, roll) => `AB-${roll.below(120)}`],
  ['a long name with few values', 'binary', (_, roll) => `The ${roll.pick(WORDS)} hotel by the sea`],
  ['incomes that all differ', 'binary', (_, roll) => Math.round(1e6 * Math.exp(roll.normal()))],
  ['a flag that is 1 or empty', 'binary', (_, roll) => (roll.chance(0.2) ? 1 : null)],
  ['a time of day', 'binary', (_, roll) => `1${roll.below(10)}:30`],
])('%s is kept', (_, kind, make) => {
  expect(verdicts(kind, make)).toEqual(['kept']);
});

test.each<[string, string, Maker, string?]>([
  ['a row number', 'identifierLeftOut', (_, __, index) => index],
  ['a shuffled serial number', 'identifierLeftOut', (_, __, index) => 5000 + (index ^ 37)],
  ['a counter with gaps', 'identifierLeftOut', (_, roll, index) => 1000 * index + roll.below(1000)],
  ['a long account number', 'identifierLeftOut', (_, roll) => 1e9 + roll.below(8e9)],
  ['a number called an id', 'identifierLeftOut', (_, roll) => roll.below(1e7), 'customer_id'],
  ['a reference', 'identifierLeftOut', (_, roll) => `R-${roll.below(1e9).toString(36)}`],
  ['a review', 'freeTextLeftOut', (_, roll) => Array.from({ length: 8 }, () => roll.pick(WORDS)).join(' ')],
  ['the day of a last change', 'dateLeftOut', (_, roll) => isoDate(19_000 + roll.below(30)), 'updated_on'],
  ['a constant', 'constantLeftOut', () => 'same'],
  ['an empty column', 'constantLeftOut', () => null],
])('%s is left out as %s', (_, code, make, name = undefined) => {
  expect(verdicts('binary', make, name)).toEqual([code]);
});

test.each([60, 300, 1000])('a measurement that %i rows are sorted by is no identifier', (count) => {
  const rows = makeRows(count, 5, (roll) => {
    const income = Math.round(3e6 * Math.exp(0.7 * roll.normal()));
    return { income, age: 20 + roll.below(40), y: Math.log(income) + 0.5 * roll.normal() };
  });
  const sorted = rows.toSorted((a, b) => a.income - b.income);
  expect(prepare({}, sorted).features).toEqual(['income', 'age']);
});

describe('with a leak among the columns', () => {
  const rows = makeRows(1000, 4, (roll) => {
    const y = Number(roll.chance(0.4));
    return {
      a: roll.normal(),
      colour: roll.pick(WORDS),
      status: y ? 'lost' : 'won',
      day: isoDate(19_000 + roll.below(99)),
      y,
    };
  });
  const encoded = [
    { type: 'stringIndexer', inputs: ['colour', 'status'], outputs: ['colourIndex', 'statusIndex'] },
    { type: 'oneHotEncoder', inputs: ['colourIndex', 'statusIndex'], outputs: ['colours', 'statuses'] },
    { type: 'vectorAssembler', inputs: ['a', 'colours', 'statuses'], output: 'all' },
  ];

  test('a named leak is kept with a warning, under its own name even inside a vector', () => {
    const prepared = prepare({ stages: encoded, features: ['all', 'day'] }, rows);
    expect(prepared.features).toEqual(['all', 'day']);
    expect(warned(prepared)).toEqual(['suspectedLeak status', 'rawDateFeature day']);
    expect(prepared.warnings[1].message).toMatch(/future dates never occur in training.*dateParts/);
  });

  test('a named date is still raw after an indexer', () => {
    const stages = [{ type: 'stringIndexer', inputs: ['day'], outputs: ['dayIndex'] }];
    expect(warned(prepare({ stages, features: ['a', 'dayIndex'] }, rows))).toEqual(['rawDateFeature day']);
  });

  test('a named date that also leaks gets both warnings, and its parts get none', () => {
    const dated = rows.map((row) => ({ ...row, closed: row.y ? row.day : null }));
    const stages = [{ type: 'dateParts', inputs: ['day'], parts: ['month'] }];
    const prepared = prepare({ stages, features: ['a', 'closed', 'day_month'] }, dated);
    expect(warned(prepared)).toEqual(['suspectedLeak closed', 'rawDateFeature closed']);
  });

  test('every form of it is left out, and one form of each other column is kept', () => {
    const prepared = prepare({ stages: [...encoded, { type: 'dateParts', inputs: ['day'], parts: ['month'] }] }, rows);
    expect(prepared.features).toEqual(['a', 'colours', 'day_month']);
    expect(warned(prepared)).toEqual(['leakLeftOut status', 'dateLeftOut day']);
    expect(prepared.warnings[1].message).toContain('dateParts');
  });

  test('columns that are excluded, or have another job, are left out without a warning', () => {
    const split = { type: 'group', column: 'colour' };
    const prepared = prepare(
      { exclude: ['status', 'day'], weight: 'w', split },
      rows.map((row) => ({ ...row, w: 1 + row.y })),
    );
    expect(prepared.features).toEqual(['a']);
    expect(prepared.warnings.filter(({ column }) => column)).toEqual([]);
  });

  test('a leak that is the only usable column is trained on, with a warning', () => {
    const prepared = prepare({ exclude: ['a', 'colour'], estimator: QUICK_TREES }, rows);
    expect(prepared.features).toEqual(['status']);
    expect(warned(prepared)).toEqual(['suspectedLeak status', 'dateLeftOut day']);
  });
});

test('columns that the label is computed from, or that are computed from it, are left out', () => {
  const rows = makeRows(500, 2, (roll) => ({ income: roll.normal(), costs: roll.normal(), staff: roll.below(9) }));
  const stages = [
    { type: 'expression', expression: 'income - costs', output: 'y' },
    { type: 'expression', expression: 'y / (staff + 1)', output: 'perHead' },
  ];
  expect(prepare({ stages }, rows).features).toEqual(['staff']);
});

test('copies of rows neither make a leak nor hide an identifier', () => {
  const originals = makeRows(500, 3, (roll, index): Row => ({ id: `K${index}`, a: roll.normal(), y: roll.below(2) }));
  const prepared = prepare({}, Array.from({ length: 6 }, () => originals).flat());
  expect(warned(prepared)).toEqual(['identifierLeftOut id']);
});

test('a leak is found in a table of a few repeated rows', () => {
  const rows = makeRows(1000, 3, (roll) => ({ size: roll.below(3), y: roll.below(2) })).map((row) => ({
    ...row,
    copy: row.y,
  }));
  expect(prepare({ split: { type: 'none' } }, rows).features).toEqual(['size']);
});
