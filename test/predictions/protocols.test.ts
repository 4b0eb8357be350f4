import { BOOKING_FEATURES, bookingRecords, trainOnBookings, uploadBookings } from '../support/bookings.js';
import { bodyOf, type Service, startService } from '../support/service.js';

const records = bookingRecords(20);
const rowsIn = (names: string[]) => records.map((record) => names.map((name) => record[name]));
const columns = BOOKING_FEATURES.map((name) => [name, records.map((record) => record[name])] as const);
let service: Service;
let expected: any[];
let inputOrder: string[];

beforeAll(async () => {
  service = await startService();
  await uploadBookings(service);
  await trainOnBookings(service, 'risk');
  await trainOnBookings(service, 'meal', { label: 'Meal' });
  expected = await service.predict('risk', records);
  inputOrder = (await bodyOf(service.api.get('/models/risk'))).inputs.map(({ name }) => name);
});

describe("MLflow's scoring protocol", () => {
  const invoke = (body: object | string, type = 'json', ref = 'risk') =>
    service.api.post(`/models/${ref}/invocations`).type(type).send(body);

  it.each([
    ['dataframe_records', () => records],
    ['dataframe_split', () => ({ columns: BOOKING_FEATURES, index: [], data: rowsIn(BOOKING_FEATURES) })],
    ['instances', () => records],
    ['instances', () => rowsIn(inputOrder)],
    ['inputs', () => Object.fromEntries(columns)],
  ])('scores %s as /predict does', async (format, data) => {
    expect(await bodyOf(invoke({ [format]: data(), params: { predict_method: 'predict_proba' } }))).toEqual({
      predictions: expected.map(({ probability }) => [1 - probability, probability]),
    });
  });

  it('answers CSV with labels', async () => {
    const csv = [BOOKING_FEATURES, ...rowsIn(BOOKING_FEATURES)].map((row) => row.join(',')).join('\r\n');
    expect(await bodyOf(invoke(`\ufeff${csv}`, 'text/csv'))).toEqual({
      predictions: expected.map(({ prediction }) => prediction),
    });
  });

  it("reads Python's NaN as missing, and reports warnings", async () => {
    const text = JSON.stringify({ inputs: { ...records[0], LeadTime: 0, MarketSegment: 'a NaN' } }).replace(
      ':0',
      ':NaN',
    );
    expect((await bodyOf(invoke(text))).warnings).toMatchObject([
      { code: 'unexpectedNull' },
      { message: expect.stringContaining('a NaN') },
    ]);
  });

  it('answers ping and version for a model that is there', async () => {
    await service.api.get('/models/risk@1/ping').expect(200);
    expect((await service.api.get('/models/risk/version').expect(200)).text).toMatch(/^\d+\.\d+\.\d+/);
    expect((await bodyOf(service.api.get('/models/nothing/ping'), 404)).error_code).toBe('RESOURCE_DOES_NOT_EXIST');
  });

  it("refuses in MLflow's error shape", async () => {
    expect(await bodyOf(invoke({ records }), 400)).toEqual({
      error_code: 'BAD_REQUEST',
      message: expect.stringContaining('dataframe_split'),
    });
    expect((await bodyOf(invoke({ inputs: { LeadTime: ['soon'] } }), 400)).message).toContain('records[0].LeadTime');
    expect((await bodyOf(invoke('a,b\n1', 'text/csv'), 400)).message).toContain('line 2');
    expect((await bodyOf(invoke({}, 'json', 'nothing'), 404)).error_code).toBe('RESOURCE_DOES_NOT_EXIST');
  });
});

describe('Open Inference Protocol v2', () => {
  const inputs = columns.map(([name, data]) => ({ name, datatype: 'BYTES', shape: [data.length, 1], data }));
  const infer = (body: object, path = 'risk') => service.api.post(`/v2/models/${path}/infer`).send(body);

  it('gives health and metadata', async () => {
    for (const path of ['', '/health/live', '/health/ready', '/models/risk/ready'])
      await service.api.get(`/v2${path}`).expect(200);
    const metadata = await bodyOf(service.api.get('/v2/models/risk/versions/1'));
    expect(metadata.inputs).toContainEqual({ name: 'Country', datatype: 'BYTES', shape: [-1, 1] });
    expect(metadata.outputs.map(({ name, datatype }) => `${name} ${datatype}`)).toEqual([
      'prediction INT64',
      'probability FP64',
    ]);
    expect(await bodyOf(service.api.get('/v2/models/risk/versions/9/ready'), 404)).toEqual({
      error: expect.any(String),
    });
  });

  it('scores a tensor for each field, or one matrix, as /predict does', async () => {
    const matrix = {
      name: 'x',
      datatype: 'BYTES',
      shape: [records.length, inputOrder.length],
      data: rowsIn(inputOrder),
    };
    for (const tensors of [inputs, [matrix]]) {
      expect(await bodyOf(infer({ id: '42', inputs: tensors, outputs: [{ name: 'probability' }] }))).toMatchObject({
        ...{ id: '42', model_name: 'risk', model_version: '1' },
        outputs: [{ name: 'probability', shape: [20, 1], data: expected.map(({ probability }) => probability) }],
      });
    }
  });

  /** As Triton's client does, with no Content-Type. */
  async function inferUntyped(request: object, ...tensors: Buffer[]) {
    const json = Buffer.from(JSON.stringify(request));
    const headers = new Headers(tensors.length > 0 ? { 'inference-header-content-length': `${json.length}` } : {});
    const body = Buffer.concat([json, ...tensors]);
    return (
      await fetch(`${service.url}/v2/models/risk/infer`, { method: 'POST', headers, body })
    ).json() as Promise<any>;
  }
  const binary = (name: string, datatype: string, { length }: Buffer) => ({
    ...{ name, datatype, shape: [records.length] },
    parameters: { binary_data_size: length },
  });
  const leadTimes = Buffer.from(BigInt64Array.from(records, ({ LeadTime }) => BigInt(LeadTime as number)).buffer);

  it('takes JSON without a type, and binary tensors among others', async () => {
    const countries = Buffer.concat(
      records.flatMap(({ Country }) => {
        const text = Buffer.from(String(Country ?? ''));
        return [Buffer.from([text.length, 0, 0, 0]), text];
      }),
    );
    const others = inputs.filter(({ name }) => name !== 'LeadTime' && name !== 'Country');
    const mixed = [binary('Country', 'BYTES', countries), ...others, binary('LeadTime', 'INT64', leadTimes)];
    for (const { outputs } of [
      await inferUntyped({ inputs }),
      await inferUntyped({ inputs: mixed }, countries, leadTimes),
    ]) {
      expect(outputs[1].data).toEqual(expected.map(({ probability }) => probability));
    }
  });

  it.each<[string, Buffer, RegExp]>([
    ['INT64', leadTimes.subarray(1), /does not fit the body/],
    ['INT64', Buffer.concat([leadTimes, leadTimes]), /body is longer/],
    ['INT32', leadTimes, /has 40 values/],
    ['BYTES', Buffer.alloc(leadTimes.length, 1), /ends inside a value/],
    ['FP16', leadTimes, /"FP32"/],
  ])('%#: refuses binary %s data that does not fit', async (datatype, sent, message) => {
    expect((await inferUntyped({ inputs: [binary('LeadTime', datatype, leadTimes)] }, sent)).error).toMatch(message);
  });

  it('gives a column for each class', async () => {
    const { outputs } = await bodyOf(infer({ inputs }, 'meal/versions/production'));
    const halfBoard = (await service.predict('meal', records)).map(({ probabilities }) => probabilities.HB);
    expect(outputs.find(({ name }) => name === 'probability_HB').data).toEqual(halfBoard);
  });

  it('refuses tensors that do not fit together', async () => {
    const short = { ...inputs[1], data: ['PRT'] };
    expect((await bodyOf(infer({ inputs: [inputs[0], short] }), 400)).error).toContain('its shape holds 20');
    expect((await bodyOf(infer({ inputs: [inputs[0], { ...short, shape: [1] }] }), 400)).error).toContain(
      'has 1 values',
    );
    expect((await bodyOf(infer({ inputs, outputs: [{ name: 'other' }] }), 400)).error).toContain('"probability"');
  });
});
