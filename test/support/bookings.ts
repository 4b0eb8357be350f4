import { syntheticBookings, syntheticBookingsCsv } from '../../src/cli/demo/synthetic-bookings.js';
import type { Service } from './service.js';

export const BOOKING_FEATURES = ['LeadTime', 'Country', 'MarketSegment', 'DepositType', 'TotalOfSpecialRequests'];

export const uploadBookings = (service: Service, rows = 2000) => service.upload('bookings', syntheticBookingsCsv(rows));

/** A small, quick model on the uploaded bookings. Different numbers of trees give different scores. */
export function trainOnBookings(
  service: Service,
  name: string,
  { trees = 10, label = 'IsCanceled', ...run }: any = {},
) {
  const estimator = { type: 'gradientBoostedTrees', params: { trees } };
  return service.train({ name, label, features: BOOKING_FEATURES, estimator }, 'bookings', run);
}

/** Records that training never saw, with just the fields that those models take. */
export function bookingRecords(count: number, seed = 2) {
  return syntheticBookings(count, seed).map((booking) =>
    Object.fromEntries(BOOKING_FEATURES.map((name) => [name, booking[name]])),
  );
}
