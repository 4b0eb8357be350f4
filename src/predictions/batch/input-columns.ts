import type { ColumnSchema } from '../../ml/table/column-schema.js';
import { looseFinder } from '../../ml/table/spelling.js';

/** The columns that could bind to a model's inputs, by name or despite letter case. The scorer does the binding. */
export function columnsFor(inputs: readonly { name: string }[], columns: readonly ColumnSchema[]): ColumnSchema[] {
  const names = inputs.map(({ name }) => name);
  const findLoosely = looseFinder(names);
  return columns.filter(({ name }) => names.includes(name) || findLoosely(name) !== undefined);
}
