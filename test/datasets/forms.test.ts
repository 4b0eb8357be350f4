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
const aligned = (pad: (cell: string) => string) => lines(...[HEADER, ...ROWS].map((row) => row.map(pad).join('')));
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
    ['single spaces', lines(...written(' ', (cell) => (cell.includes(' ') ? `"${cell}"` : cell))), { delimiter: ' ' }],
    ['columns aligned to the left', aligned((cell) => cell.padEnd(13)), { delimiter: ' ' }],
    ['columns aligned to the right', aligned((cell) => cell.padStart(12)), { delimiter: ' ' }],
    [
      'cells written as formulas',
      lines(...written(',', (cell, column) => (column % 2 ? `="${cell}"` : `"=""${cell}"""`))),
      {},
    ],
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
    ['a total on top', [HEAD, 'Total,13,21413.75,,', ...BODY], [[2, 2, 'totals']]],
    [
      'subtotals below their rows',
      [
        HEAD,
        ...BODY.slice(0, 2),
        'Direct total,12,"$1,314.50",,',
        ...BODY.slice(2),
        'Agency total,1,20099.25,,',
        'Total,13,21413.75,,',
      ],
      [
        [4, 4, 'totals'],
        [7, 8, 'totals'],
      ],
    ],
    [
      'subtotals above their rows',
      [HEAD, 'Summe A,2,1234.5,,', BODY[0], 'Summe B,11,20179.25,,', ...BODY.slice(1)],
      [
        [2, 2, 'totals'],
        [4, 4, 'totals'],
      ],
    ],
    [
      'subtotals without labels',
      [HEAD, ...BODY.slice(0, 2), ',12,1314.5,,', ...BODY.slice(2), ',1,20099.25,,'],
      [
        [4, 4, 'totals'],
        [7, 7, 'totals'],
      ],
    ],
    [
      'a note wider than the table',
      [HEAD, ...BODY, 'Note: no tax, tips, meals, drinks, parking, or pets'],
      [[6, 6, 'note']],
    ],
    ['a note between rows', [HEAD, BODY[0], 'Source: old system,,,,', ...BODY.slice(1)], [[3, 3, 'note']]],
    [
      'a long legend',
      [HEAD, ...BODY, 'Legend,,,,', ...times(14, (code) => `${code},Room type ${code},,,`)],
      [[6, 20, 'note']],
    ],
    [
      'a legend without a heading',
      [HEAD, ...BODY, '', 'true,settled', 'false,open'],
      [
        [6, 6, 'empty'],
        [7, 8, 'note'],
      ],
    ],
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
    ['euc-kr', ['남', '여']],
    ['euc-kr', ['박지훈', '최민서']],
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

  it.each([
    ['merged cells', ['Site,Rooms,,Income,', ',Plan,Actual,Plan,Actual'], []],
    ['a title and groups', ['Budget,,,,', ',Rooms,,Income,', 'Site,Plan,Actual,Plan,Actual'], ['skippedRows']],
    ["pandas' levels", [',Rooms,Rooms,Income,Income', ',Plan,Actual,Plan,Actual', 'Site,,,,'], []],
  ])('joins the rows of a header with %s', async (_, header, codes) => {
    const dataset = await load(lines(...header, 'Faro,1,2,3,4', 'Beja,5,6,7,8', 'Tomar,9,8,7,6'));
    const first = { Site: 'Faro', 'Rooms Plan': 1, 'Rooms Actual': 2, 'Income Plan': 3, 'Income Actual': 4 };
    expect([dataset.rows, dataset.items[0], dataset.codes]).toEqual([3, first, codes]);
  });

  it('takes a second row of years for names, unless the option says that one row is all', async () => {
    const content = lines('Site,Rooms,', ',2019,2020', 'Faro,1,2', 'Beja,5,6', 'Tomar,9,8');
    expect(await load(content)).toMatchObject({ types: { 'Rooms 2020': 'number' }, rows: 3, codes: ['headerGuessed'] });
    expect((await load(content, { header: true })).rows).toBe(4);
  });

  it('follows a joined file whose columns come in another order, and refuses one with other columns', async () => {
    const reversed = [HEADER, ...ROWS.slice(2)].map((row) => row.toReversed().join().replace('paid', 'Paid'));
    const dataset = await load(lines(HEAD, ...BODY.slice(0, 2), ...reversed));
    expect([dataset.items, dataset.codes]).toEqual([ITEMS, ['skippedRows', 'reorderedColumns']]);
    const other = lines(HEAD, ...BODY, 'nights,guest,price,arrival,room', '2,Bo,5,2024-01-01,B');
    expect(await refusal(other)).toMatchObject({ code: 'columnsDiffer', detail: expect.stringContaining('Line 6') });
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

describe('spaces', () => {
  it('part a printed report, with its title, rule and count', async () => {
    const report = ['Open items', '', 'NAME       DUE ON               SUM', '---------- ---------------- ---------'];
    const rows = [
      'Lee, Ann   2024-01-05 10:00  1,200.50',
      'Bo         2024-01-06 11:30',
      'Cy Young   2024-01-07 09:00      7.00',
    ];
    const dataset = await load(
      lines(...report.map((line) => line.replace(' SUM', '   SUM')), ...rows, '', '(3 rows affected)'),
    );
    expect(dataset.items[0]).toEqual({ NAME: 'Lee, Ann', 'DUE ON': '2024-01-05T10:00:00.000Z', SUM: 1200.5 });
    expect(dataset.values('SUM')).toEqual([1200.5, null, 7]);
  });

  it('part numbers without a header, in runs of any length', async () => {
    expect((await load(lines('1  2,5 3', ' 40 5,5   6', '7 8,25 9'))).values('column2')).toEqual([2.5, 5.5, 8.25]);
  });

  it.each([
    ['full name', 'Ann Lee', 'Bo Ek'],
    ['start time', '2024-01-05 10:00', '2024-01-06 10:00'],
    ['address', '12 Main Street', '3 Elm Way'],
  ])('do not part the one column %j', async (...texts) => {
    expect(await load(lines(...texts))).toMatchObject({ columns: [{ name: texts[0] }], rows: 2, codes: [] });
  });

  it('are a guess where each line could be a phrase', async () => {
    const content = lines('phone model', 'Pixel 7', 'Galaxy 9');
    expect(await load(content)).toMatchObject({ types: { model: 'number' }, codes: ['delimiterGuessed'] });
    expect(await load(content, { delimiter: ',' })).toMatchObject({ types: { 'phone model': 'text' }, codes: [] });
  });
});

describe('rows that only look odd are kept', () => {
  it.each([
    ['Total as a usual value', ['brand,litres', 'Shell,4', 'Total,5', 'Esso,6', 'Total,7']],
    ['Total as a brand that once equals the row above', ['brand,litres', 'Shell,4', 'Total,4', 'Esso,6', 'Esso,7']],
    ['Total in a name', ['film,by,year', 'Total Recall,Paul,1990', 'Heat,Michael,1995', 'Sum of Us,,1994', 'Up,,2009']],
    ["the columns' names as values", ['A,B,C', 'B,A,C', 'C,B,A', 'A,C,B', 'B,C,A']],
    ['a first row of gaps below a nameless column', ['id,,n', 'a,NA,?', 'b,1,2', 'c,3,4', 'd,5,6']],
    ['Notes as a value', ['kind,site,n', 'Mail,a,1', 'Chat,b,2', 'Notes,c,']],
    ['a sparse last row', ['name,age,city', 'Ana,4,Porto', 'Li,5,Faro', 'Omar Haddad,,']],
    ['a sparse first row', ['name,age,city', 'Ana,,', 'Li,5,Faro', 'Omar,6,Beja']],
    ['a slip in the first row', ['name,age', 'Ana,four', 'Li,5', 'Omar,6', 'Bo,7']],
    ['Average as a grade', ['grade,n', 'Good,4', 'Poor,5', 'Fair,6', 'Average,9']],
    ['a quote inside a value', ['part,n', '5" nail,1', '6" nail,2']],
  ])('%s', async (_, texts) => {
    expect(await load(lines(...texts))).toMatchObject({ rows: texts.length - 1, skipped: [] });
  });

  it('subtotals that do not add up, with a warning', async () => {
    const dataset = await load(lines('area,shop,n', 'East,a,1', 'East,b,2', 'East Total,,7', 'West,c,4', 'West,d,5'));
    expect(dataset).toMatchObject({ rows: 5, warnings: [{ code: 'possibleTotals', lines: [4] }] });
  });

  it('a second table, which is refused with its line', async () => {
    const content = lines('from,to', 'a,1', 'b,2', 'c,3', 'd,4', '', 'x,y,z', '1,2,3', '4,5,6');
    expect(await refusal(content, { skip: 0 })).toMatchObject({
      code: 'raggedRow',
      detail: expect.stringContaining('Line 7'),
    });
  });

  it('totals, on request', async () => {
    const content = lines('sex,n', 'Total,10', 'Men,4', 'Women,6');
    expect((await load(content)).rows).toBe(2);
    expect(await load(content, { keepRows: true })).toMatchObject({ rows: 3, codes: [] });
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
    [`Subtotal,${(count - 15) ** 2 / 2},`, 'totals'],
  ])('the row %j is skipped and stated', async (row, reason) => {
    expect(await load(withRow(row))).toMatchObject({ rows: count + 1, skipped: [{ from: line, to: line, reason }] });
  });

  it('totals are skipped and stated', async () => {
    const dataset = await load(lines(header, first, ...rest, 'Total,99,'));
    expect(dataset).toMatchObject({ rows: count + 1, types: { id: 'number' }, skipped: [{ from: count + 4 }] });
    expect(dataset.items[0].note).toBe('two\nlines');
  });
});
