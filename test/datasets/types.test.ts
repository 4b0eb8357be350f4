import { lines, times, useUploads } from './uploading.js';

const { load, refusal } = useUploads();

const table = (cells: string[], delimiter = ',') =>
  lines(`row${delimiter}x`, ...cells.map((cell, row) => `${row}${delimiter}"${cell}"`));
const column = (cells: string[], options = {}, delimiter = ',') => load(table(cells, delimiter), options);
/** Longer than the sample from which plans are first made. */
const MANY = 25_000;

describe('what stays text', () => {
  it.each([
    ['leading zeros', ['10001', '00501']],
    ['long identifiers', ['1234567890123456789', '1234567890123456788']],
    ['flight numbers', ['6E-2046', '6E-204', '6E-53']],
    ['telephone numbers', ['+4930123456', '+351210000000']],
    ['Namibia', ['PT', 'NA', 'ZA']],
    ['only Namibia', ['NA', 'NA']],
    ['yes and no', ['Yes', 'No']],
    ['versions', ['1.2.10', '1.3.11']],
    ['spans of time', ['10:00-11:00', '09:30-10:15']],
    ['spans of years', ['2011', '2019–']],
    ['grades', ['1', '2-', '3']],
    ['parts with numbers', ['CAD1042', 'CAD1043']],
    ['two currencies', ['$5', '€6', '$7']],
    ['percentages beside bare numbers', ['5%', '6%', '15']],
  ])('%s', async (_, cells) => {
    expect((await column(cells)).values('x')).toEqual(cells);
  });

  it.each(['C536379', '00501', '1234567890123456789'])('numbers with one %s at the very end', async (code) => {
    const dataset = await column([...times(MANY, (row) => `${536000 + row}`), code]);
    expect(dataset).toMatchObject({ types: { x: 'text' }, warnings: [{ code: 'keptAsText', lines: [MANY + 2] }] });
  });
});

it.each(['PAID', 'paid.', 'ｐａｉｄ'])('the category %s is kept apart from paid, with a warning', async (variant) => {
  const dataset = await column([...times(MANY, () => 'paid'), 'open', variant]);
  expect(dataset.warnings).toMatchObject([{ code: 'similarValues', message: expect.stringContaining(`"${variant}"`) }]);
});

describe('numbers', () => {
  it('have NA, NULL and blanks as missing', async () => {
    const dataset = await column(['1', 'NA', '  NULL', '', 'n/a', '3.0']);
    expect(dataset.values('x')).toEqual([1, null, null, null, null, 3]);
    expect(dataset).toMatchObject({ codes: [], columns: [{}, { type: 'number', missing: 4 }] });
  });

  it('take the column at 99%, and give the lines of the rest', async () => {
    const cells = times(200, (row) => ({ 7: 'twelve', 150: '1O5' })[row] ?? `${row}`);
    const { types, warnings, values } = await column(cells);
    expect([types.x, values('x')[7]]).toEqual(['number', null]);
    expect(warnings).toMatchObject([{ code: 'unreadableValues', column: 'x', lines: [9, 152] }]);
    expect(warnings[0].message).toContain('"twelve", "1O5" on lines 9, 152');
    expect(await column(cells.slice(1))).toMatchObject({ types: { x: 'text' }, warnings: [{ lines: [8, 151] }] });
  });

  it('are judged over the whole column, not its start', async () => {
    const early = await column(times(MANY, (row) => (row < 240 ? 'unknown' : `${row}`)));
    expect([early.types.x, early.warnings[0].lines.length]).toEqual(['number', 240]);
    expect((await column(times(MANY, (row) => (row > MANY - 300 ? 'unknown' : `${row}`)))).types.x).toBe('text');
    expect((await column([...times(MANY, () => ''), '4'])).types.x).toBe('number');
  });

  it('report failed calculations and dashes without giving up the type', async () => {
    const dataset = await column(['1', '#DIV/0!', '-', 'inf', '5']);
    expect(dataset).toMatchObject({
      types: { x: 'number' },
      warnings: [{ code: 'unreadableValues', lines: [3, 4, 5] }],
    });
  });

  it('may carry one currency or percent sign, which is stated', async () => {
    const money = await column(['$1,200.50', '-$3', '($4.00)']);
    expect([money.values('x'), money.codes]).toEqual([[1200.5, -3, -4], ['symbolRemoved']]);
    expect((await column(['12.5%', '7%'])).values('x')).toEqual([0.125, 0.07]);
  });

  it.each([
    [
      [' $ 2,310.00 ', ' $ (15.25)', ' $ -   '],
      [2310, -15.25, 0],
    ],
    [
      ['1.200,50 EUR', '3,00- €', '- €', 'EUR 9,-'],
      [1200.5, -3, 0, 9],
    ],
    [
      ['120', '45-', '5-'],
      [120, -45, -5],
    ],
  ])('may be written as accounts do: %j', async (cells, values) => {
    expect((await column(cells)).values('x')).toEqual(values);
  });

  it('do not merge codes without a word, however late the second comes', async () => {
    const rows = [...times(MANY, (row) => `2.${(row % 9) + 1}`), '2.10'].map((cell) => [cell, cell, cell].join());
    const dataset = await load(lines('appVersion,x,price', ...rows));
    expect(dataset).toMatchObject({
      types: { appVersion: 'text', x: 'number', price: 'number' },
      warnings: [{ code: 'keptAsText' }, { code: 'mergedValues', column: 'x', lines: [MANY + 2] }],
    });
  });

  it('say so where a point may part thousands, but not where other numbers rule that out', async () => {
    const dataset = await load(lines('km,depth,weight', '3.897,3.897,0.5', '950,1.204,2', '12.500,7.110,3'));
    expect(dataset.warnings).toMatchObject([{ code: 'ambiguousNumbers', column: 'km' }]);
    expect((await column(['3.897', '12.500'])).codes).toEqual(['ambiguousNumbers']);
  });

  it('say so where a mark could mean decimals or thousands', async () => {
    const guessed = await column(['1,234', '2,500'], {}, ';');
    expect(guessed.values('x')).toEqual([1.234, 2.5]);
    expect(guessed.warnings).toMatchObject([
      { code: 'ambiguousNumbers', message: expect.stringContaining('"decimal"') },
    ]);
    const settled = await column(['1,234', '2,500'], { decimal: '.' }, ';');
    expect([settled.values('x'), settled.codes]).toEqual([[1234, 2500], []]);
  });

  it.each([
    ['tab-separated', lines('x\ty', '3.897\ta', '12.500\tb')],
    ['JSON', '[{"x": "3.897", "y": 0.5}, {"x": "12.500", "y": 2}]'],
  ])('say so too where a %s file has only such points, until the option settles it', async (_kind, file) => {
    const [guessed, settled] = [await load(file), await load(file, { decimal: ',' })];
    expect([guessed.values('x'), guessed.codes]).toEqual([[3.897, 12.5], ['ambiguousNumbers']]);
    expect([settled.values('x'), settled.codes]).toEqual([[3897, 12500], []]);
  });

  it('keep true numbers as they are, whatever the option says', async () => {
    const dataset = await load('[{"x": 3.897}, {"x": 12.250}, {"x": 1.125}]', { decimal: ',' });
    expect([dataset.values('x'), dataset.codes]).toEqual([[3.897, 12.25, 1.125], []]);
  });

  it.each([{}, { decimal: ',' }])('read only the text of a mixed column in its spelling, given %j', async (options) => {
    const dataset = await load('[{"x": 3.897}, {"x": "1.250"}, {"x": "2,5"}, {"x": 0.5}]', options);
    expect([dataset.values('x'), dataset.codes]).toEqual([[3.897, 1250, 2.5, 0.5], []]);
  });

  it('let a late decimal comma settle the thousands points before it', async () => {
    expect((await column([...times(MANY, () => '1.234'), '7,5'], {}, ';')).items[0].x).toBe(1234);
  });

  it('do not take lists for decimal commas beside decimal points', async () => {
    const dataset = await load(lines('price,rooms', '1.5,"1,2"', '2.5,"3,4"'));
    expect([dataset.values('rooms'), dataset.codes]).toEqual([['1,2', '3,4'], ['ambiguousNumbers']]);
  });
});

describe('dates', () => {
  const UNCLEAR = ['01/02/2024', '03/04/2024'];

  it('stay text where day and month cannot be told apart, until the option settles it', async () => {
    const { values, warnings } = await column(UNCLEAR);
    expect(values('x')).toEqual(UNCLEAR);
    expect(warnings).toMatchObject([
      { code: 'ambiguousDates', column: 'x', message: expect.stringContaining('dateFormat') },
    ]);
    expect((await column(UNCLEAR, { dateFormat: 'MM/DD/YYYY' })).values('x')).toEqual(['2024-01-02', '2024-03-04']);
    expect((await refusal(table(UNCLEAR), { types: 'x:date' })).code).toBe('ambiguousDates');
  });

  it('are settled by one late value', async () => {
    const dataset = await column([...times(MANY, () => '01/02/2024'), '01/13/2024']);
    expect([dataset.items[0].x, dataset.codes]).toEqual(['2024-01-02', []]);
  });

  it('follow another column, and say so', async () => {
    const dataset = await load(lines('from,to', '01/02/2024,25/02/2024'));
    expect([dataset.items[0].from, dataset.codes]).toEqual(['2024-02-01', ['ambiguousDates']]);
  });

  it('stay text where the two orders are mixed, or the option does not fit', async () => {
    expect(await column(['25/02/2024', '02/25/2024', '01/02/2024'])).toMatchObject({
      types: { x: 'text' },
      codes: ['keptAsText'],
    });
    expect(await column(['25/02/2024'], { dateFormat: 'MM/dd/yyyy' })).toMatchObject({
      types: { x: 'text' },
      codes: ['keptAsText'],
    });
  });

  it('become timestamps in UTC when any has a time of day', async () => {
    const dataset = await column(['2024-01-31', '2024-01-31T10:00:00+02:00']);
    expect(dataset.values('x')).toEqual(['2024-01-31T00:00:00.000Z', '2024-01-31T08:00:00.000Z']);
    expect((await column([...times(MANY, () => '2024-01-31'), '2024-01-31 10:00'])).types.x).toBe('timestamp');
  });

  it('say how a zone of several meanings was read, and stay text in an unknown one', async () => {
    const dataset = await load(lines('a,b,c', '2024-01-05 10:00 IST,2024-01-05 10:00 JST,2024-01-05 10:00 QQT'));
    expect(dataset).toMatchObject({
      items: [{ a: '2024-01-05T04:30:00.000Z', b: '2024-01-05T01:00:00.000Z', c: '2024-01-05 10:00 QQT' }],
      warnings: [
        { code: 'ambiguousZone', column: 'a' },
        { code: 'keptAsText', column: 'c' },
      ],
    });
  });

  it('may be bare digits, given their format', async () => {
    expect((await column(['01022024', '31122024'], { dateFormat: 'ddMMyyyy' })).values('x')).toEqual([
      '2024-02-01',
      '2024-12-31',
    ]);
  });

  it('may be the serial numbers of a spreadsheet, which are pointed out and read on request', async () => {
    const content = lines('due date,price', '45292,45000', '45328.5,46000');
    expect((await load(content)).warnings).toMatchObject([{ code: 'serialDates', column: 'due date' }]);
    const dataset = await load(content, { types: 'due date:timestamp' });
    expect(dataset.values('due date')).toEqual(['2024-01-01T00:00:00.000Z', '2024-02-06T12:00:00.000Z']);
  });

  it('may be bare digits that start with the year, given just their type', async () => {
    expect((await column(['20240131', '19991201'], { types: 'x:date' })).values('x')).toEqual([
      '2024-01-31',
      '1999-12-01',
    ]);
  });

  it('are told from times', async () => {
    expect((await column(['9:05', '22:20:30'])).values('x')).toEqual(['09:05:00', '22:20:30']);
  });
});

describe('options', () => {
  it('types overrides what would be detected, and still reports what is lost', async () => {
    const content = lines('zip,n,ok', '10001,007,yes', '10002,many,no');
    const dataset = await load(content, { types: '{"zip": "text", "n": "number", "ok": "boolean"}' });
    expect(dataset.items).toEqual([
      { zip: '10001', n: 7, ok: true },
      { zip: '10002', n: null, ok: false },
    ]);
    expect(dataset.warnings).toMatchObject([{ column: 'n', lines: [3] }]);
    expect((await refusal(content, { types: 'ok:date' })).code).toBe('typeMismatch');
    expect((await refusal(content, { types: 'zap:text' })).detail).toContain('Did you mean "zip"?');
  });

  it.each(['-999,unknown', '[-999, "unknown"]', ['-999', 'unknown']])('nullValues may be %j', async (nullValues) => {
    expect((await column(['-999.0', 'unknown', 'NULL', '4'], { nullValues })).values('x')).toEqual([
      null,
      null,
      null,
      4,
    ]);
  });

  it.each([
    { delimiter: ';;' },
    { encoding: 'klingon' },
    { decimal: 'x' },
    { dateFormat: 'soon' },
    { header: 'maybe' },
    { skip: -1 },
    { skip: 50 },
    { types: '{' },
    { types: 'x:integer' },
    { nullValues: '[{}]' },
    { delimeter: ';' },
    { name: 'a b' },
  ])('%j is refused', async (options) => {
    expect((await refusal(table(['1']), options)).code).toMatch(/^invalid(Option|Request|DateFormat)$/);
  });
});
