import { casesOf } from '../pipeline/cases.js';
import type { ModelInput } from '../scoring/model.js';
import { cellAt } from '../table/cells.js';
import type { Table } from '../table/table.js';
import { cellToJson } from '../table/values.js';
import type { TestSide } from './prepare.js';

function rowReader(dataset: Table, inputs: readonly ModelInput[]): (rowId: number) => object {
  const columns = inputs.map(({ name }) => ({ name, column: dataset.columns.get(name)! }));
  return (rowId) =>
    Object.fromEntries(columns.map(({ name, column }) => [name, cellToJson(column.type, cellAt(column, rowId))]));
}

/** Gives a function that makes, for a place in `rowIds`, the record that a caller would send to a model with these inputs. */
export function testRecordMaker(
  { dataset, leadingSteps }: Pick<TestSide, 'dataset' | 'leadingSteps'>,
  rowIds: Int32Array,
  inputs: readonly ModelInput[],
): (testRow: number) => object {
  const cases = casesOf({ stages: leadingSteps });
  const [readRow, rowsOf] = [rowReader(dataset, inputs), cases.rowFinder(dataset, leadingSteps)];
  return (testRow) => cases.recordOf(rowsOf(rowIds[testRow]).map(readRow));
}
