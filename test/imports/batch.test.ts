import { seededRandom } from '../../src/common/random.js';
import { bodyOf, type Service, startService } from '../support/service.js';
import { readyWithRows, refreshed, settled, typesOf } from './importing.js';

const random = seededRandom(9);
const DAY_MS = 86_400_000;
let service: Service;

const jsonLines = (rows: object[]) => rows.map((row) => JSON.stringify(row)).join('\n');
const begin = (body: object) => bodyOf(service.api.post('/predict/batch').send({ name: 'scored', ...body }), 202);
const scored = async (body: object) => readyWithRows(service, await begin(body));

const stays = Array.from({ length: 5000 }, (_, row) => {
  const [nights, room] = [1 + Math.floor(random() * 9), ['twin', 'suite', '__proto__'][row % 3]];
  const price = nights * (room === 'suite' ? 30 : 10) + random() * 40;
  return {
    code: String(row).padStart(5, '0'),
    nights: row % 50 === 0 ? null : nights,
    room,
    day: new Date(row * DAY_MS).toISOString().slice(0, 10),
    price,
    dear: price > 90,
    band: price > 150 ? 'High' : price > 70 ? 'high' : 'low',
  };
});

beforeAll(async () => {
  service = await startService();
  await service.upload('stays', jsonLines(stays));
  const stages = [{ type: 'dateParts', inputs: ['day'], parts: ['weekday'] }];
  const shared = { stages, features: ['nights', 'room', 'day_weekday'] };
  await service.train(
    { name: 'dear', label: 'dear', ...shared, estimator: { type: 'gradientBoostedTrees', params: { trees: 10 } } },
    'stays',
  );
  for (const label of ['price', 'band']) {
    await service.train(
      {
        name: label,
        label,
        task: label === 'band' ? 'multiclass' : undefined,
        ...shared,
        estimator: { type: 'linear', params: { regParam: 0.01 } },
      },
      'stays',
    );
  }
});

describe('POST /predict/batch', () => {
  it.each([
    ['dear', { prediction: 'boolean', probability: 'number' }],
    ['price', { prediction: 'number' }],
    ['band', { prediction: 'text', probability_High: 'number', probability_high: 'number', probability_low: 'number' }],
  ])('adds to each row exactly what /predict answers for the model %s', async (model, added) => {
    const original = await bodyOf(service.api.get('/datasets/stays'));
    const dataset = await scored({ model, dataset: 'stays' });
    const expected = (await service.predict(model, stays)).map(
      ({ probabilities = {}, ...answer }: any, row: number) => ({
        ...stays[row],
        ...answer,
        ...Object.fromEntries(Object.entries(probabilities).map(([label, value]) => [`probability_${label}`, value])),
      }),
    );
    expect(dataset.items).toEqual(expected);
    expect(typesOf(dataset)).toEqual({ ...typesOf(original), ...added });
    expect(dataset).toMatchObject({
      warnings: [],
      source: { type: 'predictions', resolved: { model: `${model}@1`, dataset: 'stays@1' } },
    });
  });

  it('keeps rows that it cannot score, and sums up what was wrong', async () => {
    await service.upload('odd', 'NIGHTS,room,prediction\n2,twin,old\nmany,twin,old\n3,tent,old\n4,yurt,old\n');
    const dataset = await scored({ model: 'price', dataset: 'odd' });
    expect(dataset.items.map(({ prediction }: any) => prediction && typeof prediction)).toEqual([
      'number',
      null,
      'number',
      'number',
    ]);
    expect(dataset.columns.at(-1)).toMatchObject({ name: 'prediction', missing: 1 });
    expect(dataset.warnings.map(({ code, column, lines }: any) => [code, column, lines])).toEqual([
      ['columnReplaced', 'prediction', undefined],
      ['missingField', 'day', [1, 3, 4]],
      ['unreadableValue', 'nights', [2]],
      ['unseenCategory', 'room', [3, 4]],
    ]);

    await service.upload('odd', 'nights\nmany\n');
    await expect(refreshed(service, 'scored')).rejects.toThrow(/No row could be scored.*nights.*many/);
  });

  it('scores an event log once for each entity', async () => {
    const events = Array.from({ length: 6000 }, () => ({
      user: random() < 0.01 ? null : `u${Math.floor(random() ** 2 * 400)}`,
      at: new Date(Math.floor(random() * 100) * DAY_MS).toISOString(),
      paid: Math.round(random() * 100),
    }));
    await service.upload('log', jsonLines(events));
    const features = [
      { output: 'visits', op: 'count' },
      { output: 'latest', op: 'last', column: 'paid' },
      { output: 'idle', op: 'daysSinceLast' },
    ];
    const stage = {
      type: 'aggregateEvents',
      by: 'user',
      time: 'at',
      asOf: 'end-10d',
      features,
      label: { output: 'gone', when: 'none' },
    };
    await service.train({ name: 'gone', label: 'gone', stages: [stage], estimator: { type: 'linear' } }, 'log');

    const asOf = '1970-04-05';
    const dataset = await scored({ model: 'gone', dataset: 'log', asOf });
    const users = [...new Set(events.flatMap(({ user }) => user ?? []))].sort();
    const answers = await service.predict(
      'gone',
      users.map((user) => ({ events: events.filter((event) => event.user === user), asOf })),
    );
    expect(dataset.items).toEqual(
      answers.map(({ prediction, probability }: any, index: number) => ({
        user: users[index],
        prediction,
        probability,
      })),
    );
    expect(dataset.warnings[0].column).toBe('user');
    expect((await settled(service, await begin({ model: 'price', dataset: 'stays', asOf }))).error.message).toMatch(
      /only to a model with a timeline, or of an event log/,
    );
  });

  it('refuses at once what cannot work', async () => {
    await service.upload('unrelated', 'colour\nred\n');
    const post = (body: object) =>
      service.api.post('/predict/batch').send({ model: 'price', dataset: 'stays', name: 'refused', ...body });
    expect((await bodyOf(post({ dataset: 'unrelated' }), 422)).code).toBe('noKnownFields');
    await bodyOf(post({ model: 'absent' }), 404);
    await bodyOf(post({ dataset: 'stays@9' }), 404);
    await bodyOf(post({ name: 'a b' }), 422);
    await bodyOf(post({ asOf: 'soon' }), 422);
    await bodyOf(service.api.get('/datasets/refused'), 404);
  });
});
