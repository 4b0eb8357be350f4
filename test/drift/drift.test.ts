import fc from 'fast-check';
import { seededRandom } from '../../src/common/random.js';
import { buildDriftReference } from '../../src/ml/drift/build-drift-reference.js';
import { DriftCounter } from '../../src/ml/drift/drift-counter.js';
import { type Distribution, driftReferenceSchema } from '../../src/ml/drift/drift-reference.js';
import { measureDrift, splitTally } from '../../src/ml/drift/measure-drift.js';
import type { Cell } from '../../src/ml/table/column-schema.js';
import type { Column } from '../../src/ml/table/table.js';

const random = seededRandom(7);
const draw = <Value>(length: number, value: (index: number) => Value) => Array.from({ length }, (_, at) => value(at));
const between = (least: number, most: number) => least + Math.floor(random() * (most - least + 1));

function columnOf(cells: Cell[]): Column {
  if (!cells.some((cell) => typeof cell === 'string')) {
    return { type: 'number', values: Float64Array.from(cells, (cell) => (cell === null ? NaN : Number(cell))) };
  }
  const dictionary = [...new Set(cells)].filter((cell) => typeof cell === 'string');
  const codes = new Map<Cell, number>(dictionary.map((text, code) => [text, code]));
  return { type: 'text', dictionary, codes: Int32Array.from(cells, (cell) => codes.get(cell) ?? -1) };
}

function referenceOf(cells: Cell[], name = 'x', ignoreDrift?: string[]) {
  return buildDriftReference({
    observed: [{ name, column: columnOf(cells) }],
    scores: Float64Array.of(1),
    ignoreDrift,
  });
}

function tallyOf(reference: ReturnType<typeof referenceOf>, cells: Cell[], prediction = 1) {
  const counter = new DriftCounter(reference);
  const tally = new Float64Array(counter.slots);
  for (const cell of cells) counter.count({ observed: [cell], answer: { prediction } }, tally);
  return [...tally];
}

function driftOf(training: Cell[], live: Cell[]) {
  const reference = referenceOf(training);
  return measureDrift(reference, tallyOf(reference, live)).features[0];
}

function naiveSlot(distribution: Distribution, cell: Cell) {
  if (cell === null) return distribution.counts.length - 1;
  if (distribution.kind === 'number' && Number(cell) < distribution.lowest) return 0;
  const found =
    distribution.kind === 'number'
      ? [-Infinity, ...distribution.edges].findIndex((edge) => Number(cell) <= edge)
      : distribution.groups.findIndex((group) => group.includes(String(cell)));
  return found < 0 ? distribution.counts.length - 2 : found;
}

describe('counting', () => {
  const numbers = fc.oneof(fc.integer({ min: -3, max: 3 }), fc.double({ noNaN: true, noDefaultInfinity: true }));
  const texts = fc.constantFrom('a', 'b', 'c', '__proto__', 'constructor', 'é', 'rare');

  it.each([
    ['numbers', numbers],
    ['categories', texts],
  ])('puts %s where a plain search does', (_, values: fc.Arbitrary<Cell>) => {
    const cells = fc.array(fc.option(values), { maxLength: 300, size: 'max' });
    const property = fc.property(values, cells, cells, (first, training, live) => {
      const reference = driftReferenceSchema.parse(JSON.parse(JSON.stringify(referenceOf([first, ...training]))));
      const { distribution } = reference.features[0];
      const expected = distribution.counts.map((_, slot) =>
        live.filter((cell) => naiveSlot(distribution, cell) === slot),
      );
      expect(splitTally(reference, tallyOf(reference, live))[0]).toEqual(expected.map((found) => found.length));
      expect(distribution.counts.reduce((total, count) => total + count)).toBe(training.length + 1);
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  });
});

describe('the population stability index', () => {
  const split = (a: number, b: number) => [...draw(a, () => 'a'), ...draw(b, () => 'b')];

  it('follows its formula', () => {
    const expected = (0.8 - 0.5) * Math.log(0.8 / 0.5) + (0.2 - 0.5) * Math.log(0.2 / 0.5);
    expect(driftOf(split(5000, 5000), split(800, 200)).psi).toBeCloseTo(expected, 3);
  });

  it('is finite when bins are empty on either side', () => {
    const drift = driftOf(split(500, 500), [...draw(300, () => 'new'), ...draw(300, () => null)]);
    expect(drift).toMatchObject({ drifted: true, missingRate: 0.5, unseenRate: 0.5 });
    expect(drift.psi).toBeLessThan(20);
  });

  it('gives no verdict under 500 records', () => {
    expect(driftOf(split(500, 500), split(499, 0)).drifted).toBe(false);
    expect(driftOf(split(500, 500), split(500, 0)).drifted).toBe(true);
    expect(driftOf(split(500, 500), [])).toMatchObject({ psi: null, drifted: false });
  });

  it('does not ring for a slight shift in a huge sample', () => {
    expect(
      driftOf(
        draw(50_000, random),
        draw(200_000, () => random() ** 1.1),
      ).psi,
    ).toBeLessThan(0.05);
  });

  it.each([30, 200, 1500, 20_000, 1e9])('stays low for 500 records from %d categories', (categories) => {
    for (const skew of [1, 3]) {
      const value = () => `c${Math.floor(categories * random() ** skew)}`;
      expect(driftOf(draw(20_000, value), draw(500, value)).psi).toBeLessThan(0.1);
    }
  });

  it('sees a move among rare categories', () => {
    const training = draw(20_000, () => `c${between(1000, 2500)}`);
    expect(
      driftOf(
        training,
        draw(500, () => `c${between(1000, 1300)}`),
      ),
    ).toMatchObject({ drifted: true, unseenRate: 0 });
  });

  it.each([
    ['a rare small value', () => (random() < 0.04 ? 1 : 2), 1],
    ['a rare large value', () => (random() < 0.04 ? 1 : 0), 1],
    ['below a constant', () => 5, 4],
    ['above a constant', () => 5, 6],
  ])('sees every record move to %s', (_, value, live) => {
    expect(
      driftOf(
        draw(5000, value),
        draw(500, () => live),
      ).drifted,
    ).toBe(true);
  });
});

describe('the overall verdict', () => {
  const months = draw(3000, () => between(1, 12));
  const reference = {
    ...referenceOf(months, 'month'),
    score: referenceOf(draw(1000, random)).features[0].distribution,
  };

  it('excuses the score when only ignored inputs moved', () => {
    const drift = measureDrift(
      reference,
      tallyOf(
        reference,
        draw(600, () => 8),
      ),
    );
    expect(drift).toMatchObject({
      drifted: false,
      features: [{ drifted: true, ignored: true }],
      score: { drifted: true },
    });
  });

  it('rings for the score when no input moved', () => {
    expect(measureDrift(reference, tallyOf(reference, months)).drifted).toBe(true);
  });

  it('lets ignoreDrift replace the calendar inputs', () => {
    expect(referenceOf(months, 'month', []).features[0].ignored).toBe(false);
    expect(referenceOf([1.5, 2], 'price', ['price']).features[0].ignored).toBe(true);
  });
});

describe('calendar inputs', () => {
  const counts = () => Math.floor(-2 * Math.log(random()));
  const oneOf =
    (...values: Cell[]) =>
    () =>
      values[between(0, values.length - 1)];

  it.each<[string, () => Cell, boolean]>([
    ['ArrivalDateWeekNumber', () => between(10, 30), true],
    ['day_of_month', () => between(1, 20), true],
    ['dayofweek', () => between(0, 6), true],
    ['Journey Month', () => between(3, 6), true],
    ['a', () => between(2015, 2017), true],
    ['b', () => between(1, 53), true],
    ['c', oneOf('July', 'August'), true],
    ['d', oneOf('Mon', 'Tue', 'Sun'), true],
    ['e', oneOf('2024-01', '2024-02'), true],
    ['f', oneOf(20240131, 20240201), true],
    ['mes', oneOf('enero', 'febrero'), true],
    ['day_of_year', () => between(40, 300), true],
    ['yr', () => between(15, 17), true],
    ['month_id', () => between(1, 6), true],
    ['Store', () => between(1, 12), false],
    ['Dept', () => between(1, 31), false],
    ['plan_months', () => between(1, 12), false],
    ['tenure_month', () => between(0, 12), false],
    ['rpm', () => between(1995, 2050), false],
    ['calls_day', () => between(0, 200), false],
    ['emp_year', () => between(0, 30), false],
    ['hour_of_day', () => between(0, 23), false],
    ['Time of day', oneOf('am', 'pm'), false],
    ['StaysInWeekNights', counts, false],
    ['DaysInWaitingList', counts, false],
    ['hours_per_week', () => between(10, 50), false],
    ['visits_last_month', () => between(0, 9), false],
    ['MonthlyCharges', () => between(1, 11), false],
    ['sales_month', () => between(100, 900), false],
    ['Country', oneOf('MAR', 'PRT'), false],
    ['rooms', () => Math.min(12, 1 + counts()), false],
  ])('judges %s', (name, value, isCalendar) => {
    expect(referenceOf(draw(3000, value), name).features[0].ignored).toBe(isCalendar);
  });
});
