import { readFileSync } from 'node:fs';
import { dataFile, describeWithData, pipelineFile } from '../support/public-data.js';
import { bodyOf, type Service, startService } from '../support/service.js';

const SMALL = `id,kind,n,same,span,day,ymd,stops,ok
1,b,1,0.1,2h 50m,1/03/2019 01:10,20201231,non-stop,true
2,a,2,0.1,19h,24/03/2019 13:15,20210104,1 stop,false
3,c,,0.1,1d 2h,,20240229,1 stop,
4,c,4,0.1,02:50,soon,20240229,lots,true
5,,9,0.1,PT2H50M,9/06/2019 00:00,20240229,,true
6,Z,,0.1,5m,later,20240229,non-stop,false`;

let service: Service;
beforeAll(async () => {
  service = await startService();
  await service.upload('small', SMALL);
});

async function preview(definition: object, request: object = {}, status = 200) {
  const { name } = await bodyOf(service.api.post('/pipelines').send({ name: 'p', label: 'id', ...definition }), 201);
  return bodyOf(service.api.post(`/pipelines/${name}/preview`).send({ dataset: 'small', ...request }), status);
}

async function columnsAfter(...stages: object[]) {
  const { items, ...rest } = await preview({ stages });
  return { ...rest, of: (name: string) => items.map((item: any) => item[name]) };
}

const close = (values: number[], digits = 9) => values.map((value) => expect.closeTo(value, digits));
const on = (type: string, input: string, output: string, options = {}) => ({
  type,
  inputs: [input],
  outputs: [output],
  ...options,
});

it("indexes, encodes and assembles with Spark's numbers", async () => {
  const { of, columns } = await columnsAfter(
    on('stringIndexer', 'kind', 'kept'),
    on('stringIndexer', 'kind', 'strict', { handleInvalid: 'error', order: 'alphabetDesc' }),
    on('stringIndexer', 'n', 'numbered', { order: 'frequencyAsc' }),
    on('oneHotEncoder', 'kept', 'k'),
    on('oneHotEncoder', 'kept', 'full', { dropLast: false }),
    on('oneHotEncoder', 'strict', 'fewer'),
    { type: 'vectorAssembler', inputs: ['n', 'fewer', 'ok'], output: 'joined' },
  );
  const digits = (name: string) => of(name).map((places: number[]) => places.join(''));
  expect(of('kept')).toEqual([3, 2, 0, 0, 4, 1]);
  expect(of('strict')).toEqual([1, 2, 0, 0, null, 3]);
  expect(of('numbered')).toEqual([0, 1, 4, 2, 3, 4]);
  expect(digits('k')).toEqual(['0001', '0010', '1000', '1000', '0000', '0100']);
  expect(digits('full')[4]).toBe('00001');
  expect(digits('fewer')).toEqual(['010', '001', '100', '100', '000', '000']);
  expect(of('joined').slice(1, 3)).toEqual([
    [2, 0, 0, 1, 0],
    [null, 1, 0, 0, null],
  ]);
  expect(columns.at(-1)).toEqual({ name: 'joined', type: 'vector', size: 5 });
});

it('scales by the sample deviation, one-hot places too', async () => {
  const { of } = await columnsAfter(
    on('stringIndexer', 'kind', 'index'),
    on('oneHotEncoder', 'index', 'hot'),
    { type: 'vectorAssembler', inputs: ['id', 'same', 'hot'], output: 'all' },
    on('standardScaler', 'all', 'scaled'),
    on('standardScaler', 'scaled', 'centred', { withMean: true }),
    on('standardScaler', 'n', 'moved', { withMean: true, withStd: false }),
  );
  const [ofIds, ofCommon, ofRare] = [3.5, 4 / 15, 1 / 6].map(Math.sqrt);
  expect(of('scaled')[2]).toEqual(close([3 / ofIds, 0, 1 / ofCommon, 0, 0, 0]));
  expect(of('centred')[2].slice(0, 4)).toEqual(close([-0.5 / ofIds, 0, 2 / 3 / ofCommon, -1 / 6 / ofRare]));
  expect(of('moved')).toEqual([-3, -2, null, 0, 5, null]);
});

it('fills and maps values', async () => {
  const { of } = await columnsAfter(
    on('fillMissing', 'n', 'mean', { strategy: 'mean' }),
    on('fillMissing', 'n', 'median', { strategy: 'median' }),
    on('fillMissing', 'kind', 'mode', { strategy: 'mode' }),
    on('fillMissing', 'ok', 'given', { value: 0 }),
    on('mapValues', 'stops', 'counted', { map: { 'non-stop': 0, '1 stop': 1 }, otherwise: 'missing' }),
    on('mapValues', 'stops', 'covered', { map: { 'non-stop': 0, '1 stop': 1, lots: 9 } }),
    on('mapValues', 'stops', 'mixed', { map: { 'non-stop': 0, '1 stop': null } }),
    on('mapValues', 'n', 'named', { map: { '1.0': 'one' } }),
  );
  expect([of('mean')[2], of('median')[2], of('mode')[4], of('given')[2]]).toEqual([4, 2, 'c', false]);
  expect(of('counted')).toEqual([0, 1, 1, null, null, 0]);
  expect(of('covered')).toEqual([0, 1, 1, 9, null, 0]);
  expect(of('mixed')).toEqual(['0', null, null, 'lots', null, '0']);
  expect(of('named')).toEqual(['one', '2', null, '4', '9', null]);
});

it("reads a duration's marks as its column shows them, and says where it does not", async () => {
  await service.upload('spans', 'id;plain;german;unclear\n1;1,200 min;1.200 min;1,200 min\n2;1.5 h;1,5 h;2 h\n');
  const minutes = async (options: object) => {
    const stages = [{ type: 'duration', inputs: ['plain', 'german', 'unclear'], ...options }];
    const { items, warnings } = await preview({ stages }, { dataset: 'spans' });
    return [items[0].plain, items[0].german, items[0].unclear, warnings.map(({ column }: any) => column)];
  };
  expect(await minutes({})).toEqual([1200, 1200, 1200, ['unclear']]);
  expect(await minutes({ decimal: ',' })).toEqual([1.2, 1200, 1.2, []]);
});

it('reads durations and dates from text, and reports what it cannot read', async () => {
  const { of, warnings } = await columnsAfter(
    on('extract', 'span', 'hours', { pattern: '(?i)(\\d+)h' }),
    { type: 'duration', inputs: ['span'] },
    { type: 'dateParts', inputs: ['day'], parts: ['month', 'day'], format: 'dd/MM/yyyy HH:mm' },
    { type: 'dateParts', inputs: ['ymd'], parts: ['year', 'week', 'weekday'], format: 'yyyyMMdd' },
  );
  expect(of('hours')).toEqual(['2', '19', '2', null, '2', null]);
  expect(of('span')).toEqual([170, 1140, 1560, 170, 170, 5]);
  expect(of('day_month')).toEqual([3, 3, null, null, 6, null]);
  expect(['year', 'week', 'weekday'].map((part) => of(`ymd_${part}`).slice(0, 3))).toEqual([
    [2020, 2021, 2024],
    [53, 1, 9],
    [4, 1, 4],
  ]);
  expect(warnings).toEqual([{ code: 'unreadableValues', column: 'day', message: expect.stringContaining('"soon"') }]);
});

it('drops rows, and counts all that are left', async () => {
  const stages = [
    { type: 'filter', where: 'kind != "a"' },
    { type: 'dropDuplicates', inputs: ['kind'] },
  ];
  const { items, total } = await preview({ stages }, { limit: 2 });
  expect([items.map(({ id }: any) => id), total]).toEqual([[1, 3], 3]);
  await preview({ stages }, { limit: 10_001 }, 422);
  await preview({ stages }, { dataset: 'absent' }, 404);
});

it('warns of event times in seconds, and of a filter that /predict will not apply', async () => {
  const { warnings } = await columnsAfter(
    { type: 'expression', expression: '1700000000 + id', output: 't' },
    { type: 'filter', where: 'id > 1' },
    { type: 'aggregateEvents', by: 'kind', time: 't', asOf: 'lastEvent', features: [{ output: 'k', op: 'count' }] },
  );
  const codes = warnings.map(({ code }: any) => code);
  expect(codes).toEqual(['timeLooksLikeSeconds', 'eventsDropped', 'eventsFilteredInTraining']);
});

it('matches a pattern that would make a backtracking engine hang', async () => {
  const { of } = await columnsAfter(
    { type: 'expression', expression: `concat("${'a'.repeat(3000)}", kind)`, output: 'long' },
    on('extract', 'long', 'found', { pattern: '^(?:a+)+(b)$' }),
  );
  expect(of('found')).toEqual(['b', null, null, null, null, null]);
});

it('refuses an answer that is too large, and names a limit that fits', async () => {
  await service.upload('long', ['id', ...Array.from({ length: 1100 }, (_, row) => row)].join('\n'));
  const wide = {
    type: 'expression',
    expression: `replace("${'a'.repeat(999)}", "a", "${'b'.repeat(100)}")`,
    output: 'x',
  };
  const { code, detail } = await preview({ stages: [wide] }, { dataset: 'long', limit: 1100 }, 422);
  expect([code, detail]).toEqual(['previewTooLarge', expect.stringContaining('1000 or less')]);
});

describe('a pipeline that does not fit the dataset', () => {
  const count = { type: 'aggregateEvents', by: 'kind', time: 'id', features: [{ output: 'k', op: 'count' }] };

  it.each<[object, string, string]>([
    [{ type: 'stringIndexer', inputs: ['kind', 'stop'] }, 'inputs[1]', 'Did you mean "stops"?'],
    [{ type: 'vectorAssembler', inputs: ['kind'], output: 'v' }, 'inputs[0]', 'stringIndexer'],
    [{ type: 'oneHotEncoder', inputs: ['same'] }, 'inputs[0]', 'holds 0.1'],
    [{ type: 'fillMissing', inputs: ['n'], value: 'some' }, 'value', 'number column "n"'],
    [{ type: 'duration', inputs: ['kind'] }, 'inputs[0]', 'No value of "kind"'],
    [{ type: 'dateParts', inputs: ['ymd'], parts: ['year'] }, 'inputs[0]', '"format"'],
    [{ type: 'filter', where: 'kind' }, 'where', 'needs boolean'],
    [{ ...count, asOf: '1969-01-01' }, 'asOf', 'No event comes before'],
    [{ ...count, asOf: 'end', label: { output: 'y', when: 'any', within: '1d' } }, 'label.within', 'past the end'],
  ])('%#: is refused in a preview by stage and field', async (stage, path, advice) => {
    const { errors } = await preview({ stages: [stage] }, {}, 422);
    expect(errors).toEqual([{ path: `stages[0].${path}`, message: expect.stringContaining(advice) }]);
  });

  it.each<[object, string, string]>([
    [{ label: 'Ok' }, 'label', 'Did you mean "ok"?'],
    [{ features: ['n', 'knd'] }, 'features[1]', 'Did you mean "kind"?'],
    [{ exclude: ['spam'] }, 'exclude[0]', 'Did you mean "span"?'],
    [{ ignoreDrift: ['dy'] }, 'ignoreDrift[0]', 'Did you mean "day"?'],
    [{ weight: 'kind' }, 'weight', 'not number'],
    [{ split: { type: 'time', column: 'kind' } }, 'split.column', 'not date'],
    [{ split: { type: 'stable', keys: ['ID'] } }, 'split.keys[0]', 'Did you mean "id"?'],
    [{ estimator: { type: 'linear', params: { offset: 'm' } } }, 'estimator.params.offset', 'no column "m"'],
    [{ stages: [{ type: 'expression', expression: 'nn + 1', output: 'z' }] }, 'stages[0].expression', '"n"?'],
    [
      { stages: [{ type: 'vectorAssembler', inputs: ['n', 'id'], output: 'v' }], features: ['v'] },
      'features[0]',
      'label',
    ],
  ])('%#: is refused when a run is posted', async (definition, path, advice) => {
    await bodyOf(service.api.post('/pipelines').send({ name: 'p', label: 'id', ...definition }), 201);
    const { errors } = await bodyOf(service.api.post('/runs').send({ pipeline: 'p', dataset: 'small' }), 422);
    expect(errors).toEqual([{ path, message: expect.stringContaining(advice) }]);
  });
});

describeWithData('the reference pipelines', () => {
  async function previewOf(pipeline: string, file: string) {
    await service.upload(pipeline, readFileSync(dataFile(file)));
    return preview(JSON.parse(readFileSync(pipelineFile(pipeline), 'utf8')), { dataset: pipeline, limit: 10_000 });
  }

  it('aggregate the retail log', async () => {
    const { items, total, warnings } = await previewOf('customer-churn', 'online-retail.csv.gz');
    expect([total, items.filter(({ churned }: any) => churned === 1).length]).toEqual([3360, 1467]);
    expect(items.find(({ CustomerID }: any) => CustomerID === 12347)).toMatchObject({
      lines: 124,
      orders: 5,
      spent: expect.closeTo(2790.86, 6),
      meanOrder: expect.closeTo(558.172, 6),
      daysSinceLast: expect.closeTo(29.6333, 4),
      ...{ lines0: 0, lines1: 22, lines2: 18, lines3: 0, churned: 0 },
    });
    expect(warnings).toEqual([
      { code: 'eventsDropped', column: 'CustomerID', message: expect.stringContaining('135080') },
    ]);
  });

  it('aggregate the music log', async () => {
    const { items } = await previewOf('music-churn', 'sparkify-sample.jsonl.gz');
    const churners = items.filter(({ churned }: any) => churned === 1).map(({ userId }: any) => `${userId}`);
    expect([items.length, churners.sort()]).toEqual([5, ['100005', '100021']]);
    expect(items.find(({ userId }: any) => `${userId}` === '95').songs).toBe(1694);
  });

  it('read every date, time and duration of the flights', async () => {
    const { items, total, warnings } = await previewOf('flight-fare', 'flights-mh.csv.gz');
    const { features } = JSON.parse(readFileSync(pipelineFile('flight-fare'), 'utf8'));
    expect([total, warnings]).toEqual([10_682, []]);
    expect(features.filter((name: string) => items.some((item: any) => (item[name] ?? null) === null))).toEqual([]);
  });

  it('give the commonest batsman index 0', async () => {
    const { items } = await previewOf('cricket-runs', 'cricket.csv.gz');
    const first = items.filter(({ Batsman_Index }: any) => Batsman_Index === 0);
    expect(first.map(({ Batsman_Name }: any) => Batsman_Name)).toEqual(Array(94).fill('Rohit Sharma'));
    expect(items.filter(({ Isboundary }: any) => Isboundary === 0)).toHaveLength(538);
  });
});
