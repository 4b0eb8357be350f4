import { type Body, filledCount, isValue, isYear, numbersRows, type Row } from './head.js';

/** A header of several rows, in which the upper ones name groups of columns. */
export interface StackedHeader {
  /** Its first row's place among the rows, and how many it has. */
  at: number;
  height: number;
  headings: string[];
}

/** `Online` over `Units` gives `Online Units`. A group's name holds for the blank cells to its right. */
function joinedHeadings(stack: readonly Row[]): string[] {
  const width = Math.max(...stack.map(({ texts }) => texts.length));
  const headings: string[] = [];
  let left: string[] = [];
  for (let column = 0; column < width; column++) {
    const own = stack.map(({ texts }) => texts[column] ?? '');
    const inherited = Math.min(own.findIndex(Boolean), left.findLastIndex(Boolean));
    left = own.map((text, level) => (level < inherited ? left[level] : text));
    headings.push([...new Set(left.filter(Boolean))].join(' '));
  }
  return headings;
}

function namesEachColumn(texts: readonly string[], columns: readonly number[]): boolean {
  return new Set(columns.map((column) => texts[column]).filter(Boolean)).size === columns.length;
}

/** Years and dates can be names too, above values of another kind. */
function holdsNames(row: Row, firstData: Row, { typed }: Body): boolean {
  const isName = (column: number): boolean =>
    isYear(row.texts[column])
      ? !isYear(firstData.texts[column])
      : row.families[column] === 'date' && firstData.families[column] === 'number';
  return typed.every((column) => !isValue(row, column) || isName(column));
}

function stackAt(rows: readonly Row[], at: number, height: number, body: Body): StackedHeader | undefined {
  const [stack, data] = [rows.slice(Math.max(0, at), at + height), rows.slice(at + height)];
  if (at < 0 || data.length === 0 || stack.slice(1).some(({ afterGap }) => afterGap)) return undefined;
  const [top, ...lower] = stack;
  const isTitle = filledCount(top) === 1 && top.texts[body.used[0]];
  if (isTitle || !stack.every((row) => holdsNames(row, data[0], body))) return undefined;
  const namesTyped = ({ families }: Row): boolean =>
    body.typed.filter((column) => (families[column] ?? 'missing') !== 'missing').length > 1;
  if (!lower.some(namesTyped)) return undefined;
  // One row is enough if it names every column that needs a name.
  const named = numbersRows(data) && filledCount(top) < 3 ? body.used.filter((column) => column > 0) : body.used;
  if (stack.some(({ texts }) => namesEachColumn(texts, named))) return undefined;
  const headings = joinedHeadings(stack);
  const hasFewerNames = ({ texts }: Row): boolean => !namesEachColumn(texts, body.used.slice(1));
  const isNeeded = headings[body.used[0]] !== '' || stack.every(hasFewerNames);
  return isNeeded && namesEachColumn(headings, body.used.slice(1)) ? { at, height, headings } : undefined;
}

/** Two or three rows, the one at `header` among them, that name every column together but not alone. */
export function findStackedHeader(rows: readonly Row[], header: number, body: Body): StackedHeader | undefined {
  const stacks = [2, 3].flatMap((height) =>
    Array.from({ length: height }, (_, above) => stackAt(rows, header - above, height, body) ?? []).flat(),
  );
  // pandas names the first column in a row of its own.
  return stacks.find(({ headings }) => headings[body.used[0]]) ?? stacks.at(0);
}
