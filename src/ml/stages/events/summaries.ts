import { DAY_MS } from '../../table/calendar.js';
import type { ColumnType } from '../../table/column-schema.js';
import type { Column } from '../../table/table.js';
import { conditionField } from '../expression.js';
import type { Fields, ScalarField } from '../field.js';
import { computeColumn, type Frame, numbersOf } from '../frame.js';
import { findScalar, StageFault } from '../stage.js';
import type { History } from './histories.js';
import { type EventFeature, spanOf, type ValueOp } from './options.js';

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

/** Each takes the values that are not missing, oldest first, and gives NaN for missing. */
const REDUCERS: Record<ValueOp, (values: number[]) => number> = {
  count: (values) => values.length,
  countDistinct: (values) => new Set(values).size,
  sum,
  mean: (values) => sum(values) / values.length,
  min: (values) => values.reduce((least, value) => Math.min(least, value), values[0] ?? NaN),
  max: (values) => values.reduce((most, value) => Math.max(most, value), values[0] ?? NaN),
  first: (values) => values.at(0) ?? NaN,
  last: (values) => values.at(-1) ?? NaN,
};

function resultType(op: ValueOp, type: ColumnType, path: string): ColumnType {
  if (op === 'count' || op === 'countDistinct') return 'number';
  if (op === 'first' || op === 'last') return type;
  if ((op === 'min' || op === 'max') && type !== 'text') return type;
  if (type === 'number' || type === 'boolean') return 'number';
  throw new StageFault(path, `"${op}" does not work on ${type} values.`, 'wrongColumnType');
}

/** A feature, checked against the log's fields. */
export interface Summary {
  output: string;
  type: ColumnType;
  op: ValueOp;
  /** Whether `op` works on the events' ages, in days, rather than on `column`. */
  ofAges: boolean;
  window: number[];
  column?: ScalarField;
  where?: ScalarField;
  per?: { column: ScalarField; then: ValueOp };
}

export function planSummary(feature: EventFeature, fields: Fields, path: string): Summary {
  const ofAges = feature.op === 'daysSinceFirst' || feature.op === 'daysSinceLast';
  const op = feature.op === 'daysSinceFirst' ? 'first' : feature.op === 'daysSinceLast' ? 'last' : feature.op;
  const column = feature.column ? findScalar(fields, feature.column, `${path}.column`) : undefined;
  const type = resultType(op, column && !ofAges ? column.type : 'number', `${path}.column`);
  const per = feature.per && { ...feature.per, column: findScalar(fields, feature.per.column, `${path}.per.column`) };
  return {
    output: feature.output,
    type: per ? resultType(per.then, type, `${path}.per.then`) : type,
    op,
    ofAges,
    window: feature.window?.map(spanOf) ?? [0, Infinity],
    column,
    where: feature.where ? conditionField(feature.where, fields, `${path}.where`) : undefined,
    per,
  };
}

/** Text goes through the reducers as its codes. */
function asNumbers(column: Column): Float64Array {
  if (column.type !== 'text') return column.values;
  return new Float64Array(column.codes).map((code) => (code < 0 ? NaN : code));
}

function groupBy(events: readonly number[], keys: Float64Array): number[][] {
  const groups = new Map<number, number[]>();
  for (const row of events) {
    const group = groups.get(keys[row]);
    if (group) group.push(row);
    else if (!Number.isNaN(keys[row])) groups.set(keys[row], [row]);
  }
  return [...groups.values()];
}

/** One value for each history. */
export function summarise(summary: Summary, log: Frame, times: Float64Array, histories: readonly History[]): Column {
  const { type, ofAges, per } = summary;
  const [youngest, oldest] = summary.window;
  const column = summary.column && computeColumn(log, summary.column);
  const values = column ? asNumbers(column) : times;
  const passes = summary.where && numbersOf(log, summary.where);
  const groupKeys = per && asNumbers(computeColumn(log, per.column));

  const results = Float64Array.from(histories, ({ events, asOf }) => {
    const counted = events.filter((row) => {
      const age = asOf - times[row];
      return age >= youngest && age < oldest && !Number.isNaN(values[row]) && (!passes || Boolean(passes[row]));
    });
    const reduce = (rows: number[]): number =>
      REDUCERS[summary.op](rows.map((row) => (ofAges ? (asOf - times[row]) / DAY_MS : values[row])));
    const result = groupKeys ? REDUCERS[per.then](groupBy(counted, groupKeys).map(reduce)) : reduce(counted);
    return Number.isFinite(result) ? result : NaN;
  });
  if (type !== 'text') return { type, values: results };
  const codes = Int32Array.from(results, (code) => (Number.isNaN(code) ? -1 : code));
  return { type, codes, dictionary: column?.type === 'text' ? column.dictionary : [] };
}
