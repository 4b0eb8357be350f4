import { buildColumn, cellAt } from '../table/cells.js';
import type { Cell } from '../table/column-schema.js';
import { type Column, selectColumnRows, type Table, type TextColumn } from '../table/table.js';
import {
  type Conversion,
  dataFields,
  type Field,
  type Fields,
  type Formula,
  partsOf,
  type ScalarField,
} from './field.js';

/** A table between stages. `columns` holds the scalar columns, and `fields` names the vectors as well. */
export interface Frame extends Table {
  fields: Fields;
  /** The values of every scalar field, including those that only vectors still hold. */
  data: ReadonlyMap<ScalarField, Column>;
}

function assemble(rowIds: Int32Array, fields: Fields, valuesOf: (field: ScalarField) => Column): Frame {
  const data = new Map<ScalarField, Column>();
  const columns = new Map<string, Column>();
  for (const [name, field] of fields) {
    for (const part of partsOf(field)) if (!data.has(part.field)) data.set(part.field, valuesOf(part.field));
    if (field.type !== 'vector') columns.set(name, data.get(field)!);
  }
  return { rows: rowIds.length, rowIds, columns, fields, data };
}

export function frameOf(table: Table): Frame {
  const fields = dataFields([...table.columns].map(([name, { type }]) => ({ name, type })));
  return assemble(table.rowIds, fields, ({ source }) => table.columns.get(source)!);
}

/** Adds or replaces a field for each step in turn. */
export function withFields<Step extends { output: string }>(
  frame: Frame,
  steps: readonly Step[],
  derive: (step: Step, fields: Fields) => Field,
): Frame {
  const growing = { ...frame, fields: new Map(frame.fields), data: new Map(frame.data) };
  for (const step of steps) {
    const field = derive(step, growing.fields);
    for (const part of partsOf(field)) growing.data.set(part.field, computeColumn(growing, part.field));
    growing.fields.set(step.output, field);
  }
  return assemble(frame.rowIds, growing.fields, (field) => growing.data.get(field)!);
}

export function keepRows(frame: Frame, rows: Int32Array): Frame {
  if (rows.length === frame.rows) return frame;
  const rowIds = rows.map((row) => frame.rowIds[row]);
  return assemble(rowIds, frame.fields, (field) => selectColumnRows(frame.data.get(field)!, rows));
}

/** The values of one of the frame's fields, or of a field that is made from them. */
export function computeColumn(frame: Frame, field: ScalarField): Column {
  const known = frame.data.get(field);
  if (known) return known;
  const recipe = field.recipe!;
  return 'from' in recipe ? convertColumn(frame, field, recipe) : evaluateFormula(frame, field, recipe);
}

function convertColumn(frame: Frame, { type }: ScalarField, { from, convert, mismatch }: Conversion): Column {
  const input = computeColumn(frame, from);
  const settle = (cell: Cell): Cell => {
    const converted = convert(cell);
    return converted === undefined ? mismatch!.fallback : converted;
  };
  if (input.type === 'text' && input.dictionary.length < frame.rows) return convertDictionary(input, type, settle);
  return buildColumn(type, frame.rows, (row) => settle(cellAt(input, row)));
}

/** Converts each distinct text once. */
function convertDictionary(input: TextColumn, type: Column['type'], convert: (cell: Cell) => Cell): Column {
  const entries = [null, ...input.dictionary];
  const converted = buildColumn(type, entries.length, (entry) => convert(entries[entry]));
  const entryOfRow = new Int32Array(input.codes.length);
  for (let row = 0; row < entryOfRow.length; row++) entryOfRow[row] = input.codes[row] + 1;
  return selectColumnRows(converted, entryOfRow);
}

function evaluateFormula(frame: Frame, { type }: ScalarField, { reads, bind }: Formula): Column {
  const inputs = reads.map((field) => computeColumn(frame, field));
  const evaluate = bind(inputs.map((_, slot) => slot));
  const [only] = inputs;
  if (inputs.length === 1 && only.type === 'text' && only.dictionary.length < frame.rows) {
    return convertDictionary(only, type, (cell) => evaluate([cell]));
  }
  const cells: Cell[] = inputs.map(() => null);
  return buildColumn(type, frame.rows, (row) => {
    for (let slot = 0; slot < inputs.length; slot++) cells[slot] = cellAt(inputs[slot], row);
    return evaluate(cells);
  });
}

/** The values of a field that is known not to be text. */
export function numbersOf(frame: Frame, field: ScalarField): Float64Array {
  const column = computeColumn(frame, field);
  if (column.type === 'text') throw new Error(`${field.source} holds text.`);
  return column.values;
}
