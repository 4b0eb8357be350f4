import { strToU8, zipSync } from 'fflate';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import writeExcelFile from 'write-excel-file/node';
import { withDuckDb } from '../../src/ml/table/duckdb.js';
import { temporaryFolder } from '../support/cleanup.js';
import { lines, times, useUploads } from './uploading.js';

const { load, refusal } = useUploads();

describe('JSON', () => {
  const RECORDS = [
    { a: 1.5, zip: '00501', day: '2024-01-31' },
    { ok: true, a: null },
    { zip: 'x"}\ny', a: 1.234 },
  ];
  const ITEMS = RECORDS.map((record) => ({ a: null, zip: null, day: null, ok: null, ...record }));

  it.each([
    ['an array', 'json', `\ufeff${JSON.stringify(RECORDS, null, 2)}`],
    ['lines', 'jsonl', RECORDS.map((record) => JSON.stringify(record)).join('\r\n\r\n')],
    ['in a code fence, after a comment', 'json', `// {saved}\n\`\`\`json\n${JSON.stringify(RECORDS)}\n\`\`\`\n`],
    ['a wrapped array', 'json', JSON.stringify({ total: 3, items: RECORDS })],
  ])('may be %s, with keys that come and go', async (_, format, text) => {
    const types = { a: 'number', zip: 'text', day: 'date', ok: 'boolean' };
    expect(await load(text)).toMatchObject({ items: ITEMS, types, detected: { format } });
  });

  it('keeps long numbers, the order of keys, and nested values', async () => {
    const dataset = await load(
      '{"id": 1234567890123456789, "2024": NaN, "__proto__": {"a": [1, "b c"]}, "s": "\\ud800"}',
    );
    expect(dataset.columns.map(({ name }: any) => name)).toEqual(['id', '2024', '__proto__', 's']);
    expect(['id', '__proto__', 's'].flatMap(dataset.values)).toEqual([
      '1234567890123456789',
      '{"a":[1,"b c"]}',
      '\ufffd',
    ]);
    expect(dataset.codes).toEqual(['nestedValues']);
  });

  it('finds a key that first appears late, and the line of a slip', async () => {
    const dataset = await load(lines(...times(5000, (row) => `{"n": ${row}}`), '', '{"n": "many", "late": 1}'));
    expect(dataset).toMatchObject({ types: { n: 'number', late: 'number' }, warnings: [{ lines: [5002] }] });
  });

  it.each([
    ['{"a": 1}\n{"a": 2,}\n', 400, /line 2/],
    ['{"a": 1}\n{"a": 2', 400, /line 2.*cut off/],
    ['[\n{"a": 1},\n{"a": 2}', 400, /line 3.*cut off/],
    ['[[1, 2]]', 400, /must be an object/],
    ['{"a": 1}\n{"a": 1, "a": 2}', 422, /line 2 has the key "a" twice/],
    ['{"a": {"0": 1}, "b": {"0": 2}}', 422, /orient="records"/],
    ['[]', 422, /no rows/],
    ['[{}]', 422, /no rows/],
  ])('refuses %j', async (text, status, detail) => {
    expect((await refusal(text, {}, status)).detail).toMatch(detail);
  });

  it('is not mistaken for a header in brackets', async () => {
    expect((await load('[id],[name]\n1,Ana\n')).items).toEqual([{ '[id]': 1, '[name]': 'Ana' }]);
  });
});

describe('Parquet', () => {
  async function parquet(query: string) {
    const path = join(temporaryFolder(), 'file.parquet');
    await withDuckDb({}, (connection) => connection.run(`COPY (${query}) TO '${path}'`));
    return readFileSync(path);
  }

  it('keeps its declared types, and every digit', async () => {
    const dataset = await load(
      await parquet(`SELECT '12' AS text, 7::TINYINT AS small, 1234567890123456789 AS id, 1.234::DECIMAL(6, 3) AS money,
        0.1::FLOAT AS single, 1e-300 AS tiny, 'NaN'::DOUBLE AS nan, true AS ok, DATE '2024-01-31' AS day, TIME '10:30:00' AS clock,
        TIMESTAMPTZ '2024-01-31 10:00:00.123456+02' AS instant, {'a': [1]} AS nested, NULL::DATE AS never, 5 AS __index_level_0__`),
    );
    expect(dataset.items).toEqual([
      {
        ...{
          text: '12',
          small: 7,
          id: '1234567890123456789',
          money: 1.234,
          single: 0.1,
          tiny: 1e-300,
          nan: null,
          ok: true,
        },
        ...{
          day: '2024-01-31',
          clock: '10:30:00',
          instant: '2024-01-31T08:00:00.123Z',
          nested: '{"a":[1]}',
          never: null,
        },
      },
    ]);
    expect(dataset.types).toMatchObject({ nan: 'number', never: 'date' });
  });

  it('keeps a long identifier that comes late', async () => {
    const file = await parquet('SELECT if(i < 49999, i, 9007199254740993) AS id FROM range(50000) AS r(i)');
    expect((await load(file)).types.id).toBe('text');
  });

  it('is refused when cut off, damaged or empty', async () => {
    const file = await parquet('SELECT i::VARCHAR AS n FROM range(5000) AS r(i)');
    expect((await refusal(file.subarray(0, -20), {}, 400)).detail).not.toContain('scratch');
    expect((await refusal(Buffer.from(file).fill(255, 6, 300), {}, 400)).code).toBe('damagedFile');
    expect((await refusal(await parquet('SELECT 1 AS n LIMIT 0'))).code).toBe('noRows');
  });
});

describe('xlsx', () => {
  const dated = (iso: string, format: string) => ({ value: new Date(iso), type: Date, format });
  const BOOKINGS = [
    ['Bookings'],
    [],
    ['guest', 'price', 'zip', 'arrival', 'booked', 'start', 'paid'],
    [
      'Zoë & Li',
      1.234,
      { value: 501, format: '00000' },
      dated('2024-02-01', 'dd/mm/yyyy'),
      dated('2024-01-05T10:30:15Z', 'm/d/yy h:mm'),
      { value: 0.75, format: 'h:mm' },
      true,
    ],
    [
      'Omar',
      { value: 2, format: '#,##0.00 "days"' },
      '10001',
      dated('2024-03-04', 'mmm d'),
      dated('2024-01-06', 'm/d/yy h:mm'),
      null,
      false,
    ],
    ['Total', 3.234],
  ];
  const workbook = (sheets: Record<string, unknown[][]>) =>
    writeExcelFile(Object.entries(sheets).map(([sheet, data]) => ({ sheet, data })) as any).toBuffer();

  function minimalWorkbook(sheet: string, properties = '') {
    const parts = {
      'xl/workbook.xml': `<workbook xmlns:r="r">${properties}<sheets><sheet name="S" r:id="1"/></sheets></workbook>`,
      'xl/_rels/workbook.xml.rels': `<Relationships><Relationship Id="1" Type="t/worksheet" Target="/xl/s.xml"/>
        <Relationship Id="2" Type="t/styles" Target="styles.xml"/></Relationships>`,
      'xl/styles.xml': '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>',
      'xl/s.xml': `<x:worksheet xmlns:x="x">${sheet}</x:worksheet>`,
    };
    return Buffer.from(zipSync(Object.fromEntries(Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)]))));
  }

  it('reads real date cells, and finds the table', async () => {
    const dataset = await load(await workbook({ Bookings: BOOKINGS }));
    expect(dataset.items.map(Object.values)).toEqual([
      ['Zoë & Li', 1.234, '00501', '2024-02-01', '2024-01-05T10:30:15.000Z', '18:00:00', true],
      ['Omar', 2, '10001', '2024-03-04', '2024-01-06T00:00:00.000Z', null, false],
    ]);
    expect(dataset.skipped.map(({ from }: any) => from)).toEqual([1, 2, 6]);
  });

  it('passes over a cover sheet, names the others, and takes the option', async () => {
    const file = await workbook({
      Cover: [['Report'], ['By sales']],
      Bookings: BOOKINGS,
      Rooms: [
        ['room', 'beds'],
        [1, 2],
      ],
    });
    const first = await load(file);
    expect([first.detected.sheet, first.warnings[0].message]).toEqual(['Bookings', expect.stringContaining('"Rooms"')]);
    for (const sheet of ['rooms', '3']) expect((await load(file, { sheet })).items).toEqual([{ room: 1, beds: 2 }]);
    expect((await refusal(file, { sheet: 'Guests' })).detail).toContain('"Cover", "Bookings", "Rooms"');
  });

  it('reads inline and rich text and the 1904 calendar, and reports what has no value', async () => {
    const text = (...runs: string[]) =>
      `<c t="inlineStr"><is>${runs.map((run) => `<r><t>${run}</t></r>`).join('')}<rPh><t>x</t></rPh></is></c>`;
    const sheet = `<sheetData><row>${text('d', 'ay')}${text('n')}</row><row><c s="1"><v>1</v></c><c><f>1+1</f><v>2</v></c></row>
      <row><c s="1"><v>2</v></c><c r="B3"><f>1+2</f></c></row></sheetData><mergeCell ref="B2:B3"/>`;
    const dataset = await load(minimalWorkbook(sheet, '<workbookPr date1904="1"/>'));
    expect(dataset.items).toEqual([
      { day: '1904-01-02', n: 2 },
      { day: '1904-01-03', n: null },
    ]);
    expect(dataset.codes).toEqual(['uncalculatedFormulas', 'mergedCells']);
  });

  it('reads cells and text that mean the same kind of value, and never changes a number', async () => {
    const percent = (value: number) => ({ value, format: '0%' });
    const file = await workbook({
      S: [
        ['share', 'kilos', 'day'],
        [percent(0.05), 1.234, dated('2024-03-02', 'dd/mm/yyyy')],
        ['7%', '1.250', '25/03/2024'],
        [percent(2), 0.5, dated('2024-03-04', 'dd/mm/yyyy')],
      ],
    });
    const dataset = await load(file, { decimal: ',' });
    expect(dataset.items.map(Object.values)).toEqual([
      [0.05, 1.234, '2024-03-02'],
      [0.07, 1250, '2024-03-25'],
      [2, 0.5, '2024-03-04'],
    ]);
    expect([dataset.codes, (await load(file)).codes]).toEqual([
      ['symbolRemoved'],
      ['symbolRemoved', 'ambiguousNumbers'],
    ]);
  });

  describe('with dates that a spreadsheet took the other way round', () => {
    const two = (number: number) => `${number}`.padStart(2, '0');
    const july = (days: number[]) => days.map((day) => `2023-07-${two(day)}`);
    const halfConverted = (days: number[]) =>
      workbook({
        S: [
          ['n', 'day'],
          ...days.map((day) => [day, day > 12 ? `7/${day}/2023` : dated(`2023-${two(day)}-07`, 'dd/mm/yyyy')]),
        ],
      });

    it('swaps them back where many show it, unless types names the column', async () => {
      const days = times(20, (day) => day + 3);
      const dataset = await load(await halfConverted(days));
      expect([dataset.values('day'), dataset.codes]).toEqual([july(days), ['swappedDates']]);
      expect((await load(await halfConverted(days), { types: 'day:date' })).items[0].day).toBe('2023-03-07');
    });

    it('asks where few do', async () => {
      const file = await halfConverted([2, 11, 14]);
      expect(await load(file)).toMatchObject({ items: [{ day: '2023-02-07' }, {}, {}], codes: ['swappedDates'] });
      expect((await load(file, { dateFormat: 'MM/dd/yyyy' })).values('day')).toEqual(july([2, 11, 14]));
    });
  });

  it.each([
    ['<calcPr fullCalcOnLoad="1"/>', 0, [null, null], ['uncalculatedFormulas']],
    ['', 0, [0, 0], ['uncalculatedFormulas']],
    ['', 4, [0, 4], []],
  ])('with %j, doubts the results 0 and %d only if all are 0', async (properties, last, values, codes) => {
    const rows = [0, last].map((result) => `<row><c><v>2</v></c><c><f>A2*2</f><v>${result}</v></c></row>`);
    const dataset = await load(minimalWorkbook(rows.join(''), properties), { header: false });
    expect([dataset.items.map(({ column2 = null }: any) => column2), dataset.codes]).toEqual([values, codes]);
  });

  it('is refused when damaged', async () => {
    expect((await refusal(minimalWorkbook('<row><c>'), {}, 400)).code).toBe('damagedFile');
    expect((await refusal((await workbook({ Bookings: BOOKINGS })).subarray(0, 900), {}, 400)).code).toBe(
      'damagedFile',
    );
  });
});

describe('other files', () => {
  const CSV = Buffer.from(lines('a,b', ...times(500, (row) => `${row},x`)));
  const stored = Buffer.from(zipSync({ 'a.csv': CSV }, { level: 0 }));

  it.each<[string, Buffer, number, RegExp]>([
    ['nothing', Buffer.alloc(0), 422, /no rows/],
    ['a header alone', Buffer.from('a,b\n'), 422, /no rows/],
    ['a cut-off gzip', gzipSync(CSV).subarray(0, 300), 400, /cut off/],
    ['a zip with a changed byte', Buffer.from(stored).fill('7', 200, 201), 400, /checksum/],
    ['a zip of two files', Buffer.from(zipSync({ 'a.csv': CSV, 'b.csv': CSV })), 422, /"a.csv", "b.csv"/],
    ['an old workbook', Buffer.from('d0cf11e0a1b11ae1', 'hex'), 415, /xls/],
    ['a web page', Buffer.from('<!DOCTYPE html><p>Sign in, please</p>\n'), 415, /HTML/],
    ['arbitrary bytes', Buffer.from(times(2000, (index) => (index * 167) % 251)), 415, /not text/],
  ])('%s is refused with the cause', async (_, content, status, detail) => {
    expect((await refusal(content, {}, status)).detail).toMatch(detail);
  });
});
