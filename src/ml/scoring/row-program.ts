import { quote } from '../../common/wording.js';
import { type Conversion, ingredientsOf, type RowFunction, type ScalarField } from '../stages/field.js';
import { cellToText } from '../table/cells.js';
import type { Cell } from '../table/column-schema.js';
import type { RecordReport } from './record-report.js';

/** Fills the next slot, from one slot or from the whole row. */
interface Operation {
  from: number;
  conversion: Conversion | undefined;
  formula: RowFunction | undefined;
}

/** The given column that a field stems from or, if there are several, the name of the first field that joins them. */
function originOf(field: ScalarField): string {
  const ingredients = ingredientsOf(field);
  return ingredients.length === 1 ? originOf(ingredients[0]) : field.source;
}

function reportMismatch({ from, mismatch }: Conversion, cell: Cell, report: RecordReport): Cell {
  const { kind, reason, fallback } = mismatch!;
  const column = originOf(from);
  const message = `${quote(cellToText(from.type, cell!))} in ${quote(column)} ${reason}.`;
  if (kind === 'unseen') report.warn('unseenCategory', column, message);
  else if (kind === 'unmatched') report.warn('unexpectedNull', column, message);
  else report.reject(kind === 'forbidden' ? 'unseenCategory' : 'unreadableValue', column, message);
  return fallback;
}

/** The recipes of the wanted fields, laid out as operations on one row of cells. The given fields come first in it. */
export class RowProgram {
  /** Where each wanted field ends up. */
  readonly slots: Int32Array;
  private readonly operations: Operation[] = [];
  private readonly slotOf: Map<ScalarField, number>;
  private readonly blank: Cell[];

  constructor(given: readonly ScalarField[], wanted: readonly ScalarField[]) {
    this.slotOf = new Map(given.map((field, slot) => [field, slot]));
    this.slots = Int32Array.from(wanted, (field) => this.place(field));
    this.blank = Array.from(this.slotOf, () => null);
  }

  newRow(): Cell[] {
    return this.blank.slice();
  }

  run(cells: Cell[], report: RecordReport): void {
    const { operations } = this;
    let slot = cells.length - operations.length;
    for (let index = 0; index < operations.length; index++, slot++) {
      const { from, conversion, formula } = operations[index];
      const cell = conversion ? conversion.convert(cells[from]) : formula!(cells);
      cells[slot] = cell === undefined ? reportMismatch(conversion!, cells[from], report) : cell;
    }
  }

  private place(field: ScalarField): number {
    const known = this.slotOf.get(field);
    if (known !== undefined) return known;
    const recipe = field.recipe!;
    const reads = ingredientsOf(field).map((ingredient) => this.place(ingredient));
    this.operations.push(
      'from' in recipe
        ? { from: reads[0], conversion: recipe, formula: undefined }
        : { from: -1, conversion: undefined, formula: recipe.bind(reads) },
    );
    this.slotOf.set(field, this.slotOf.size);
    return this.slotOf.size - 1;
  }
}
