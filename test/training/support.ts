import { csvLine } from '../../src/common/csv.js';
import { seededRandom } from '../../src/common/random.js';
import { parseDefinition } from '../../src/ml/pipeline/definition.js';
import { buildColumn } from '../../src/ml/table/cells.js';
import type { Cell, ColumnType } from '../../src/ml/table/column-schema.js';
import { allRows, type Table } from '../../src/ml/table/table.js';
import { valueReader } from '../../src/ml/table/values.js';
import { prepareTraining } from '../../src/ml/training/prepare.js';
import { trainModel } from '../../src/ml/training/train-model.js';
import { listTrials, runTrial } from '../../src/ml/training/tuning.js';
import { bodyOf, type Service } from '../support/service.js';

export type Row = Record<string, any>;

export const QUICK_TREES = { type: 'gradientBoostedTrees', params: { trees: 20 } };

export function dice(seed: number) {
  const uniform = seededRandom(seed);
  return {
    uniform,
    normal: () => Math.sqrt(-2 * Math.log(1 - uniform())) * Math.cos(2 * Math.PI * uniform()),
    below: (count: number) => Math.floor(uniform() * count),
    chance: (probability: number) => uniform() < probability,
    pick: <Value>(values: readonly Value[]) => values[Math.floor(uniform() * values.length)],
  };
}
export type Dice = ReturnType<typeof dice>;

export function makeRows(count: number, seed: number, make: (roll: Dice, index: number) => Row): Row[] {
  const roll = dice(seed);
  return Array.from({ length: count }, (_, index) => make(roll, index));
}

/** Rows whose label `y` follows `a` and `b`, with noise. */
export const noisyRows = (count: number, seed: number) =>
  makeRows(count, seed, (roll) => {
    const [a, b, colour] = [roll.normal(), roll.normal(), roll.pick(['red', 'green', 'blue'])];
    return { a, b, colour, y: Number(a + b + roll.normal() > 0.5) };
  });

export const isoDate = (day: number) => new Date(day * 86_400_000).toISOString().slice(0, 10);

function typeOf(value: unknown): ColumnType {
  if (typeof value !== 'string') return typeof value === 'boolean' ? 'boolean' : 'number';
  if (/^\d\d:\d\d(:\d\d)?$/.test(value)) return 'time';
  if (/^\d{4}-\d\d-\d\d/.test(value)) return value.length === 10 ? 'date' : 'timestamp';
  return 'text';
}

export function tableOf(rows: Row[]): Table {
  const columns = Object.keys(rows[0]).map((name) => {
    const type = typeOf(rows.find((row) => row[name] !== null)?.[name]);
    const read = valueReader(type);
    return [name, buildColumn(type, rows.length, (row) => read(rows[row][name]) as Cell)] as const;
  });
  return { rows: rows.length, rowIds: allRows(rows.length), columns: new Map(columns) };
}

export function prepare(definition: object, rows: Row[]) {
  const table = tableOf(rows);
  const schemas = [...table.columns].map(([name, { type }]) => ({ name, type, missing: 0 }));
  return prepareTraining(parseDefinition({ name: 'test', label: 'y', ...definition }), table, schemas);
}

export function train(definition: object, rows: Row[], threads = 1) {
  const prepared = prepare(definition, rows);
  const trials = listTrials(prepared.definition).map((trial) => runTrial(prepared, trial, { threads }));
  return { prepared, ...trainModel(prepared, trials, { threads }) };
}

export function csvOf(rows: Row[]) {
  const names = Object.keys(rows[0]);
  return [names, ...rows.map((row) => names.map((name) => row[name] ?? null))].map(csvLine).join('');
}

/** Posts the pipeline and a run of it, and gives the response to the latter. */
export async function postRun(service: Service, definition: object, dataset: string, options: object = {}) {
  const { name, version } = await bodyOf(service.api.post('/pipelines').send(definition), 201);
  return service.api.post('/runs').send({ pipeline: `${name}@${version}`, dataset, ...options });
}

export async function testPredictions(service: Service, run: { id: string }) {
  const { text } = await service.api.get(`/runs/${run.id}/predictions`).expect(200);
  return text
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(','))
    .map(([row, label, prediction, probability]) => ({ row: +row, label, prediction, probability: +probability }));
}

export const warned = ({ warnings }: { warnings: { code: string; column?: string }[] }) =>
  warnings.map(({ code, column }) => (column === undefined ? code : `${code} ${column}`));
