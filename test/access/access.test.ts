import { bookingRecords, trainOnBookings, uploadBookings } from '../support/bookings.js';
import { eventually } from '../support/eventually.js';
import { bodyOf, type Service, startService } from '../support/service.js';

const ADMIN_KEY = 'a-long-admin-key-for-tests';
const OPEN = /^GET (\/v2)?\/health\//;
const READ_MODEL = /^GET (\/models(\/\{\w+\}(\/versions|\/history)?)?$|\/v2)/;
const SCORE = /^POST (\/predict|.*\/(infer|invocations|outcomes))$/;
const OBSERVE = /^GET (\/metrics|\/runs(\/\{id\}(\/events|\/report)?)?|.*\/monitoring(\/report)?)$/;

/** Written apart from the controllers, so that a route opened too wide shows up. */
const MAY_CALL: Record<string, (route: string) => boolean> = {
  predict: (route) => READ_MODEL.test(route) || SCORE.test(route),
  monitor: (route) => READ_MODEL.test(route) || OBSERVE.test(route),
  analyst: (route) => !route.includes(' /keys'),
  admin: () => true,
};

describe('with keys on', () => {
  let service: Service;
  const makeKey = (fields: object) => bodyOf(service.api.post('/keys').send({ name: 'test', ...fields }), 201);
  const score = (on: Service, key: string, model = 'risk') =>
    on
      .withKey(key)
      .post('/predict')
      .send({ model, records: bookingRecords(1) });

  /** The routes that let this key in. They name nothing that exists, so the walk changes nothing. */
  async function admitted(key: string | undefined, refusal: number) {
    const { paths } = await bodyOf(service.withKey().get('/openapi.json'));
    const routes = Object.entries<object>(paths).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => [method, path]),
    );
    const statuses = new Map<string, number>();
    for (const [method, path] of routes) {
      const { status } = await service.withKey(key)[method](path.replace(/\{\w+\}/g, 'nothing'));
      expect([method, path, status < 500]).toEqual([method, path, true]);
      statuses.set(`${method.toUpperCase()} ${path}`, status);
    }
    const all = [...statuses.keys()];
    expect(all.length).toBeGreaterThan(50);
    return { all, letIn: all.filter((route) => statuses.get(route) !== refusal) };
  }

  beforeAll(async () => {
    service = await startService({ PRESAGE_ADMIN_KEY: ADMIN_KEY, PRESAGE_LOG_LEVEL: 'debug' });
    await uploadBookings(service);
    await trainOnBookings(service, 'risk');
    await trainOnBookings(service, 'other');
  });

  it.each([undefined, 'presage_wrong'])('opens only the health routes to the key %s', async (key) => {
    const { all, letIn } = await admitted(key, 401);
    expect(letIn).toEqual(all.filter((route) => OPEN.test(route)));
  });

  it.each(Object.keys(MAY_CALL))('opens just its own routes to the role %s', async (role) => {
    const { all, letIn } = await admitted((await makeKey({ role })).key, 403);
    expect(letIn).toEqual(all.filter((route) => OPEN.test(route) || MAY_CALL[role](route)));
  });

  it('holds a key to its models on every route', async () => {
    const { key } = await makeKey({ role: 'predict', models: ['risk'] });
    await score(service, key, 'risk@1').expect(200);
    await score(service, key, 'other').expect(403);
    expect(await bodyOf(service.withKey(key).get('/models'))).toMatchObject({ items: [{ name: 'risk' }], total: 1 });
    expect((await admitted(key, 403)).letIn.filter((route) => route.includes('{'))).toEqual([]);
    await service.api
      .post('/keys')
      .send({ name: 'wide', role: 'analyst', models: ['risk'] })
      .expect(422);
  });

  it("takes a browser's Basic password for reports alone", async () => {
    const { key } = await makeKey({ role: 'analyst' });
    const report = '/models/risk/monitoring/report';
    await service
      .withKey()
      .get(report)
      .expect(401)
      .expect('www-authenticate', /^Basic/);
    await service.withKey().get(report).auth('anyone', key).expect(200);
    await service.withKey().post('/models/risk/rollback').auth('anyone', key).expect(401);
  });

  it('revokes a key on another replica, and never stores, lists or logs it', async () => {
    const replica = await service.another(['serve', '--no-worker']);
    const { id, key } = await makeKey({ role: 'predict' });
    await eventually(() => score(replica, key).expect(200), 5);
    await service.api.get(`/models?key=${key}`);
    const kept = [await service.sql('SELECT * FROM presage.api_keys'), await bodyOf(service.api.get('/keys'))];

    await service.api.delete(`/keys/${id}`).expect(204);
    await score(service, key).expect(401);
    await eventually(() => score(replica, key).expect(401), 5);
    const everything = JSON.stringify(kept) + service.output + replica.output;
    expect(everything).toContain(id);
    for (const secret of [key, ADMIN_KEY]) expect(everything).not.toContain(secret);
  });
});

describe('with keys off', () => {
  // An address kept for documentation, which no machine could bind even if the check failed.
  it('will not listen beyond loopback', async () => {
    await expect(startService({ PRESAGE_HOST: '192.0.2.1' })).rejects.toThrow('Set PRESAGE_ADMIN_KEY');
  });

  it("refuses another site's Host or Origin", async () => {
    const { api, url } = await startService();
    for (const request of [() => api.get('/models'), () => api.post('/predict').send({ model: 'm' })]) {
      expect((await bodyOf(request().set('host', 'localhost.example.com'), 403)).code).toBe('foreignHost');
      for (const origin of ['https://example.com', 'null', 'http://127.0.0.1:1']) {
        expect((await bodyOf(request().set('origin', origin), 403)).code).toBe('foreignOrigin');
      }
    }
    await api.get('/models').set('origin', url).expect(200);
  });
});
