import { parse } from 'csv-parse/sync';
import { sqlText } from '../../ml/table/duckdb.js';
import { blocksOf, countLineEnds, readBytes } from './bytes.js';
import { csvRecords, type Dialect, parserOptions } from './csv-records.js';
import { mayBeFooter } from './footer.js';
import { findLayout, isBlank, type Layout } from './layout.js';
import type { CellSource, Detected, FileRecord, Reading, SourceColumn } from './reading.js';
import { describeHeader, keptColumns, takeHead } from './records.js';

const TAIL_BYTES = 1 << 14;

/** DuckDB drops blank lines without a word, and misses a quote that follows padding. */
async function hasBlankLinesOrPaddedQuotes(path: string, delimiter: string): Promise<boolean> {
  let endedBlank = false;
  for await (const block of blocksOf(path, 3)) {
    const end = block.findLastIndex((byte) => byte !== 10 && byte !== 13) + 1;
    const text = block.subarray(0, end);
    if ((endedBlank && end > 3) || text.includes('\n\n')) return true;
    if (text.includes('\r') && (text.includes('\n\r') || text.includes('\r\r'))) return true;
    if (text.includes('"') && text.includes('  "') && hasPaddedQuote(text, delimiter)) return true;
    endedBlank = countLineEnds(block.toString('latin1', end)) > 1;
  }
  return false;
}

function hasPaddedQuote(text: Buffer, delimiter: string): boolean {
  return new RegExp(`[\\n\\x${delimiter.charCodeAt(0).toString(16).padStart(2, '0')}] {2,}"`).test(
    text.toString('latin1'),
  );
}

async function endsInFooter(path: string, dialect: Dialect): Promise<boolean> {
  const tail = (await readBytes(path, -TAIL_BYTES)).toString();
  const lastLine =
    tail
      .trimEnd()
      .split(/[\r\n]/)
      .at(-1) ?? '';
  const [cells] = parse(lastLine, { ...parserOptions(dialect), skip_records_with_error: true });
  return cells !== undefined && mayBeFooter(cells);
}

function startsPlainly(head: readonly FileRecord[], { header, headings, units, firstLine, width }: Layout): boolean {
  const fitsHeader = width > headings.findLastIndex(Boolean) && (!header || header.cells.length === headings.length);
  return firstLine === 1 && head[1].line === 2 && !units && width > 1 && fitsHeader;
}

/** SQL that is true for every row that `TableBody` would skip or refuse, and for hardly any other. */
function irregularRowSql({ header, headings, width, hasIndex }: Layout, kept: readonly SourceColumn[]): string {
  const blank = (position: number): string => `c${position} < '!' AND trim(c${position}) < '!'`;
  const keptPositions = new Set(kept.map(({ position }) => position));
  const dropped = [...Array(width).keys()].filter(
    (position) => !keptPositions.has(position) && !(hasIndex && position === 0),
  );
  const repeatsHeader = kept
    .slice(0, 8)
    .map(({ position }) => `contains(c${position}, ${sqlText(headings[position])})`);
  return [
    `c${width - 1} IS NULL OR c${width} IS NOT NULL`,
    kept.map(({ position }) => blank(position)).join(' AND '),
    ...dropped.map((position) => `trim(c${position}) <> ''`),
    ...(header ? [repeatsHeader.join(' AND ')] : []),
  ].join(' OR ');
}

/** With one column too many and no text for null, a short row ends in nulls and a long one does not. */
function readCsvSql(path: string, { delimiter }: Dialect, { header, width }: Layout, hasLineBreaks: boolean): string {
  const columns = Array.from({ length: width + 1 }, (_, position) => `c${position}: 'VARCHAR'`);
  return `read_csv(${sqlText(path)}, auto_detect = false, header = false, skip = ${header ? 1 : 0},
    delim = ${sqlText(delimiter)}, quote = '"', escape = '"', strict_mode = true, compression = 'none',
    null_padding = true, nullstr = chr(1), parallel = ${!hasLineBreaks}, hive_partitioning = false,
    buffer_size = ${4 << 20}, columns = {${columns.join(', ')}})`;
}

function lineSql({ header, width }: Layout): string {
  const cells = Array.from({ length: width }, (_, position) => `c${position}`).join(', ');
  const lineBreaks = `len(regexp_extract_all(concat_ws(',', ${cells}), '\\r\\n|\\r|\\n'))`;
  return `${header ? 1 : 0} + sum(1 + ${lineBreaks}) OVER (ROWS UNBOUNDED PRECEDING) - ${lineBreaks}`;
}

/**
 * The fast path: DuckDB reads the file where it lies, if that is a header and then rows, and nothing else.
 * Any query on the source fails at a row that proves otherwise.
 */
export async function readPlainCsv(
  reading: Reading,
  dialect: Dialect,
  detected: Detected,
): Promise<CellSource | undefined> {
  const { path, options, limits } = reading;
  if (dialect.skippedLines > 0 || !dialect.quoted) return undefined;
  const records = csvRecords(reading, dialect);
  const head = await takeHead(records, reading).finally(() => records.return(undefined));
  const layout = findLayout(head, options);
  if (head.length < 2 || !startsPlainly(head, layout) || layout.width > limits.columns) return undefined;
  if ((await endsInFooter(path, dialect)) || (await hasBlankLinesOrPaddedQuotes(path, dialect.delimiter)))
    return undefined;

  const filled = layout.headings.map((_, position) => head.some(({ cells }) => !isBlank(cells[position])));
  const columns = keptColumns(layout, filled).map((column) => ({ ...column, sql: `c${column.position}` }));
  const hasLineBreaks = head.some(({ line }, index) => line !== index + 1);
  return {
    columns,
    from: `${readCsvSql(path, dialect, layout, hasLineBreaks)}
      WHERE CASE WHEN ${irregularRowSql(layout, columns)} THEN error('irregular row') ELSE true END`,
    lineSql: lineSql(layout),
    detected: { ...detected, ...describeHeader(layout) },
    skipped: [],
    warnings: layout.warnings,
  };
}
