import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import supertest from 'supertest';
import { pythonWith } from '../../../bench/support/python.js';
import { packageVersion } from '../../../src/common/package-root.js';
import { bookingRecords, trainOnBookings, uploadBookings } from '../../support/bookings.js';
import { temporaryFolder } from '../../support/cleanup.js';
import { startServer, succeed } from '../../support/command.js';
import { bodyOf, type Service, startService } from '../../support/service.js';

const INSTALL_PATIENCE_MS = 900_000;
let service: Service;

beforeAll(async () => {
  service = await startService();
});

describe("MLServer's pandas codec and Triton's client", () => {
  // A number among texts makes the codec write that column as JSON.
  const records = bookingRecords(10).map((record, index) => ({
    ...record,
    ...[{ Country: 620 }, { LeadTime: null }][index],
  }));
  let python: string;

  beforeAll(async () => {
    python = pythonWith('test/peers/protocols/requirements.txt');
    await uploadBookings(service);
  }, INSTALL_PATIENCE_MS);

  it.each(['IsCanceled', 'Meal', 'ADR'])('the codec gets the answers of /predict for a model of %s', async (label) => {
    await trainOnBookings(service, label, { label });
    const output = await succeed(python, [
      '-Wignore',
      'test/peers/protocols/mlserver_client.py',
      service.url,
      label,
      JSON.stringify(records),
    ]);
    const expected = (await service.predict(label, records)).map(({ prediction, probability, probabilities = {} }) => ({
      ...{ prediction, probability },
      ...Object.fromEntries(Object.entries(probabilities).map(([name, share]) => [`probability_${name}`, share])),
    }));
    expect(JSON.parse(output)).toEqual(expected);
  });

  it("Triton's client gets them too, from binary tensors and from JSON", async () => {
    await trainOnBookings(service, 'triton');
    const complete = bookingRecords(30).filter((record) => !Object.values(record).includes(null));
    const script = [
      'test/peers/protocols/triton_client.py',
      new URL(service.url).host,
      'triton',
      JSON.stringify(complete),
    ];
    const expected = (await service.predict('triton', complete)).map(({ probability }) => probability);
    expect(expected.length).toBeGreaterThan(5);
    expect(JSON.parse(await succeed(python, script))).toEqual([expected, expected]);
  });
});

describe("beside MLflow's own server, with the same model", () => {
  const rows = [
    [2.5, 0.25],
    [-1.5, 2.5],
    [-0.5, -2.5],
  ];
  const records = rows.map(([nights, rate]) => ({ rate, nights }));
  const env = { MLFLOW_DISABLE_TELEMETRY: 'true' };
  let python: string;
  let mlflowUrl: string;

  const askBoth = (type: string, body: object | string) =>
    Promise.all(
      [service.api.post('/models/stay/invocations'), supertest(mlflowUrl).post('/invocations')].map((request) =>
        request.type(type).send(body),
      ),
    );

  beforeAll(async () => {
    const folder = temporaryFolder();
    python = pythonWith('bench/peers/requirements-serving.txt');
    mlflowUrl = (
      await startServer(python, ['test/peers/protocols/mlflow_server.py', folder], /listening at (\S+)\n/, { env })
    ).url;
    await bodyOf(
      service.api
        .post('/models/stay/import?format=onnx&columns=nights,rate')
        .send(readFileSync(join(folder, 'model.onnx'))),
      201,
    );
  }, INSTALL_PATIENCE_MS);

  it("serves MLflow's own client", async () => {
    const script = ['test/peers/protocols/mlflow_client.py', `${service.url}/models/stay`, JSON.stringify(records)];
    expect(JSON.parse(await succeed(python, script, { env }))).toEqual({
      version: packageVersion,
      predictions: ['long', 'dear', 'cheap'],
    });
  });

  it.each([
    ['json', { dataframe_records: records }],
    ['json', { dataframe_split: { columns: ['nights', 'rate'], index: [7, 8, 9], data: rows } }],
    ['json', { instances: records }],
    ['json', { inputs: records }],
    ['json', { inputs: { rate: rows.map((row) => row[1]), nights: rows.map((row) => row[0]) } }],
    ['text/csv', `nights,rate\n${rows.join('\n')}\n`],
  ])('gives the same answer to %s %j', async (type, body) => {
    const [ours, theirs] = await askBoth(type, body);
    expect(theirs.body).toEqual({ predictions: ['long', 'dear', 'cheap'] });
    expect(ours.body).toEqual(theirs.body);
  });

  it.each([
    ['json', { dataframe_records: records, inputs: records }],
    ['json', { dataframe_records: [{ nights: 'many', rate: 1.5 }] }],
    ['json', { dataframe_split: { columns: ['nights'], data: rows } }],
    ['json', records],
    ['json', '{"inputs": '],
    ['text/plain', 'nights'],
  ])('refuses %s %j with the same status and code', async (type, body) => {
    const [ours, theirs] = await askBoth(type, body);
    expect(theirs.status).toBeGreaterThanOrEqual(400);
    expect(ours).toMatchObject({
      status: theirs.status,
      body: { error_code: theirs.body.error_code ?? 'BAD_REQUEST' },
    });
  });
});
