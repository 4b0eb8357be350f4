import { BOOKING_FEATURES, bookingRecords, trainOnBookings, uploadBookings } from '../support/bookings.js';
import { eventually } from '../support/eventually.js';
import { bodyOf, type Service, startService } from '../support/service.js';

let service: Service;
let firstRun: any;
const setAlias = (alias: string, version: number) => service.api.put(`/models/risk/aliases/${alias}`).send({ version });
const ask = (model: string) => service.api.post('/predict').send({ model, records: bookingRecords(1) });
const servedVersion = async (ref = 'risk') => (await bodyOf(ask(ref))).version;

beforeAll(async () => {
  service = await startService({ PRESAGE_MAX_LOADED_VERSIONS: '1' });
  await uploadBookings(service);
  firstRun = await trainOnBookings(service, 'risk');
  for (const trees of [2, 3, 4]) await trainOnBookings(service, 'risk', { trees });
});

it('describes a model with its lineage and an example that /predict accepts', async () => {
  const model = await bodyOf(service.api.get('/models/risk'));
  expect(model).toMatchObject({
    ...{ name: 'risk', version: 1, aliases: ['production'], task: 'binary', classes: [0, 1], positiveLabel: 1 },
    ...{
      run: firstRun.id,
      metrics: firstRun.metrics,
      pipeline: { name: 'risk', version: 1 },
      dataset: { name: 'bookings', version: 1 },
    },
  });
  expect(model.inputs.map(({ name }) => name).sort()).toEqual(BOOKING_FEATURES.toSorted());
  await service.api
    .post('/predict')
    .send({ ...model.example, strict: true })
    .expect(200);
  expect(await bodyOf(service.api.get('/models'))).toEqual({ items: [model], total: 1 });
  expect(await bodyOf(service.api.get('/models/risk/versions?limit=2&offset=1'))).toMatchObject({
    items: [{ version: 3 }, { version: 2 }],
    total: 4,
  });
});

it('serves a moved alias at once, and rolls back one step at a time', async () => {
  await service.api.post('/models/risk/rollback').expect(409);
  for (const version of [2, 3]) {
    await setAlias('production', version).expect(200);
    expect(await servedVersion()).toBe(version);
  }
  for (const version of [2, 1]) {
    expect(await bodyOf(service.api.post('/models/risk/rollback'))).toMatchObject({ version });
    expect(await servedVersion()).toBe(version);
  }
  await service.api.post('/models/risk/rollback').expect(409);
  const { items } = await bodyOf(service.api.get('/models/risk/history'));
  expect(items.map(({ action, from, to }) => `${action} ${from} ${to}`)).toEqual([
    'rollback 2 1',
    'rollback 3 2',
    'set 2 3',
    'set 1 2',
    'promote null 1',
  ]);
  expect(items[0]).toMatchObject({ alias: 'production', by: 'local', at: expect.stringMatching(/Z$/) });
});

it('serves any version by number, though few stay in memory', async () => {
  for (const version of [2, 3, 4, 2]) expect(await servedVersion(`risk@${version}`)).toBe(version);
});

it('refuses an alias of digits, or to nothing', async () => {
  await setAlias('7', 1).expect(422);
  await setAlias('staging', 9).expect(404);
  expect((await bodyOf(service.api.put('/models/risk/aliases/staging').send({ verison: 1 }), 422)).detail).toContain(
    'Did you mean "version"',
  );
});

it('refuses a damaged file and keeps the old version serving', async () => {
  await trainOnBookings(service, 'risk', { trees: 5 });
  await service.sql(`UPDATE presage.blob_chunks SET bytes = set_byte(bytes, 200, get_byte(bytes, 200) # 1)
    WHERE blob_id = (SELECT file_id FROM presage.model_versions WHERE version = 5)`);
  expect(await bodyOf(setAlias('production', 5), 409)).toMatchObject({ code: 'modelDamaged' });

  // As if the file had been damaged after another replica checked it.
  await service.sql(`UPDATE presage.model_aliases SET version = 5`);
  await setAlias('staging', 2).expect(200);
  expect(await servedVersion()).toBe(1);

  await service.restart();
  expect(await eventually(() => bodyOf(service.api.get('/health/ready')))).toMatchObject({ damagedModels: 1 });
  expect(await bodyOf(ask('risk'), 503)).toMatchObject({ code: 'modelDamaged' });
  await setAlias('production', 1).expect(200);
});

it('deletes only what is named in full, and never uses a number twice', async () => {
  await service.api.delete('/models/risk@2').expect(409);
  await service.api.delete('/models/risk/aliases/staging').expect(204);
  await ask('risk@staging').expect(404);
  await service.api.delete('/models/risk@2').expect(204);
  await ask('risk@2').expect(404);

  await service.api.delete('/models/risk').expect(422);
  const files = (await service.sql('SELECT file_id FROM presage.model_versions')).map(({ file_id }) => file_id);
  await service.api.delete('/models/risk?all=true').expect(204);
  await ask('risk').expect(404);
  expect(await service.sql('SELECT id FROM presage.blobs WHERE id = ANY($1)', [files])).toEqual([]);
  await trainOnBookings(service, 'risk');
  expect(await servedVersion()).toBe(6);
});
