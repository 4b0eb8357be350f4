import { request } from 'node:http';
import { AWKWARD_BODIES, event, EVENT_LOG, EVENT_PIPELINE } from '../../bench/support/awkward-bodies.js';
import { bookingRecords, trainOnBookings, uploadBookings } from '../support/bookings.js';
import { type Service, startService } from '../support/service.js';

let replica: Service;

async function post(path: string, body: string | Buffer, type = 'application/json') {
  const response = await fetch(`${replica.url}${path}`, { method: 'POST', headers: { 'content-type': type }, body });
  return { status: response.status, body: (await response.json()) as any };
}

beforeAll(async () => {
  const owner = await startService();
  await uploadBookings(owner);
  await trainOnBookings(owner, 'risk');
  await owner.upload('events', EVENT_LOG);
  await owner.train(EVENT_PIPELINE, 'events');
  replica = await owner.another(['serve', '--no-worker'], {
    NODE_OPTIONS: '--max-old-space-size=512',
    PRESAGE_MAX_BYTES_IN_FLIGHT: '64MB',
  });
});

it.each(AWKWARD_BODIES)('answers $name on a small heap', async ({ path, text, type, answer }) => {
  const { status, body } = await post(path, text(), type);
  expect([status, body.code]).toEqual([answer[0], answer[1]]);
});

it('outlives more permitted bodies at once than its heap could hold', async () => {
  const body = Buffer.from(JSON.stringify({ instances: Array(1_000_000).fill({}) }));
  const answers = await Promise.all(Array.from({ length: 12 }, () => post('/models/risk/invocations', body)));
  expect(answers.map(({ body }) => body.message)).toEqual(Array(12).fill(expect.stringContaining('10000 records')));
});

it('scores a long history in another process as it scores a short one itself', async () => {
  // The features of this model do not count events from after `asOf`.
  const asOf = '2025-01-09';
  const short = Array.from({ length: 50 }, (_, index) => event(index));
  const long = [...short, ...Array(20_000).fill({ ...event(1), at: Date.UTC(2026, 0) })];
  const records = [short, long, [...long, { at: 'soon' }], short].map((events) => ({ events, asOf }));
  const [first, heavy, faulty, last] = await replica.predict('churn', records, { explain: true, onError: 'record' });
  expect([heavy, last]).toEqual([first, first]);
  expect(faulty.error.errors).toMatchObject([{ path: 'records[2].events[20050].at' }]);
});

it('makes a large body wait while others fill the room for bodies, and never a small one', async () => {
  const headers = { 'content-type': 'application/json', 'content-length': 32 << 20 };
  const holders = ['/predict', '/models/risk/outcomes'].map((path) =>
    request(`${replica.url}${path}`, { method: 'POST', headers }).on('error', () => undefined),
  );
  // This is more than sockets buffer, so once it is written the service has begun to read.
  await Promise.all(holders.map((holder) => new Promise((done) => holder.write(Buffer.alloc(30 << 20, ' '), done))));
  let isAnswered = false;
  const waiting = replica.predict('risk', bookingRecords(1000)).finally(() => (isAnswered = true));
  for (const record of bookingRecords(100)) await replica.predict('risk', [record]);
  expect(isAnswered).toBe(false);
  holders[1].destroy();
  expect(await waiting).toHaveLength(1000);
  holders[0].destroy();
});
