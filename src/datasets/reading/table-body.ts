import { Refusal } from '../../common/refusal.js';
import { quote } from '../../common/wording.js';
import { cleanText } from '../../ml/table/text.js';
import { amountIn, holdsMeans, holdsSums, isNote, mayLabelFooter, totalsLabelColumn } from './footer.js';
import { isBlank, type Layout } from './layout.js';
import type { Detected, FileRecord, SkippedLines } from './reading.js';
import type { SkipLog } from './skipped-lines.js';

/** The most rows that a footer may have. */
const HELD_BACK = 10;

interface HeldRecord extends FileRecord {
  afterGap: boolean;
}

/** Sorts the records from the header on into rows of data and lines to skip, and refuses a ragged row. */
export class TableBody {
  /** Whether each column has had a value. */
  readonly filled: boolean[] = [];
  private readonly held: HeldRecord[] = [];
  private readonly sums: number[] = [];
  /** Columns in which Total is an ordinary value. */
  private readonly totalIsValue = new Set<number>();
  private readonly widths: Set<number>;
  private blankLines?: SkippedLines;
  private afterGap = false;
  private rows = 0;

  constructor(
    private readonly layout: Layout,
    private readonly format: Detected['format'],
    private readonly skips: SkipLog,
    private readonly keep: (row: FileRecord) => void,
  ) {
    const { headings, width, header } = layout;
    const named = header ? headings.findLastIndex(Boolean) + 1 : width;
    this.widths = new Set([headings.length, named, Math.max(width, named)]);
  }

  add(record: FileRecord): void {
    const { line, cells } = record;
    const isEmpty = cells.every(isBlank);
    // Blank lines are reported only once something follows them: those at the end of a file are not rows.
    if (isEmpty && (cells.length <= 1 || this.format === 'xlsx')) {
      this.blankLines = { from: this.blankLines?.from ?? line, to: line, reason: 'empty' };
      this.afterGap = true;
      return;
    }
    if (this.blankLines) this.skips.addRange(this.blankLines);
    this.blankLines = undefined;

    if (isEmpty) this.skips.add('empty', record);
    else if (line < this.layout.firstLine) this.skips.add('aboveHeader', record);
    else if (line === this.layout.units?.line) this.skips.add('units', record);
    else if (line !== this.layout.header?.line) this.hold({ line, cells, afterGap: this.afterGap });
    this.afterGap = isEmpty;
  }

  finish(): void {
    while (this.held.length > 0 && !this.isNotes(0) && !this.isTotals(0)) this.release();
    for (const record of this.held) this.skips.add(this.looksLikeTotals(record) ? 'totals' : 'note', record);
  }

  private hold(record: HeldRecord): void {
    if (this.repeatsHeader(record)) return this.skips.add('repeatedHeader', record);
    if (this.held.push(record) > HELD_BACK) this.release();
  }

  private repeatsHeader({ cells }: FileRecord): boolean {
    const { header, headings } = this.layout;
    // In a single column, a value may well equal the name.
    if (!header || headings.length < 2) return false;
    return header.cells.every((heading, column) => cleanText(cells[column] ?? '') === cleanText(heading));
  }

  private looksLikeTotals({ cells }: FileRecord): boolean {
    const labelColumn = totalsLabelColumn(cells);
    if (labelColumn >= 0) return !this.totalIsValue.has(labelColumn);
    const means = this.sums.map((sum) => sum / this.rows);
    return this.rows > 2 && (holdsSums(cells, this.sums) || (!this.totalIsValue.has(0) && holdsMeans(cells, means)));
  }

  /** Whether the held records from this one on are totals, and then perhaps notes. */
  private isTotals(at: number): boolean {
    if (this.rows === 0 || !this.looksLikeTotals(this.held[at])) return false;
    return at + 1 === this.held.length || this.isTotals(at + 1) || this.isNotes(at + 1);
  }

  /** Whether the held records from this one on are all notes. */
  private isNotes(at: number): boolean {
    const isSetApart = at > 0 || this.held[at].afterGap;
    const isRemark = ({ cells }: FileRecord): boolean =>
      this.layout.width > 1
        ? isNote(cells, isSetApart) || (isSetApart && cells.length === 2 && this.isDetail(cells))
        : cells[0] === '```';
    return this.rows > 0 && this.held.slice(at).every(isRemark);
  }

  /** `Exported by,Sales`, below a wider table. */
  private isDetail(cells: readonly string[]): boolean {
    return this.isRagged(cells) && isNote([cells[0]], true);
  }

  private isRagged(cells: readonly string[]): boolean {
    if (this.format === 'xlsx') return false;
    const { length } = this.layout.headings;
    return !this.widths.has(cells.length) || (cells.length > length && !cells.slice(length).every(isBlank));
  }

  private release(): void {
    const [record] = this.held.splice(0, 1);
    if (this.isRagged(record.cells)) throw this.raggedRow(record);
    for (const [column, cell] of record.cells.entries()) {
      if (cell === '') continue;
      this.filled[column] ||= !isBlank(cell);
      const amount = amountIn(cell);
      if (!Number.isNaN(amount)) this.sums[column] = (this.sums[column] ?? 0) + amount;
      else if (mayLabelFooter(cell)) this.totalIsValue.add(column);
    }
    this.rows++;
    this.keep(record);
  }

  private raggedRow({ line, cells }: FileRecord): Refusal {
    const { header, headings } = this.layout;
    const others = header ? `the header on line ${header.line} has` : 'other rows have';
    const advice =
      cells.length > headings.length
        ? 'Put quotes around values that hold the delimiter'
        : `${this.held.length === 0 ? 'The file may have been cut off. ' : ''}Complete or remove that row`;
    const message = `Line ${line} has ${cells.length} ${cells.length === 1 ? 'field' : 'fields'}, but ${others} ${headings.length}. It starts ${quote(cells[0])}. ${advice}, or set the option "delimiter" or "skip".`;
    return new Refusal('raggedRow', message);
  }
}
