import type { Cell } from '../../ml/table/column-schema.js';
import { cleanText, isPlaceholder, UNREADABLE, valueReader, type ValueReader } from '../../ml/table/values.js';
import { isTrueNumber } from '../reading/true-numbers.js';
import type { ColumnRules } from './column-rules.js';
import { MOST_LINES } from './finding.js';
import type { Mark } from './marks.js';
import type { ColumnPlan } from './plan.js';
import { marker } from './tally.js';

const REMEMBERED_CELLS = 4096;

interface Outcome {
  value: Cell;
  /** Something was written there, and is now missing. */
  isLost: boolean;
  isMisfit: boolean;
}

/** Reads those of a column's cells that are not plain, by the rules that /predict uses, and notes what it meets. */
export class OddCells {
  readonly marks = new Set<Mark>();
  readonly lostCells = new Set<string>();
  lost = 0;
  /** The lost cells that speak against the type, as `#DIV/0!` and `-` do not. */
  misfits = 0;
  hasLongCell = false;
  private readonly outcomes = new Map<string, Outcome>();
  private readonly readValue: ValueReader;
  private readonly marksOf: (raw: string) => Mark[];

  constructor(
    rules: ColumnRules,
    private readonly plan: ColumnPlan,
    private readonly longestCell: number,
  ) {
    this.readValue = valueReader(plan.type, plan.format);
    this.marksOf = marker(rules);
  }

  read(raw: string): Cell {
    if (raw.length > this.longestCell && raw.replace(/[\udc00-\udfff]/g, '').length > this.longestCell) {
      this.hasLongCell = true;
      return null;
    }
    if (this.plan.type === 'text') return this.readValue(raw) as Cell;
    const { value, isLost, isMisfit } = this.outcomes.get(raw) ?? this.examine(raw);
    if (isMisfit) this.misfits++;
    if (isLost) this.lost++;
    if (isLost && this.lostCells.size < MOST_LINES) this.lostCells.add(raw);
    return value;
  }

  private examine(raw: string): Outcome {
    const value = this.readValue(isTrueNumber(raw) ? Number(raw) : raw);
    const marks = this.marksOf(raw);
    for (const mark of marks) this.marks.add(mark);
    const outcome =
      value === UNREADABLE
        ? { value: null, isLost: true, isMisfit: marks[0] !== 'missing' }
        : { value, isLost: marks[0] === 'missing' && isPlaceholder(cleanText(raw)), isMisfit: false };
    if (this.outcomes.size >= REMEMBERED_CELLS) this.outcomes.clear();
    this.outcomes.set(raw, outcome);
    return outcome;
  }
}
