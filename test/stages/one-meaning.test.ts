import fc from 'fast-check';
import { Refusal } from '../../src/common/refusal.js';
import { encodeFeatures, fitFeatures } from '../../src/ml/features/features.js';
import { RecordReport } from '../../src/ml/scoring/record-report.js';
import { RowEncoder } from '../../src/ml/scoring/row-encoder.js';
import { servingParts } from '../../src/ml/scoring/serving-parts.js';
import type { Frame } from '../../src/ml/stages/frame.js';
import { fittedStageSchema, stageOptionsSchema } from '../../src/ml/stages/registry.js';
import { applyStages } from '../../src/ml/stages/run-stages.js';
import { cellAt } from '../../src/ml/table/cells.js';
import { allRows, selectRows, type Table } from '../../src/ml/table/table.js';
import { fit, schemasOf, tableOf, type Types } from './tables.js';

const HOUR = 3_600_000;
const maybe = <Value>(...values: Value[]) => fc.option(fc.constantFrom(...values), { freq: 6 });

/** Whole-table features, and the same model's encoder for one record, reloaded from JSON. */
function bothPaths(types: Types, dataset: Table, training: Table, stages: object[], indexAsCategory: boolean) {
  const { fitted, frame } = fit(stages, training);
  const names = [...frame.fields.keys()].filter((name) => name !== 'y');
  const features = fitFeatures(frame, names, { indexAsCategory });
  const parts = servingParts({ dataset, schemas: schemasOf(types), fitted, features, trainingRowIds: frame.rowIds });
  const reloaded = fittedStageSchema.array().parse(JSON.parse(JSON.stringify(parts.stages)));
  const encoder = new RowEncoder({ inputs: parts.inputs, stages: reloaded, features });
  const all: Frame = applyStages(fitted, dataset);
  const { columns } = encodeFeatures(features, all);
  return {
    all,
    ofTable: (row: number) =>
      columns.map((column) =>
        column.kind === 'number' ? column.values[row] : column.codes[row] < 0 ? NaN : column.codes[row],
      ),
    ofRecord(record: unknown) {
      const row = new Float64Array(features.length);
      encoder.encode(record, row, 0, new RecordReport());
      return [...row];
    },
  };
}

describe('row stages', () => {
  const types: Types = {
    a: 'number',
    b: 'number',
    s: 'text',
    span: 'text',
    when: 'text',
    at: 'timestamp',
    ok: 'boolean',
  };
  const record = fc.record({
    a: fc.option(fc.double({ min: -1e6, max: 1e6, noNaN: true })),
    b: maybe(0, 1, 2, 3, 10),
    s: maybe('x', 'X', 'y', 'z 9', '__proto__', 'é'),
    span: maybe('2h 50m', '19h', '02:50', 'PT5M', 'soon'),
    when: maybe('2024-02-29', '1 Jan 2021 10:30', '31/12/2020'),
    at: maybe('2020-12-31T23:59:00Z', '2021-06-01T04:00:00Z'),
    ok: maybe(true, false),
  });
  const name = fc.constantFrom(...Object.keys(types), 'u', 'v');
  const columnStage = (type: string, input = name, options: Record<string, fc.Arbitrary<unknown>> = {}) =>
    fc.record({
      type: fc.constant(type),
      inputs: fc.tuple(input),
      outputs: fc.option(fc.tuple(name), { nil: undefined, freq: 2 }),
      ...options,
    });
  const stage = fc.oneof(
    columnStage('stringIndexer', name, {
      order: fc.constantFrom('frequencyDesc', 'alphabetDesc'),
      handleInvalid: fc.constantFrom('keep', 'error'),
    }),
    columnStage('oneHotEncoder', name, { dropLast: fc.boolean() }),
    columnStage('standardScaler', name, { withMean: fc.boolean(), withStd: fc.boolean() }),
    columnStage('fillMissing', name, { strategy: fc.constantFrom('mean', 'median', 'mode') }),
    columnStage('fillMissing', name, { value: fc.constantFrom(0, 'none') }),
    columnStage('mapValues', name, {
      map: fc.constantFrom({ x: 'y' }, { x: 1, y: null }, { 1: 'one' }, { 0: 5 }),
      otherwise: fc.constantFrom('keep', 'missing'),
    }),
    columnStage('extract', name, { pattern: fc.constantFrom('(\\d+)', '^([a-z])') }),
    columnStage('duration', fc.constant('span')),
    columnStage('dateParts', fc.constantFrom('when', 'at'), {
      parts: fc.constant(['week', 'hour']),
      format: fc.constantFrom(undefined, 'dd/MM/yyyy'),
    }),
    fc.record({
      type: fc.constant('vectorAssembler'),
      inputs: fc.array(name, { minLength: 1, maxLength: 3 }),
      output: name,
    }),
    fc.record({
      type: fc.constant('expression'),
      expression: fc.constantFrom('a / b', 'upper(s)', 'ok ? s : span', 's == "x"', 'coalesce(u, b)', '1'),
      output: name,
    }),
    fc.constantFrom({ type: 'filter', where: 'b != 1' }, { type: 'dropDuplicates', inputs: ['s', 'b'] }),
  );

  it('give one record the numbers that they give a table', () => {
    const tried = new Set<string>();
    const records = fc.array(record, { minLength: 12, maxLength: 24 });
    const property = fc.property(
      records,
      fc.array(stage, { minLength: 10, maxLength: 14 }),
      fc.boolean(),
      (rows, offered, asCategory) => {
        const dataset = tableOf(types, rows);
        const training = selectRows(dataset, allRows(rows.length >> 1));
        const stages: { type: string }[] = [];
        for (const next of offered) {
          try {
            fit([...stages, next], training);
            stages.push(next);
            tried.add(next.type);
          } catch (error) {
            if (!(error instanceof Refusal)) throw error;
          }
        }
        const { all, ofTable, ofRecord } = bothPaths(types, dataset, training, stages, asCategory);
        expect([...all.rowIds].map((id) => ofRecord(rows[id]))).toEqual([...all.rowIds].map((_, row) => ofTable(row)));
      },
    );
    fc.assert(property, { seed: 4, numRuns: 200 });
    const everyType = stageOptionsSchema.options.map(({ shape }) => shape.type.value);
    expect(everyType.filter((type) => !tried.has(type))).toEqual(['aggregateEvents']);
  });

  it('drop the duplicates that a set of whole rows would', () => {
    const property = fc.property(fc.array(record, { maxLength: 60, size: 'max' }), (rows) => {
      const keys = rows.map(({ b, s, ok }) => JSON.stringify([b, s, ok]));
      const { frame } = fit([{ type: 'dropDuplicates', inputs: ['b', 's', 'ok'] }], tableOf(types, rows));
      expect([...frame.rowIds]).toEqual(keys.flatMap((key, row) => (keys.indexOf(key) === row ? [row] : [])));
    });
    fc.assert(property, { seed: 5 });
  });
});

describe('aggregateEvents', () => {
  const types: Types = { id: 'text', t: 'number', page: 'text', n: 'number', visit: 'number' };
  const event = fc.record({
    id: fc.constantFrom('a', 'b', 'c'),
    t: fc.integer({ min: 0, max: 20 }).map((step) => step * 12 * HOUR),
    page: maybe('play', 'play', 'like', 'like', 'help', 'quit'),
    n: maybe(1, 2.5, -4),
    visit: maybe(1, 2, 3),
  });
  const ends = [0, 240 * HOUR].map((t) => ({ id: 'ends', t, page: 'play', n: 1, visit: 1 }));
  const logs = fc.array(event, { minLength: 5, maxLength: 50, size: 'max' }).map((events) => [...events, ...ends]);
  const features = [
    ...['count', 'countDistinct', 'sum', 'mean', 'min', 'max', 'first', 'last'].map((op) => ({
      output: op,
      op,
      column: 'twice',
    })),
    { output: 'lastPage', op: 'last', column: 'page' },
    { output: 'sinceFirst', op: 'daysSinceFirst' },
    { output: 'sinceLike', op: 'daysSinceLast', where: 'page == "like"' },
    { output: 'recent', op: 'count', window: ['1d', '3d'] },
    { output: 'perVisit', op: 'sum', column: 'twice', per: { column: 'visit', then: 'max' } },
  ];
  const cutOff = 120 * HOUR;
  const stagesFor = (atLastEvent: boolean) => [
    { type: 'expression', expression: 'n * 2', output: 'twice' },
    {
      type: 'aggregateEvents',
      by: 'id',
      time: 't',
      asOf: atLastEvent ? 'lastEvent' : 'end-5d',
      features,
      label: { output: 'y', when: 'any', where: 'page == "quit"', within: atLastEvent ? undefined : '2d' },
    },
  ];

  function naively(events: any[], atLastEvent: boolean) {
    const ordered = events.toSorted((a, b) => a.t - b.t);
    const quit = ordered.findIndex(({ page }) => page === 'quit');
    const history = ordered.filter(({ t }, place) => (atLastEvent ? quit < 0 || place < quit : t < cutOff));
    if (history.length === 0) return [];
    const asOf = atLastEvent ? history.at(-1).t : cutOff;
    const age = (found: any) => (found ? (asOf - found.t) / (24 * HOUR) : null);
    const filled = history.filter(({ n }) => n !== null);
    const values = filled.map(({ n }) => n * 2);
    const total = (some: any[]) => some.reduce((sum, { n }) => sum + n * 2, 0);
    const visits = [1, 2, 3].map((visit) => filled.filter((one) => one.visit === visit)).filter((some) => some.length);
    const orNull = (value: number) => (Number.isFinite(value) ? value : null);
    const quitsSoon = ordered.some(({ page, t }) => page === 'quit' && t >= cutOff && t < cutOff + 48 * HOUR);
    return [
      {
        id: events[0].id,
        count: values.length,
        countDistinct: new Set(values).size,
        sum: total(filled),
        mean: orNull(total(filled) / values.length),
        min: orNull(Math.min(...values)),
        max: orNull(Math.max(...values)),
        first: values[0] ?? null,
        last: values.at(-1) ?? null,
        lastPage: history.findLast(({ page }) => page)?.page ?? null,
        sinceFirst: age(history[0]),
        sinceLike: age(history.findLast(({ page }) => page === 'like')),
        recent: history.filter((one) => age(one)! >= 1 && age(one)! < 3).length,
        perVisit: orNull(Math.max(...visits.map(total))),
        y: Number(atLastEvent ? quit >= 0 : quitsSoon),
      },
    ];
  }

  it('gives a log, and a posted list of events, the values that a naive count does', () => {
    const property = fc.property(logs, fc.boolean(), (log, atLastEvent) => {
      const dataset = tableOf(types, log);
      const { all, ofTable, ofRecord } = bothPaths(types, dataset, dataset, stagesFor(atLastEvent), true);
      const eventsOf = (id: unknown) => log.filter((one) => one.id === id);
      const rows = [...all.rowIds].map((_, row) =>
        Object.fromEntries([...all.columns].map(([name, column]) => [name, cellAt(column, row)])),
      );
      const ids = [...new Set(log.map(({ id }) => id))];
      expect(rows).toEqual(ids.flatMap((id) => naively(eventsOf(id), atLastEvent)));
      const posted = rows.map(({ id }) => ofRecord({ events: eventsOf(id), asOf: atLastEvent ? undefined : cutOff }));
      expect(posted).toEqual(rows.map((_, row) => ofTable(row)));
    });
    fc.assert(property, { seed: 6, numRuns: 150 });
  });
});
