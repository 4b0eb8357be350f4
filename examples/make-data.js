// Writes the synthetic data of the worked examples into a folder: node examples/make-data.js FOLDER
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { syntheticBookingsCsv } from '../dist/src/cli/demo/synthetic-bookings.js';
import { csvLine } from '../dist/src/common/csv.js';
import { seededRandom } from '../dist/src/common/random.js';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
const NEW_YEAR = Date.UTC(2025, 0, 1);
const CARRIER_RATES = { Kestrel: 1.3, Petrel: 1, Swift: 0.7, Tern: 0.9 };
const STOPS = ['direct', '1 stop', '2 stops'];

const random = seededRandom(1);
const below = (count) => Math.floor(random() * count);
const iso = (instant) => new Date(instant).toISOString();
const csvOf = (rows) => [Object.keys(rows[0]), ...rows.map(Object.values)].map(csvLine).join('');

function quote() {
  const [carrier, rate] = Object.entries(CARRIER_RATES)[below(4)];
  const [day, notice, hour, stops, flying] = [below(365), 1 + below(90), 5 + below(18), below(3), 50 + below(300)];
  const departs = NEW_YEAR + (day + notice) * DAY_MS + hour * HOUR_MS;
  const minutes = flying + 75 * stops;
  const cabin = random() < 0.2 ? 'business' : 'economy';
  const demand = (1 + Math.exp(-notice / 12)) * (hour < 9 ? 1.2 : 1) * (new Date(departs).getUTCDay() === 5 ? 1.25 : 1);
  const fare = (40 + flying / 2) * rate * demand * 0.88 ** stops * (cabin === 'business' ? 2.8 : 1);
  return {
    quoted: iso(NEW_YEAR + day * DAY_MS).slice(0, 10),
    departs: iso(departs),
    carrier,
    cabin,
    stops: STOPS[stops],
    length: `${Math.floor(minutes / 60)}h ${minutes % 60}m`,
    fare: Math.round(fare * (0.85 + 0.3 * random())),
  };
}

/** A customer orders at a pace of their own until they leave, which a refund makes likelier. */
function eventsOf(customer) {
  const [pace, basket] = [8 + below(40), 15 + below(80)];
  const events = [];
  for (let day = random() * 240; day < 365; day -= pace * Math.log(1 - random())) {
    const kind = events.length > 0 && random() < 0.1 ? 'refund' : 'order';
    events.push({
      customer,
      placed: iso(NEW_YEAR + day * DAY_MS),
      kind,
      amount: Math.round(basket * (0.5 + random())),
    });
    if (random() < (kind === 'refund' ? 0.35 : 0.04)) break;
  }
  return events;
}

const [folder] = process.argv.slice(2);
if (!folder) {
  console.error('Name a folder: node examples/make-data.js FOLDER');
  process.exit(1);
}
const files = {
  'synthetic-bookings.csv': syntheticBookingsCsv(10_000),
  'synthetic-fares.csv': csvOf(Array.from({ length: 8000 }, quote)),
  'synthetic-orders.csv': csvOf(Array.from({ length: 3000 }, (_, number) => eventsOf(`C${number}`)).flat()),
};
mkdirSync(folder, { recursive: true });
for (const [name, csv] of Object.entries(files)) {
  writeFileSync(join(folder, name), csv);
  console.log(join(folder, name));
}
