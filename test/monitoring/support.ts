import { syntheticBookings, syntheticBookingsCsv } from '../../src/cli/demo/synthetic-bookings.js';
import { bodyOf, type Service } from '../support/service.js';

export const FEATURES = ['LeadTime', 'Country', 'MarketSegment', 'DepositType', 'ArrivalDateMonth', 'Adults'];

export const uploadBookings = (service: Service) => service.upload('bookings', syntheticBookingsCsv(3000));

export function trainQuickly(service: Service, name: string, definition: object = {}, options: object = {}) {
  const estimator = { type: 'gradientBoostedTrees', params: { trees: 20, maxLeaves: 8 } };
  return service.train(
    { name, label: 'IsCanceled', features: FEATURES, estimator, ...definition },
    'bookings',
    options,
  );
}

export const freshBookings = (count: number, seed = 2) => syntheticBookings(count, seed);

export const idsFor = (records: unknown[], prefix = 'B') => records.map((_, index) => `${prefix}-${index}`);

export function monitoring(service: Service, ref: string, query: object = {}) {
  return bodyOf(service.api.get(`/models/${ref}/monitoring`).query(query));
}

export function postOutcomes(service: Service, model: string, ids: unknown[], labels: unknown[]) {
  const outcomes = labels.map((label, index) => ({ id: ids[index], label }));
  return bodyOf(service.api.post(`/models/${model}/outcomes`).send({ outcomes }), 202);
}

/** Each series of a scrape, as it is spelled there, with its value. */
export async function scrape(service: Service) {
  const { text } = await service.api.get('/metrics').expect(200);
  const samples = text.split('\n').filter((line) => line && !line.startsWith('#'));
  return new Map(samples.map((line) => [line.slice(0, line.lastIndexOf(' ')), Number(line.split(' ').at(-1))]));
}
