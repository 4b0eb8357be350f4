import { posix } from 'node:path';
import type { Zip } from '../zip.js';
import { builtInFormat, type NumberSpeller, numberSpeller } from './number-formats.js';
import { parseXml, RichText } from './xml.js';

export interface Sheet {
  name: string;
  path: string;
  hidden: boolean;
}

/** What the cells of every sheet refer to. */
export interface Workbook {
  sheets: Sheet[];
  strings: string[];
  /** By the index of a cell's style. */
  spellers: NumberSpeller[];
  /** Its writer left the formulas for a spreadsheet to work out on opening. */
  awaitsCalculation: boolean;
}

interface Part {
  id?: string;
  type: string;
  path: string;
}

async function readParts(zip: Zip): Promise<Part[]> {
  const parts: Part[] = [];
  await parseXml(zip.read('xl/_rels/workbook.xml.rels'), {
    open(tag, { Id: id, Type = '', Target = '' }) {
      if (tag === 'Relationship')
        parts.push({ id, type: posix.basename(Type), path: posix.resolve('/xl', Target).slice(1) });
    },
  });
  return parts;
}

async function readStrings(xml: AsyncIterable<Buffer>): Promise<string[]> {
  const strings: string[] = [];
  const richText = new RichText();
  await parseXml(xml, {
    open: (tag) => richText.open(tag),
    close: (tag, text) => (tag === 'si' ? strings.push(richText.take()) : richText.close(tag, text)),
  });
  return strings;
}

async function readCellFormats(xml: AsyncIterable<Buffer>): Promise<string[]> {
  const custom = new Map<string, string>();
  const formats: string[] = [];
  let list = '';
  await parseXml(xml, {
    open(tag, { numFmtId = '0', formatCode = '' }) {
      if (['numFmts', 'cellStyleXfs', 'cellXfs', 'dxfs'].includes(tag)) list = tag;
      else if (list === 'numFmts' && tag === 'numFmt') custom.set(numFmtId, formatCode);
      else if (list === 'cellXfs' && tag === 'xf')
        formats.push(custom.get(numFmtId) ?? builtInFormat(Number(numFmtId)));
    },
  });
  return formats;
}

export async function readWorkbook(zip: Zip): Promise<Workbook> {
  const parts = await readParts(zip);
  const sheets: Sheet[] = [];
  let [from1904, awaitsCalculation] = [false, false];
  await parseXml(zip.read('xl/workbook.xml'), {
    open(tag, attributes) {
      const { name = '', state = 'visible', date1904, fullCalcOnLoad } = attributes;
      if (tag === 'calcPr') awaitsCalculation = fullCalcOnLoad === '1' || fullCalcOnLoad === 'true';
      if (tag === 'workbookPr') from1904 ||= date1904 === '1' || date1904 === 'true';
      const id = Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1];
      const part = tag === 'sheet' && parts.find((candidate) => candidate.id === id && candidate.type === 'worksheet');
      if (part) sheets.push({ name, path: part.path, hidden: state !== 'visible' });
    },
  });
  const [strings, styles] = ['sharedStrings', 'styles'].map((wanted) =>
    parts.find(({ type, path }) => type === wanted && zip.names.includes(path)),
  );
  const formats = styles ? await readCellFormats(zip.read(styles.path)) : [];
  return {
    sheets,
    awaitsCalculation,
    strings: strings ? await readStrings(zip.read(strings.path)) : [],
    spellers: formats.map((format) => numberSpeller(format, from1904)),
  };
}
