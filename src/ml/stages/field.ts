import type { NamedColumn } from '../table/cells.js';
import type { Cell, ColumnType } from '../table/column-schema.js';

/** What follows when a conversion does not know a value. */
export interface Mismatch {
  kind: 'unseen' | 'forbidden' | 'unreadable' | 'unmatched';
  /** Completes a sentence that starts with the value. */
  reason: string;
  /** The value to go on with. */
  fallback: Cell;
}

/** A function of one value. It gives `undefined` only if it has a `mismatch`. */
export interface Conversion {
  from: ScalarField;
  convert: (cell: Cell) => Cell | undefined;
  mismatch?: Mismatch;
}

export type RowFunction = (row: readonly Cell[]) => Cell;

/** A function of several values. `bind` is told where in a row each of them will be. */
export interface Formula {
  reads: readonly ScalarField[];
  bind: (slots: readonly number[]) => RowFunction;
}

/**
 * A column, as a recipe. Whole tables and single records are both computed from these recipes, which is what gives a
 * stage one meaning. A field without a recipe comes from the data.
 */
export interface ScalarField {
  type: ColumnType;
  /** The column that a person knows it by. */
  source: string;
  recipe?: Conversion | Formula;
  /** Marks a stringIndexer's output. `size` also counts the index for unseen values. */
  index?: { labels: readonly string[]; size: number };
}

interface PlaceScale {
  means: readonly number[];
  factors: readonly number[];
}

/** One number or, with `oneHot`, a block of places of which the field's value picks one. */
export interface VectorPart {
  field: ScalarField;
  oneHot?: { size: number; scales: readonly PlaceScale[] };
}

interface VectorField {
  type: 'vector';
  parts: readonly VectorPart[];
}

export type Field = ScalarField | VectorField;
export type Fields = ReadonlyMap<string, Field>;

export function partsOf(field: Field): readonly VectorPart[] {
  return field.type === 'vector' ? field.parts : [{ field }];
}

export function placesOf(part: VectorPart): number {
  return part.oneHot?.size ?? 1;
}

export function widthOf(field: Field): number {
  return partsOf(field).reduce((width, part) => width + placesOf(part), 0);
}

export function ingredientsOf({ recipe }: ScalarField): readonly ScalarField[] {
  if (!recipe) return [];
  return 'from' in recipe ? [recipe.from] : recipe.reads;
}

export function dataFields(columns: Iterable<NamedColumn>): Map<string, ScalarField> {
  return new Map([...columns].map(({ name, type }) => [name, { type, source: name }]));
}
