import { parse } from 'csv-parse/sync';
import { syntheticBookings } from '../../src/cli/demo/synthetic-bookings.js';
import { bookingRecords, trainOnBookings, uploadBookings } from '../support/bookings.js';
import { bodyOf, type Service, startService } from '../support/service.js';

const [record] = bookingRecords(1);
let service: Service;
let run: any;
const post = (body: object) => service.api.post('/predict').send({ model: 'risk', records: [record], ...body });
const postText = (text: string | Buffer, path = '/predict', type = 'application/json') =>
  service.api
    .post(path)
    .type(type)
    .serialize((same: any) => same)
    .send(text);

beforeAll(async () => {
  service = await startService({ PRESAGE_MAX_BODY_BYTES: '4MB' });
  await uploadBookings(service);
  run = await trainOnBookings(service, 'risk');
});

it('names the version, and returns each id beside its prediction', async () => {
  expect(await bodyOf(post({ ids: ['B-1'], threshold: 0 }))).toEqual({
    model: 'risk',
    version: 1,
    predictions: [{ id: 'B-1', prediction: 1, probability: expect.any(Number) }],
  });
  expect((await bodyOf(post({ threshold: 1 }))).predictions[0].prediction).toBe(0);
});

it("scores a record the same alone, in a batch, in the run's file and after a restart", async () => {
  const rows: any[] = parse((await service.api.get(`/runs/${run.id}/predictions`)).text, { columns: true });
  const bookings = syntheticBookings(2000);
  const records = rows.map(({ row }) => bookings[row]);
  const batch = await service.predict('risk', records);
  expect(rows.length).toBeGreaterThan(300);
  expect(batch.map(({ probability }) => probability)).toEqual(rows.map(({ probability }) => Number(probability)));
  for (const index of [0, 17, 299]) expect(await service.predict('risk', [records[index]])).toEqual([batch[index]]);
  await service.restart();
  expect(await service.predict('risk', records)).toEqual(batch);
});

it('binds fields by name, whatever their order, case, padding or spelling', async () => {
  const plain = { ...record, LeadTime: 30, Country: 'PRT' };
  const { LeadTime, Country, ...rest } = plain;
  const untidy = { Extra: { a: [1] }, ...rest, ' country ': ` ${Country.toLowerCase()}  `, LEADTIME: `${LeadTime}.0` };
  const [expected, actual] = await service.predict('risk', [plain, untidy]);
  expect(actual).toEqual(expected);
});

it.each([
  ['missingField', 'LeadTime', undefined],
  ['unexpectedNull', 'LeadTime', null],
  ['unseenCategory', 'Country', '__proto__'],
])('scores with the warning %s, and refuses it when strict', async (code, column, value) => {
  const records = [record, { ...record, [column]: value }];
  const [clean, warned] = await service.predict('risk', records);
  expect(clean.warnings).toBeUndefined();
  expect(warned).toMatchObject({ probability: expect.any(Number), warnings: [{ code, column }] });
  expect((await bodyOf(post({ records, strict: true }), 422)).errors).toMatchObject([{ path: `records[1].${column}` }]);
});

it('names the place of an unreadable value without echoing the input', async () => {
  const records = [record, { ...record, LeadTime: 'x'.repeat(5000) }, { other: 1 }, 7];
  const response = await post({ records })
    .expect(422)
    .expect('content-type', /problem\+json/);
  expect(response.body.errors.map(({ path }) => path)).toEqual(['records[1].LeadTime', 'records[2]', 'records[3]']);
  expect(response.text.length).toBeLessThan(2000);

  const { predictions } = await bodyOf(post({ records, onError: 'record', ids: [1, 2, 3, 4] }));
  expect(predictions.map(({ id, error }) => [id, error?.errors[0].path])).toEqual([
    [1, undefined],
    [2, 'records[1].LeadTime'],
    [3, 'records[2]'],
    [4, 'records[3]'],
  ]);
});

it('explains a score by contributions that sum to its log-odds', async () => {
  const [{ probability, explanation }] = await service.predict('risk', [record], { explain: true });
  const sum = Object.values<number>(explanation.contributions).reduce(
    (total, share) => total + share,
    explanation.base,
  );
  expect(Object.keys(explanation.contributions).sort()).toEqual(Object.keys(record).sort());
  expect(sum).toBeCloseTo(Math.log(probability / (1 - probability)), 9);
});

it('answers 10,000 records in order, and refuses more', async () => {
  const records = bookingRecords(10_000);
  const ids = records.map((_, index) => index);
  const predictions = await service.predict('risk', records, { ids });
  expect(predictions.map(({ id }) => id)).toEqual(ids);
  expect(predictions[9999]).toEqual({ id: 9999, ...(await service.predict('risk', [records[9999]]))[0] });
  expect(await bodyOf(post({ records: [...records, record] }), 413)).toMatchObject({ code: 'tooManyRecords' });
});

const json = (fields: object) => JSON.stringify({ model: 'risk', records: [record], ...fields });

const many = bookingRecords(1000);
const manyIds = many.map((_, index) => `B-${index}`);
const withLate = (late: unknown) => [...many.slice(1), late];

// A query string takes the request past the shortcut, to the controller.
it.each([
  [200, /"probability"/, json({ ids: ['é'], explain: true, threshold: null })],
  [200, /"predictions":\[\]/, json({ records: [] })],
  [200, /"probability"/, `\ufeff${json({})}`],
  [400, /invalidJson/, '{"model": "risk",'],
  [400, /not UTF-8/, Buffer.from(json({ records: [{ Country: 'Côte' }] }), 'latin1')],
  [404, /no model \W+nothing/, json({ model: 'nothing' })],
  [404, /newest is risk@1/, json({ model: 'risk@staging' })],
  [404, /newest is risk@1/, json({ model: 'risk@2' })],
  [404, /A ref looks like/, json({ model: 'risk\u0000@99999999999' })],
  [422, /must be a JSON object/, '[]'],
  [422, /Did you mean \W+explain/, json({ explian: true })],
  [422, /list of 1, one for each record/, json({ ids: [1, 2] })],
  [422, /ids\[0\]/, json({ ids: [{}] })],
  [422, /from 0 to 1/, json({ threshold: 2 })],
  [422, /even for one record/, json({ records: record })],
  [200, /"B-999","prediction"/, json({ records: many, ids: manyIds, threshold: 0.2 })],
  [200, /records\[999\]\.LeadTime/, json({ records: withLate({ LeadTime: 'soon' }), onError: 'record' })],
  [422, /records\[999\]\.LeadTime/, json({ records: withLate({ LeadTime: 'soon' }) })],
  [422, /list of 1000, one for each record/, json({ records: many, ids: manyIds.slice(1) })],
  [400, /invalidJson/, json({ model: 'nothing', records: many }).replace('},{', '}{')],
  [400, /not UTF-8/, Buffer.from(json({ records: withLate({ Country: 'Côte' }) }), 'latin1')],
  [422, /nests more than 32/, `{"model":"risk","records":${'['.repeat(20_000)}${']'.repeat(20_000)}}`],
])('answers %i %s by the shortcut and the controller alike', async (status, pattern, text) => {
  const fast = await postText(text);
  const plain = await postText(text, '/predict?via=controller');
  expect([fast.status, fast.text]).toEqual([status, expect.stringMatching(pattern)]);
  expect([plain.status, plain.headers['content-type'], plain.text]).toEqual([
    status,
    fast.headers['content-type'],
    fast.text,
  ]);
});

it('refuses a body that is too large or not JSON', async () => {
  expect((await bodyOf(postText(json({ padding: 'x'.repeat(5 << 20) })), 413)).detail).toMatch(/4 MB/);
  expect((await bodyOf(postText(json({}), '/predict', 'form'), 415)).detail).toMatch(/application\/json/);
});
