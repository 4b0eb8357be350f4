import { parseDefinition } from '../../src/ml/pipeline/definition.js';
import { fitStages } from '../../src/ml/stages/run-stages.js';
import { buildColumn } from '../../src/ml/table/cells.js';
import type { Cell, ColumnType } from '../../src/ml/table/column-schema.js';
import { allRows, type Table } from '../../src/ml/table/table.js';
import { valueReader } from '../../src/ml/table/values.js';

export type Types = Record<string, ColumnType>;

/** A table from records of JSON values. */
export function tableOf(types: Types, records: Record<string, unknown>[]): Table {
  const columns = Object.entries(types).map(([name, type]) => {
    const read = valueReader(type);
    return [name, buildColumn(type, records.length, (row) => read(records[row][name]) as Cell)] as const;
  });
  return { rows: records.length, rowIds: allRows(records.length), columns: new Map(columns) };
}

export const schemasOf = (types: Types) => Object.entries(types).map(([name, type]) => ({ name, type, missing: 0 }));

export const fit = (stages: unknown[], table: Table) =>
  fitStages(parseDefinition({ name: 'p', label: 'y', stages }).stages, table);
