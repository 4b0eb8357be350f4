import { type Dice, isoDate, makeRows, prepare, type Row, warned } from './support.js';

const round = (value: number, places = 2) => Number(value.toFixed(places));
const messageOf = ({ warnings }: { warnings: { code: string; message: string }[] }, wanted: string) =>
  warnings.find(({ code }) => code === wanted)?.message;

describe('a label that is computed from a few columns', () => {
  const table = (label: (row: Row, roll: Dice) => number, count = 600) =>
    makeRows(count, 1, (roll) => {
      const row = {
        a: round(20 + 300 * roll.uniform()),
        b: round(100 * Math.exp(0.6 * roll.normal())),
        units: 1 + roll.below(12),
        rebate: roll.pick([0, 0.05, 0.1, 0.25]),
        fee: round(80 * roll.uniform()),
        noise: roll.normal(),
      };
      return { ...row, likeA: row.a + 30 * roll.normal(), y: label(row, roll) };
    });

  test.each<[string, string[], (row: Row, roll: Dice) => number]>([
    ['a sum', ['a', 'b'], ({ a, b }) => a + b],
    ['a difference of three', ['a', 'b', 'fee'], ({ a, b, fee }) => round(a - b - fee)],
    ['a sum rounded to tens', ['a', 'b'], ({ a, b }) => 10 * Math.round((a + b) / 10)],
    ['a mean', ['a', 'b', 'fee'], ({ a, b, fee }) => round((a + b + fee) / 3, 1)],
    ['a sum with some wrong rows', ['a', 'b'], ({ a, b }, roll) => (roll.chance(0.02) ? 900 * roll.uniform() : a + b)],
    ['a product', ['b', 'units'], ({ b, units }) => round(b * units)],
    ['a product with a rebate', ['b', 'units', 'rebate'], ({ b, units, rebate }) => round(b * units * (1 - rebate))],
    ['a ratio in whole per cent', ['a', 'b'], ({ a, b }) => Math.round((100 * b) / a)],
    ['a ratio to one decimal', ['a', 'b'], ({ a, b }) => round(a / b, 1)],
    ['a ratio with a square', ['a', 'b'], ({ a, b }) => round((1e4 * a) / b ** 2, 1)],
    ['a product and a fee', ['b', 'units', 'fee'], ({ b, units, fee }) => round(b * units + fee)],
    ['a margin', ['a', 'b'], ({ a, b }) => round((a - b) / a, 3)],
  ])('%s leaves its columns out, and names them', (_, columns, label) => {
    const prepared = prepare({}, table(label));
    const leftOut = prepared.warnings.filter(({ code }) => code === 'leakLeftOut');
    expect(leftOut.map(({ column }) => column)).toEqual(columns);
    for (const column of columns) expect(leftOut[0].message).toContain(`"${column}"`);
    expect(prepared.features.filter((name) => columns.includes(name))).toEqual([]);
  });

  test.each<[string, (row: Row, roll: Dice) => number]>([
    ['a noisy sum', ({ a, b }, roll) => round(a + b + 12 * roll.normal())],
    ['a noisy product', ({ a, b }, roll) => round(a * b * Math.exp(0.08 * roll.normal()))],
    ['a grade', ({ a, b }, roll) => Math.round((a + b) / 40 + 0.6 * roll.normal())],
  ])('%s is no leak, however few the rows', (_, label) => {
    for (const count of [50, 600])
      expect(warned(prepare({ task: 'regression', split: { type: 'none' } }, table(label, count)))).toEqual([]);
  });

  test('a weighted sum, or a very strong number, is kept with a warning', () => {
    const weighted = prepare(
      {},
      table(({ a, b }) => round(0.3 * a + 0.7 * b)),
    );
    expect(warned(weighted)).toEqual(['suspectedLeak a', 'suspectedLeak b']);
    const strong = prepare(
      {},
      table(({ a }, roll) => Math.round(3000 * a * (1 + 0.03 * roll.normal()))),
    );
    expect(warned(strong)).toEqual(['suspectedLeak a']);
    for (const { features } of [weighted, strong]) expect(features).toHaveLength(7);
  });

  test.each([0, 2, 12])('a price per metre with %i decimals goes, and the area stays', (places) => {
    const houses = makeRows(800, 2, (roll) => {
      const area = 40 + roll.below(200);
      const y = 1000 * Math.round(area * 3 * Math.exp(0.25 * roll.normal()));
      return { area, perMetre: round(y / area, places), rooms: 1 + roll.below(5), y };
    });
    const prepared = prepare({}, houses);
    expect([warned(prepared), prepared.features]).toEqual([['leakLeftOut perMetre'], ['area', 'rooms']]);
  });

  test('named columns are kept, and suspected only together', () => {
    const rows = table(({ a, b }) => a + b);
    expect(warned(prepare({ features: ['a', 'b'] }, rows))).toEqual(['suspectedLeak a', 'suspectedLeak b']);
    expect(warned(prepare({ features: ['a', 'fee'] }, rows))).toEqual([]);
  });
});

describe('the order in time', () => {
  const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
  const table = (dates: (day: number, y: number, roll: Dice) => Row) =>
    makeRows(1500, 3, (roll) => {
      const [day, y] = [19_000 + roll.below(900), Number(roll.chance(0.35))];
      return { guests: 1 + roll.below(12), x: roll.normal(), ...dates(day, y, roll), y };
    });
  const partsOf = (day: number) => isoDate(day).split('-').map(Number);

  test.each<[string, string[] | undefined, Parameters<typeof table>[0]]>([
    ['a date', ['p'], (day) => ({ p: isoDate(day) })],
    ['a number like 20240331', ['p'], (day) => ({ p: Number(isoDate(day).replaceAll('-', '')) })],
    ['text like Mar-2024', ['p'], (day) => ({ p: `${MONTHS[partsOf(day)[1] - 1]}-${partsOf(day)[0]}` })],
    ['unnamed parts', ['r', 'q', 'p'], (day) => (([r, q, p]) => ({ p, q, r }))(partsOf(day))],
    ['a year and a month name', ['p', 'q'], (day) => ({ p: partsOf(day)[0], q: MONTHS[partsOf(day)[1] - 1] })],
    ['a year alone', undefined, (day) => ({ year: partsOf(day)[0] })],
    ['a birthday alone', undefined, (_, __, roll) => ({ dateOfBirth: isoDate(roll.below(12_000)) })],
    ['a date after one of long ago', ['q'], (day, _, roll) => ({ p: isoDate(roll.below(9000)), q: isoDate(day) })],
    ['a date that one class has', undefined, (day, y) => ({ p: y ? isoDate(day) : null })],
    [
      'the day of leaving, or else of the export',
      undefined,
      (day, y, roll) => ({ p: isoDate(y ? day : 19_900 - roll.below(200)) }),
    ],
    [
      'a due date, and one that the outcome moves',
      ['q'],
      (day, y, roll) => ({ p: isoDate(y ? day - 1 - roll.below(200) : day + roll.below(9)), q: isoDate(day) }),
    ],
  ])('of a table with %s', (_, columns, dates) => {
    expect(prepare({}, table(dates)).timeOrder?.columns).toEqual(columns);
  });

  test('two dates that give the label away are named, and the parts of the late one are left out', () => {
    const rows = table((day, y, roll) => ({
      due: isoDate(day),
      paid: isoDate(day + (y ? 1 : -1) * (1 + roll.below(20))),
    }));
    const prepared = prepare({ stages: [{ type: 'dateParts', inputs: ['due', 'paid'], parts: ['day'] }] }, rows);
    expect(prepared.features).toEqual(['guests', 'x', 'due_day']);
    expect(warned(prepared)).toEqual(['dateLeftOut due', 'leakLeftOut paid', 'timelineSuggested']);
    expect(messageOf(prepared, 'leakLeftOut')).toContain('between "due" and "paid"');
  });
});

describe('a value that one class never has', () => {
  const table = (make: (y: number, roll: Dice) => unknown) =>
    makeRows(4000, 4, (roll) => {
      const y = Number(roll.chance(0.3));
      return { other: roll.normal(), x: make(y, roll), y };
    });

  test.each<[string, Parameters<typeof table>[0]]>([
    ['is "desk"', (y, roll) => (!y && roll.chance(0.2) ? 'desk' : roll.pick(['web', 'phone']))],
    ['is above 0', (y, roll) => (!y && roll.chance(0.2) ? round(1 + 50 * roll.uniform()) : 0)],
    ['is true', (y, roll) => Boolean(y) && roll.chance(0.3)],
    ['is empty', (y, roll) => (y && roll.chance(0.3) ? null : roll.normal())],
    ['is filled in', (y, roll) => (!y && roll.chance(0.15) ? roll.normal() : null)],
    ['is above 9', (y, roll) => (!y && roll.chance(0.2) ? 10 + roll.below(30) : roll.below(10))],
  ])('is kept with a warning when it %s', (condition, make) => {
    const prepared = prepare({}, table(make));
    expect([warned(prepared), prepared.features]).toEqual([['oneSidedValue x'], ['other', 'x']]);
    expect(messageOf(prepared, 'oneSidedValue')).toContain(`"x" ${condition} in`);
  });

  test.each<[string, Parameters<typeof table>[0]]>([
    ['the tail of a strong number', (y, roll) => 3 * y + roll.normal()],
    ['the tail of a strong count', (y, roll) => Math.round(2.5 * y + roll.normal())],
    ['a safe category', (y, roll) => (roll.chance(y ? 0.02 : 0.3) ? 'yearly' : 'monthly')],
    ['a small category', (y, roll) => (!y && roll.chance(0.01) ? 'staff' : 'guest')],
  ])('is not seen in %s', (_, make) => {
    expect(warned(prepare({}, table(make)))).toEqual([]);
  });
});

describe('several rows for one subject', () => {
  /** 300 people with 3 to 9 rows each, whose label is a coin toss unless `label` says otherwise. */
  const table = (
    identify: (person: number, roll: Dice) => Row,
    label: (own: number, roll: Dice) => number = (own) => own,
  ) =>
    makeRows(300, 5, (roll, person) => {
      const [fixed, own] = [
        { ...identify(person, roll), age: 18 + roll.below(60), plan: roll.pick(['a', 'b', 'c']) },
        roll.below(2),
      ];
      return Array.from({ length: 3 + roll.below(7) }, () => ({
        ...fixed,
        amount: roll.normal(),
        y: label(own, roll),
      }));
    }).flat() as Row[];
  const coinEachRow = (_: number, roll: Dice) => roll.below(2);
  const straddling = ({ whole }: ReturnType<typeof prepare>, rows: Row[], name: string) => {
    const trained = new Set(Array.from(whole.train.rowIds, (row) => rows[row][name]));
    return whole.held.rowIds.filter((row) => trained.has(rows[row][name])).length;
  };

  test.each<[string, string, Row[]]>([
    ['a random number', 'k', table((_, roll) => ({ k: 100_000 + roll.below(900_000) }))],
    ['a shuffled serial number', 'k', table((person) => ({ k: person ^ 157 }))],
    ['a text', 'k', table((_, roll) => ({ k: roll.below(1e9).toString(36) + 'x' }))],
    [
      'a text, with labels that mostly agree',
      'k',
      table(
        (person) => ({ k: `p${person ^ 157}` }),
        (own, roll) => (roll.chance(0.92) ? own : 1 - own),
      ),
    ],
    [
      'a text, with a quantity for a label',
      'k',
      table((person, roll) => ({ k: `p${person ^ 157}`, value: roll.normal() })).map(({ value, ...row }) => ({
        ...row,
        y: value,
      })),
    ],
    ['a counter', 'k', table((person) => ({ k: 5000 + person }), coinEachRow)],
    ['a counter with a prefix', 'k', table((person) => ({ k: `R-${5000 + 2 * person}` }), coinEachRow)],
    ['a name', 'patientNo', table((person) => ({ patientNo: person ^ 157 }), coinEachRow)],
  ])('known by %s, stay on one side, and the column is no feature', (_, name, rows) => {
    const prepared = prepare({}, rows);
    expect([warned(prepared), prepared.features]).toEqual([[`repeatedSubject ${name}`], ['age', 'plan', 'amount']]);
    expect([prepared.keepsTogether, straddling(prepared, rows, name)]).toEqual(['groups', 0]);
  });

  test('known by a measurement alone, stay on one side, and it stays a feature', () => {
    const rows = table((_, roll) => ({ income: round(50 + 10 * roll.normal(), 4) }));
    const prepared = prepare({}, rows);
    expect(prepared.features).toContain('income');
    expect([warned(prepared), straddling(prepared, rows, 'income')]).toEqual([['repeatedSubject income'], 0]);
  });

  test('are parted by a split that the pipeline asks for, with a warning that says why', () => {
    const rows = table((person) => ({ k: `p${person ^ 157}` }));
    expect(messageOf(prepare({ split: { type: 'random' } }, rows), 'repeatedSubject')).toMatch(
      /asks for a random split.*"type": "group", "column": "k"/,
    );
    expect(warned(prepare({ split: { type: 'group', column: 'k' } }, rows))).toEqual([]);
  });

  test.each<[string, (roll: Dice, index: number) => Row]>([
    [
      'an agent with a rate of its own',
      (roll) => ((k) => ({ agent_id: k, y: Number(roll.chance(0.1 + (k % 7) / 9)) }))(roll.below(200)),
    ],
    [
      'a shop with traits',
      (roll) =>
        ((k) => ({ k: `s${k}`, size: k % 9, city: `c${k % 11}`, y: Number(roll.chance(0.15 + (k % 7) / 10)) }))(
          roll.below(150),
        ),
    ],
    ['a shop that the table is sorted by', (roll, index) => ({ shop_id: Math.floor(index / 20), y: roll.below(2) })],
    [
      'a model that sets most of a price',
      (roll) =>
        ((k) => ({ k: `m${k}`, doors: k % 3, power: k % 17, y: (k % 23) + 2 * roll.normal() }))(roll.below(300)),
    ],
    [
      'a size that the table is sorted by',
      (roll, index) => ({ size: Math.floor(index / 15), y: index / 1000 + roll.normal() }),
    ],
  ])('%s stays a feature', (_, make) => {
    const rows = makeRows(3000, 6, (roll, index) => ({ amount: roll.normal(), ...make(roll, index) }));
    const prepared = prepare({}, rows);
    expect([warned(prepared), prepared.features.length]).toEqual([[], Object.keys(rows[0]).length - 1]);
  });
});

describe('labels and columns as people keep them', () => {
  const table = (label: (roll: Dice, index: number) => unknown, name = 'y') =>
    makeRows(1000, 7, (roll, index) => ({ x: roll.normal(), [name]: label(roll, index) }));
  const mostly = (usual: unknown[], odd: unknown[]) => (roll: Dice, index: number) =>
    roll.pick(index % 10 === 9 ? odd : usual);

  test.each<[unknown[], unknown[], unknown[], number, object?]>([
    [['No', 'Yes'], ['yes', 'N', 'TRUE', 'no.', '0'], ['No', 'Yes'], 1000],
    [['No', 'Yes'], ['NA', '?', 'unknown'], ['No', 'Yes'], 900],
    [['0', '1'], ['n/a'], [0, 1], 900],
    [[0, 1], [99], [0, 1], 900],
    [
      ['Checked out', 'Cancelled'],
      ['cancelled', 'CHECKED-OUT'],
      ['Checked out', 'cancelled'],
      1000,
      { positiveLabel: 'cancelled' },
    ],
  ])('%j with %j are two classes', (usual, odd, classes, rows, definition = {}) => {
    const prepared = prepare(definition, table(mostly(usual, odd)));
    expect([prepared.target.classes, prepared.usableRows.rows, warned(prepared)]).toEqual([
      classes,
      rows,
      ['labelTidied y'],
    ]);
  });

  test.each<[string, string[], Parameters<typeof table>[0], object?]>([
    ['multiclass', ['doubtfulClasses y'], mostly(['Cancelled', 'Stayed'], ['Canceled'])],
    ['multiclass', ['doubtfulClasses y'], mostly(['EU', 'APAC'], ['NA'])],
    ['multiclass', ['doubtfulClasses y'], mostly(['Gold', 'Silver', 'Bronze'], ['gold'])],
    ['multiclass', [], mostly(['No', 'Yes'], ['unknown']), { task: 'multiclass' }],
    ['multiclass', [], mostly(['No', 'Yes'], ['Maybe'])],
    ['multiclass', [], mostly(['A+', 'A', 'A-'], ['Plan A', 'Plan B'])],
    [
      'regression',
      ['wordsAmongNumbers y'],
      (roll, index) => (index % 40 === 9 ? 'on request' : `${round(50 + roll.normal())}`),
    ],
    ['regression', ['taskGuessed y'], (roll) => 1000 + ((7919 * roll.below(15)) % 9000)],
    ['regression', [], (roll) => 199 + 50 * roll.below(15)],
    ['binary', ['rareClass y'], (_, index) => Number(index % 80 === 0)],
    ['multiclass', ['rareClass y'], (roll, index) => (index % 200 ? roll.pick(['a', 'b']) : 'c')],
    ['regression', ['heavyTailedLabel y'], (roll) => Math.exp(1.7 * roll.normal())],
    ['regression', [], (roll) => Math.exp(1.7 * roll.normal()), { estimator: { params: { loss: 'poisson' } } }],
    ['regression', [], (roll) => Math.exp(0.6 * roll.normal())],
  ])('a %s label draws %j (%#)', (task, warnings, label, definition = {}) => {
    const prepared = prepare(definition, table(label));
    expect([prepared.target.task, warned(prepared)]).toEqual([task, warnings]);
  });

  test('numbers that are called codes are classes', () => {
    const prepared = prepare(
      { label: 'faultCode' },
      table((roll) => 100 + roll.below(14), 'faultCode'),
    );
    expect([prepared.target.classes.length, warned(prepared)]).toEqual([14, ['taskGuessed faultCode']]);
  });

  test.each<[string, string, string[], (roll: Dice, index: number) => string]>([
    [
      '"unknown"',
      'number',
      ['wordsAmongNumbers v'],
      (roll, index) => (index % 3 === 1 ? 'unknown' : `${round(roll.normal())}`),
    ],
    [
      'a few words, and decimal commas',
      'number',
      ['wordsAmongNumbers v'],
      (roll, index) => (index % 50 === 9 ? 'refused' : `${roll.below(90)},5`),
    ],
    [
      'a word in many rows',
      'text',
      ['wordsAmongNumbers v'],
      (roll, index) => (index % 4 === 1 ? 'free' : `${roll.below(90)}`),
    ],
    ['few values', 'text', [], (roll, index) => (index % 50 === 9 ? 'never' : `${roll.below(5)}`)],
    [
      'the look of postcodes',
      'text',
      [],
      (roll, index) => (index % 50 === 9 ? 'unknown' : `${10_000 + 37 * roll.below(60)}`),
    ],
  ])('a feature of numbers with %s is read as %s', (_, type, warnings, make) => {
    const prepared = prepare(
      {},
      makeRows(1000, 8, (roll, index) => ({ x: roll.normal(), v: make(roll, index), y: roll.below(2) })),
    );
    expect([prepared.whole.train.columns.get('v')!.type, warned(prepared)]).toEqual([type, warnings]);
  });
});
