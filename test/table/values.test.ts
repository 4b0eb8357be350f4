import fc from 'fast-check';
import { parseSeconds } from '../../src/ml/stages/duration.js';
import { COLUMN_TYPES, type ColumnType, type ValueFormat } from '../../src/ml/table/column-schema.js';
import { compileDateFormat } from '../../src/ml/table/date-format.js';
import type { DecimalMark } from '../../src/ml/table/numbers.js';
import { cellToJson, UNREADABLE, valueReader } from '../../src/ml/table/values.js';

function read(type: ColumnType, raw: unknown, format?: ValueFormat) {
  const cell = valueReader(type, format)(raw);
  return cell === UNREADABLE ? 'unreadable' : cellToJson(type, cell);
}

describe('numbers', () => {
  it.each([
    ['3', 3],
    ['3.0', 3],
    ['  -2.5 ', -2.5],
    ['.5', 0.5],
    ['+7', 7],
    ['1e-3', 0.001],
    ['1.5E+3', 1500],
    ['-0', 0],
    ['1,234.5', 1234.5],
    ['1 234', 1234],
    ["1'234'567", 1234567],
    ['12,34,567', 1234567],
    ['１２３', 123],
    ['−4', -4],
    ['(12.50)', -12.5],
    ['12.50-', -12.5],
    ['1200-', -1200],
    ['( 7 )', -7],
    ['1,200.00 CR', -1200],
    ['80.00DR', 80],
    ['12.-', 12],
  ])('reads %j as %d', (text, value) => expect(read('number', text)).toBe(value));

  it.each([
    '12,5',
    '1,23',
    '1,234,5',
    '0x10',
    '1_000',
    '12abc',
    '6E-2046',
    '1e999',
    'Infinity',
    '$5',
    '5%',
    '1 2',
    '--5',
    '()',
    '(5',
    '-5-',
    '- 5',
    '5 CR',
    true,
    {},
    [3],
  ])('cannot read %j', (raw) => expect(read('number', raw)).toBe('unreadable'));

  it.each<[string, ValueFormat, number | string]>([
    ['$ (1,045.10)', { symbol: '$' }, -1045.1],
    ['$ -', { symbol: '$' }, 0],
    ['USD 7', { symbol: '$' }, 7],
    ['$7.25 USD', { symbol: '$' }, 7.25],
    ['$7.25 CAD', { symbol: '$' }, 'unreadable'],
    ['- €', { symbol: '€', decimal: ',' }, 0],
    ['(3,50) €', { symbol: '€', decimal: ',' }, -3.5],
    ['1.200,50- EUR', { symbol: '€', decimal: ',' }, -1200.5],
    ['EUR-3,50', { symbol: '€', decimal: ',' }, -3.5],
    ['1 299,- Kč', { symbol: 'Kč', decimal: ',' }, 1299],
    ["Fr. 1'250.–", { symbol: 'CHF' }, 1250],
    ['1,500円', { symbol: '¥' }, 1500],
    ['￥1,500', { symbol: '￥' }, 1500],
    ['CAD1042', { symbol: 'CAD' }, 'unreadable'],
    ['(2.5%)', { symbol: '%' }, -0.025],
  ])('reads the amount %j in the format %j', (text, format, value) => expect(read('number', text, format)).toBe(value));

  it('reads the spelling of the training file, and a decimal point too', () => {
    const values = ['1.234,5', '1\u00a0234,5', '1.234', '12.5', 1.234].map((raw) =>
      read('number', raw, { decimal: ',' }),
    );
    expect(values).toEqual([1234.5, 1234.5, 1234, 12.5, 1.234]);
    expect(['-$1,200', '$-3', '7'].map((raw) => read('number', raw, { symbol: '$' }))).toEqual([-1200, -3, 7]);
    expect(['7.1%', '0.071'].map((raw) => read('number', raw, { symbol: '%' }))).toEqual([0.071, 0.071]);
    expect([true, 'False'].map((raw) => read('number', raw, { booleans: true }))).toEqual([1, 0]);
  });
});

describe('missing values', () => {
  it.each(COLUMN_TYPES)('are blank or NULL in a %s column', (type) => {
    expect([null, undefined, '', '  ', '   NULL'].map((raw) => read(type, raw))).toEqual(Array(5).fill(null));
  });

  it('include NA among numbers but not among texts', () => {
    expect(['NA', 'n/a', 'NaN', 'None'].map((raw) => read('number', raw))).toEqual([null, null, null, null]);
    expect(['NA', 'None', 'Null'].map((raw) => read('text', raw))).toEqual(['NA', 'None', 'Null']);
  });

  it('include the given ones, however a number is spelled', () => {
    expect([-999, '-999.0', 'x', 5].map((raw) => read('number', raw, { nullValues: ['-999', 'x'] }))).toEqual([
      null,
      null,
      null,
      5,
    ]);
  });
});

describe('text', () => {
  it('has one spelling for what looks the same', () => {
    const spellings = [' Zoë B\t', 'Zoe\u0308 B', '\ufeffZoë\u00a0B\0'];
    expect(spellings.map((raw) => read('text', raw))).toEqual(['Zoë B', 'Zoë B', 'Zoë B']);
    expect([9, true].map((raw) => read('text', raw))).toEqual(['9', 'true']);
  });
});

describe('dates and times', () => {
  it.each([
    '2024-01-31',
    '2024/1/31',
    '31.01.2024',
    '31 Jan 2024',
    '31-JAN-24',
    'January 31st, 2024',
    'Wed, 31 Jan 2024',
    '31JAN2024',
    '31jan24',
    '2024年1月31日',
    '2024-01-31T23:30:00-05:00',
  ])('reads %j as a date', (text) => expect(read('date', text)).toBe('2024-01-31'));

  it.each([
    '2024-01-31 16:05',
    '2024-01-31T16:05:00Z',
    '2024-01-31T18:05:00+02',
    '2024-01-31 21:35:00.000000+05:30',
    'Jan 31, 2024 4:05 PM',
    '2024-01-31 16:05:00 UTC',
    '2024-01-31 08:05 PST',
    '2024-01-31 11:05 -0500',
    '2024-01-31 19:05 GMT+3',
    '31 Jan 2024 5:05 PM CET',
    '2024-01-31 11:05 ET',
    '2024-02-01 03:05:00 Australia/Sydney',
    '2024-01-31T17:05+01:00[Europe/Paris]',
    '2024-01-31 11:05:00 -0500 EST',
    'Wed Jan 31 2024 17:05:00 GMT+0100 (Central European Standard Time)',
    'Wed Jan 31 11:05:00 EST 2024',
    '31JAN24:16:05:00.000',
    '31-JAN-24 04.05.00.000000 PM',
    '31-JAN-2024 08.05.00.000000000 AM US/PACIFIC',
    '2024-01-31-16.05.00.000000',
    'Jan 31 2024  4:05:00:000PM',
    '31/Jan/2024:09:05:00 -0700',
  ])('reads %j as a timestamp', (text) => expect(read('timestamp', text)).toBe('2024-01-31T16:05:00.000Z'));

  it('follows the summer time of a region, and knows no made-up one', () => {
    const local = ['2024-07-01 12:00', '2024-03-31 02:30', '2024-03-31 03:30', '2024-10-27 02:30', '2024-10-27 03:30'];
    expect(local.map((text) => String(read('timestamp', `${text} Europe/Berlin`)).slice(11, 16))).toEqual([
      '10:00',
      '01:30',
      '01:30',
      '00:30',
      '02:30',
    ]);
    expect(read('timestamp', '2024-07-01 12:00 Europe/Atlantis')).toBe('unreadable');
  });

  it.each([
    ['mm:ss', '03:25', '00:03:25'],
    ['MM:SS', '75:30', '01:15:30'],
    ['m:ss.SS', '1:02.50', '00:01:02.500'],
    ['%M:%S', '12:05', '00:12:05'],
  ])('with the format %s reads %j as minutes and seconds', (dateFormat, raw, time) => {
    expect(read('time', raw, { dateFormat })).toBe(time);
  });

  it('reads times of day', () => {
    const times = ['9:05', '12:00 AM', '12:30 pm', '3 PM', '23:59:59.25', '24:00', '9:60'].map((raw) =>
      read('time', raw),
    );
    expect(times).toEqual(['09:05:00', '00:00:00', '12:30:00', '15:00:00', '23:59:59.250', 'unreadable', 'unreadable']);
  });

  it.each(['2023-02-29', '2024-13-01', '2024-04-31', '01/02/2024', '1.2.10', '20240131', '31 Foo 2024'])(
    'makes no guess at %j',
    (text) => expect(read('date', text)).toBe('unreadable'),
  );

  it.each([
    ['dd/MM/yyyy', '1/2/2024'],
    ['DD/MM/YYYY', '01-02-2024'],
    ['mm/dd/yyyy', '02/01/24'],
    ['%d.%m.%Y', '01.02.2024'],
    ['yyyyMMdd', 20240201],
    ['RR-MON-DD HH24:MI:SS.FF3', '24-FEB-01 17:11:12.123'],
    ['yy/MM/dd', '24/02/01'],
    ['MM/dd/yyyy', '2024-02-01'],
    ["dd 'de' MMM yyyy HH:MM", '01 de Feb 2024 10:11'],
  ])('with the format %s reads %j', (dateFormat, raw) => expect(read('date', raw, { dateFormat })).toBe('2024-02-01'));

  it.each(['banana', 'dd/dd/yyyy', '//', 'd'.repeat(100)])('refuses the format %j', (format) => {
    expect(() => compileDateFormat(format)).toThrow(/date format/);
  });
});

describe('durations', () => {
  it.each<[string, DecimalMark | undefined, number | undefined]>([
    ['2,400 s', '.', 2400],
    ['2,400 s', ',', 2.4],
    ['2.400 s', ',', 2400],
    ['1,5 min', '.', 90],
    ['1 200,5 s', '.', 1200.5],
    ['PT2,400S', '.', 2.4],
    ['0:00:02.400', ',', 2.4],
    ['1,2,3 s', '.', undefined],
    // The steps of earlier models name no mark.
    ['2,400 s', undefined, 2.4],
    ['2.400 s', undefined, 2.4],
  ])('reads %j with the decimal mark %j', (text, decimal, seconds) =>
    expect(parseSeconds(text, decimal)).toBe(seconds),
  );
});

describe('under fuzzing', () => {
  const pieces = [
    ...'0123456789012.,-+/: eETZ%$()\0',
    '2024',
    '12',
    '31',
    'Jan',
    'PM',
    '9999',
    '\u00a0',
    '\u0301',
    '\ud800',
  ];
  const nearlyValues = fc.array(fc.constantFrom(...pieces), { maxLength: 12 }).map((parts) => parts.join(''));
  const anything = fc.oneof(nearlyValues, nearlyValues, fc.string({ unit: 'binary' }), fc.double(), fc.jsonValue());
  const formats = fc.constantFrom<ValueFormat>({}, { decimal: ',' }, { symbol: '%' }, { dateFormat: 'MM/dd/yyyy' });

  it('a reader gives a cell that reads back from its JSON, or says that it cannot', () => {
    const property = fc.property(fc.constantFrom(...COLUMN_TYPES), formats, anything, (type, format, raw) => {
      const reader = valueReader(type, format);
      const cell = reader(raw);
      if (cell === UNREADABLE || cell === null) return;
      expect(type === 'text' ? typeof cell === 'string' : Number.isFinite(cell)).toBe(true);
      expect(reader(JSON.parse(JSON.stringify(cellToJson(type, cell))))).toBe(cell);
    });
    fc.assert(property, { seed: 1, numRuns: 10_000 });
  });

  it('every double and every instant survives being written out', () => {
    const doubles = fc.double({ noNaN: true, noDefaultInfinity: true });
    fc.assert(
      fc.property(doubles, (value) => read('number', String(value)) === value),
      { seed: 2, numRuns: 2000 },
    );
    const instants = fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });
    const survives = (date: Date) => valueReader('timestamp')(date.toISOString()) === date.getTime();
    fc.assert(fc.property(instants, survives), { seed: 3, numRuns: 2000 });
  });

  it('any date format is compiled or refused', () => {
    const formatPieces = fc.array(fc.constantFrom(..."dMyHms%aZ/-.'([\\*", 'yyyy', '%d'), { maxLength: 8 });
    const property = fc.property(formatPieces, nearlyValues, (parts, text) => {
      try {
        compileDateFormat(parts.join('')).read(text);
      } catch (error: any) {
        expect(error.code).toBe('invalidDateFormat');
      }
    });
    fc.assert(property, { seed: 5, numRuns: 3000 });
  });
});
