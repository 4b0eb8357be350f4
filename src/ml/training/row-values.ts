import type { Table } from '../table/table.js';

/** A number for each row that is looked up by the row's id, and so outlasts splitting and filtering. */
export class RowValues {
  private readonly byRowId: Float64Array;

  constructor({ rowIds }: Table, values: Float64Array) {
    this.byRowId = new Float64Array(rowIds.reduce((highest, rowId) => Math.max(highest, rowId), -1) + 1);
    for (let row = 0; row < rowIds.length; row++) this.byRowId[rowIds[row]] = values[row];
  }

  /** A row that was not given has 0. */
  of({ rowIds }: Pick<Table, 'rowIds'>): Float64Array {
    const values = new Float64Array(rowIds.length);
    for (let row = 0; row < rowIds.length; row++) values[row] = this.byRowId[rowIds[row]] ?? 0;
    return values;
  }
}
