import { zipSync } from 'fflate';
import iconv from 'iconv-lite';
import { gzipSync } from 'node:zlib';
import { lines, times, useUploads } from './uploading.js';

const { load, refusal } = useUploads();

const HEADER = ['guest', 'nights', 'price', 'arrival', 'paid'];
const ROWS = [
  ['José Müller', '2', '1234.5', '2024-01-31', 'true'],
  ['Ana €', '10', '80', '2024-02-01', 'false'],
  ['Li', '', '99.25', '2024-12-13', 'true'],
  ['Omar', '1', '20000', '2024-03-04', 'false'],
];
const ITEMS = ROWS.map(([guest, nights, price, arrival, paid]) => {
  return { guest, nights: nights ? Number(nights) : null, price: Number(price), arrival, paid: paid === 'true' };
});

const written = (delimiter = ',', spell: (cell: string, column: number) => string = (cell) => cell) =>
  [HEADER, ...ROWS.map((row) => row.map(spell))].map((row) => row.join(delimiter));
const CLEAN = lines(...written());
const [HEAD, ...BODY] = written();
const respelled = (column: number, spell: (cell: string) => string, delimiter = ',') =>
  lines(...written(delimiter, (cell, index) => (index === column ? spell(cell) : cell)));
const prices = (locale: string) => respelled(2, (cell) => Number(cell).toLocaleString(locale), ';');
const dates = (pattern: string) => respelled(3, (cell) => cell.replace(/(\d+)-(\d+)-(\d+)/, pattern));

describe('a form gives the clean table', () => {
  it.each<[string, string | Buffer, object]>([
    ['clean', CLEAN, { format: 'csv', encoding: 'utf-8', delimiter: ',', decimal: '.', header: true, headerLine: 1 }],
    ['byte-order mark', `\ufeff${CLEAN}`, {}],
    ['byte-order mark before a quote', `\ufeff"${CLEAN.replace(',', '",')}`, {}],
    ['UTF-16LE', iconv.encode(CLEAN, 'utf-16le', { addBOM: true }), { encoding: 'utf-16le' }],
    ['UTF-16BE', iconv.encode(CLEAN, 'utf-16be', { addBOM: true }), { encoding: 'utf-16be' }],
    ['UTF-16BE without a mark', iconv.encode(CLEAN, 'utf-16be'), { encoding: 'utf-16be' }],
    ['Windows-1252', iconv.encode(CLEAN, 'windows-1252'), { encoding: 'windows-1252' }],
    ['decomposed accents and no-break spaces', CLEAN.normalize('NFD').replaceAll(' ', '\u00a0'), {}],
    ['gzip', gzipSync(CLEAN), { compression: 'gzip' }],
    [
      'zip',
      Buffer.from(zipSync({ 'a/b.csv': Buffer.from(CLEAN), '__MACOSX/._b.csv': Buffer.from('x') })),
      { compression: 'zip' },
    ],
    ['tabs', lines(...written('\t')), { format: 'tsv' }],
    ['pipes', lines(...written('|')), { delimiter: '|' }],
    ['decimal commas and thousands points', prices('de'), { delimiter: ';', decimal: ',' }],
    ['thousands spaces', prices('fr'), { decimal: ',' }],
    ['thousands commas', prices('en'), { decimal: '.' }],
    ['CRLF', CLEAN.replaceAll('\n', '\r\n'), {}],
    ['CR', CLEAN.replaceAll('\n', '\r'), {}],
    ['mixed line ends, and none at the end', CLEAN.replace('\n', '\r\n').trimEnd(), {}],
    ['padding and quotes', lines(...written(' ,  ', (cell) => `"${cell} "`)), {}],
    ['trailing empty columns', lines(...written().map((line) => `${line},,`)), {}],
    ['a trailing delimiter on rows only', lines(HEAD, ...BODY.map((line) => `${line},`)), {}],
    ['an index column', lines(`,${HEAD}`, ...BODY.map((line, row) => `${7 - row},${line}`)), {}],
    ["R's row names", lines(HEAD, ...BODY.map((line, row) => `"${row + 1}",${line}`)), {}],
    ['booleans in any case', CLEAN.replace('true', 'TRUE').replace('false', 'False'), {}],
    ['day first', dates('$3/$2/$1'), { dateFormat: 'dd/MM/yyyy' }],
    ['month first', dates('$2/$3/$1'), { dateFormat: 'MM/dd/yyyy' }],
    ['dotted dates', dates('$3.$2.$1'), {}],
  ])('%s', async (_, content, detected) => {
    expect(await load(content)).toMatchObject({ items: ITEMS, detected, skipped: [] });
  });

  it.each<[string, string[], [number, number, string][]]>([
    ['sep=', ['sep=;', ...written(';')], [[1, 1, 'aboveHeader']]],
    [
      'a title',
      ['Bookings', '', HEAD, ...BODY],
      [
        [1, 1, 'aboveHeader'],
        [2, 2, 'empty'],
      ],
    ],
    ['a padded title', ['Bookings,,,,', 'Made on,2024-05-01,,,', HEAD, ...BODY], [[1, 2, 'aboveHeader']]],
    ['group names', ['Who,Stay,Stay,Stay,Money', HEAD, ...BODY], [[1, 1, 'aboveHeader']]],
    ['units', [HEAD, ',days,EUR,,', ...BODY], [[2, 2, 'units']]],
    ['empty rows', [HEAD, BODY[0], '', ' ', ',,,,', ...BODY.slice(1), '', ''], [[3, 5, 'empty']]],
    ['dashes for units', [HEAD, ',-,-,,', ...BODY], [[2, 2, 'units']]],
    ['a repeated header', [HEAD, ...BODY.slice(0, 2), HEAD, ...BODY.slice(2)], [[4, 4, 'repeatedHeader']]],
    [
      'totals and a note',
      [HEAD, ...BODY, 'Total,13,21413.75,,', 'Made by the front desk'],
      [
        [6, 6, 'totals'],
        [7, 7, 'note'],
      ],
    ],
    ['totals and means', [HEAD, ...BODY, 'Total of 4,,21413.75,,', 'Average,,5353.44,,'], [[6, 7, 'totals']]],
    ['totals without a label', [HEAD, ...BODY, ',13,21413.75,,'], [[6, 6, 'totals']]],
    [
      'a code fence',
      ['```csv', HEAD, ...BODY, '```'],
      [
        [1, 1, 'aboveHeader'],
        [7, 7, 'note'],
      ],
    ],
  ])('%s, with the skipped lines stated', async (_, texts, skipped) => {
    const dataset = await load(lines(...texts));
    expect(dataset.items).toEqual(ITEMS);
    expect(dataset.skipped).toEqual(skipped.map(([from, to, reason]) => ({ from, to, reason })));
    expect(dataset.codes).toContain('skippedRows');
  });
});

describe('encodings', () => {
  it.each([
    ['gbk', ['北京', '上海', '广州', '深圳']],
    ['gbk', ['男', '女']],
    ['gbk', ['安静', '白菜']],
    ['gbk', ['LIS → OPO']],
    ['windows-1251', ['Анна Белова']],
    ['windows-1251', ['Москва', 'Казань', 'Тверь']],
    ['shift_jis', ['東京タワー', '大阪', 'さっぽろ']],
    ['euc-kr', ['서울특별시', '부산', '대구', '인천']],
    ['windows-1252', ['São Paulo', 'Besançon', '“Größe”']],
  ])('recognises %s from %j, and says that it guessed', async (encoding, cities) => {
    const dataset = await load(iconv.encode(lines('city,n', ...cities.map((city) => `${city},1`)), encoding));
    expect(dataset.values('city')).toEqual(cities);
    expect(dataset).toMatchObject({ detected: { encoding }, codes: ['encodingGuessed'] });
  });

  it('takes the option', async () => {
    const dataset = await load(iconv.encode('city\nŁódź\n', 'windows-1250'), { encoding: 'windows-1250' });
    expect(dataset).toMatchObject({ items: [{ city: 'Łódź' }], codes: [] });
  });

  it('finds a foreign letter far into a file', async () => {
    const dataset = await load(
      iconv.encode(lines('a,b', ...times(9000, (row) => `${row},plain text`), '1,café'), 'latin1'),
    );
    expect(dataset.items.at(-1).b).toBe('café');
  });

  it('names the line of a stray byte in UTF-8', async () => {
    const content = Buffer.concat([Buffer.from('name\nZoë\nJosé\n'), Buffer.from('Ren\xe9e\n', 'latin1')]);
    expect(await refusal(content)).toMatchObject({
      code: 'invalidEncoding',
      detail: expect.stringContaining('Line 4'),
    });
  });
});

describe('headers', () => {
  it('keeps any name, tells repeats apart and names the nameless', async () => {
    const dataset = await load(lines('id,ID,id,,"a, [b]",__proto__,价格,file_row_number,"q""\'"', '1,2,3,4,5,6,7,8,9'));
    const names = ['id', 'ID', 'id_2', 'column4', 'a, [b]', '__proto__', '价格', 'file_row_number', 'q"\''];
    expect(Object.entries(dataset.items[0])).toEqual(names.map((name, index) => [name, index + 1]));
    expect(dataset.codes).toEqual(['duplicateColumn', 'unnamedColumn']);
  });

  it('loses no row of a file without one', async () => {
    const dataset = await load(lines(...BODY));
    expect(dataset).toMatchObject({ rows: 4, codes: ['noHeader'], detected: { header: false } });
    expect((await load('a,b\nc,d\n', { header: false })).values('column2')).toEqual(['b', 'd']);
  });

  it('takes years for names', async () => {
    expect((await load(lines('land,2023,2024', 'PT,5,6', 'ES,7,8'))).values('2024')).toEqual([6, 8]);
  });

  it('starts where skip says', async () => {
    const dataset = await load(lines('a,b', '"1,2', 'x,y', '3,4'), { skip: 2 });
    expect(dataset).toMatchObject({
      items: [{ x: 3, y: 4 }],
      skipped: [{ from: 1, to: 2 }],
      detected: { headerLine: 3 },
    });
  });

  it('reads a single column, even of decimal commas', async () => {
    expect((await load(lines('price', '1,5', '2', '3,25'))).values('price')).toEqual([1.5, 2, 3.25]);
  });
});

describe('rows that only look odd are kept', () => {
  it.each([
    ['Total as a usual value', ['brand,litres', 'Shell,4', 'Total,5', 'Esso,6', 'Total,7']],
    ['a sparse last row', ['name,age,city', 'Ana,4,Porto', 'Li,5,Faro', 'Omar Haddad,,']],
    ['a sparse first row', ['name,age,city', 'Ana,,', 'Li,5,Faro', 'Omar,6,Beja']],
    ['a slip in the first row', ['name,age', 'Ana,four', 'Li,5', 'Omar,6', 'Bo,7']],
    ['Average as a grade', ['grade,n', 'Good,4', 'Poor,5', 'Fair,6', 'Average,9']],
    ['a quote inside a value', ['part,n', '5" nail,1', '6" nail,2']],
  ])('%s', async (_, texts) => {
    expect(await load(lines(...texts))).toMatchObject({ rows: texts.length - 1, skipped: [] });
  });

  it('keeps quotes that do not pair up in a tab-separated file', async () => {
    const dataset = await load(lines('said\tn', '"Hello" she said\t1', '"Bye\t2'));
    expect(dataset.values('said')).toEqual(['"Hello" she said', '"Bye']);
  });
});

describe.each([
  ['small', 20],
  ['large', 9000],
])('in a %s file', (_, count) => {
  const [header, first, ...rest] = [
    'id,amount,note',
    '0,0,"two\r\nlines"',
    ...times(count, (row) => `${row},${row}.5,`),
  ];
  const withRow = (row: string) => lines(header, first, ...rest.slice(0, -15), row, ...rest.slice(-15));
  const line = count - 11;

  it.each([
    ['a short row', '1,2', 'raggedRow'],
    ['a long row', '1,2,3,4', 'raggedRow'],
    ['a long row that ends in an empty field', '1,2,3,', 'raggedRow'],
    ['a quote that is never closed', '1,2,"oops', 'badQuote'],
    ['a quote that swallows a row', '1,2,"oops\n3,4,5" nail', 'badQuote'],
  ])('%s is refused with its line', async (_, row, code) => {
    expect(await refusal(withRow(row))).toMatchObject({ code, detail: expect.stringMatching(`ine ${line}\\b`) });
  });

  it('a cut-off end is refused with its line', async () => {
    const { detail } = await refusal(lines(header, first, ...rest) + '77');
    expect(detail).toMatch(new RegExp(`Line ${count + 4} .* cut off`));
  });

  it.each([
    ['', 'empty'],
    [',,', 'empty'],
    [header, 'repeatedHeader'],
  ])('the row %j is skipped and stated', async (row, reason) => {
    expect(await load(withRow(row))).toMatchObject({ rows: count + 1, skipped: [{ from: line, to: line, reason }] });
  });

  it('totals are skipped and stated', async () => {
    const dataset = await load(lines(header, first, ...rest, 'Total,99,'));
    expect(dataset).toMatchObject({ rows: count + 1, types: { id: 'number' }, skipped: [{ from: count + 4 }] });
    expect(dataset.items[0].note).toBe('two\nlines');
  });
});
