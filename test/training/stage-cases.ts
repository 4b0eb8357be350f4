import { isoDate, makeRows, type Row } from './support.js';

/** A label for each task. */
export const LABELS = ['late', 'cabin', 'price'];

export const SMALL_PARAMS = {
  gradientBoostedTrees: { trees: 12, minRowsPerLeaf: 5, rowSample: 0.8, columnSample: 0.8 },
  randomForest: { trees: 5, maxDepth: 7 },
  linear: { regParam: 0.001, elasticNet: 0.3 },
};

const CITIES = ['Lisbon', 'Oslo', '東京', '__proto__', 'NA', 'São Paulo'];

/** Columns of every type, with gaps, and with categories so rare that the test rows hold unseen ones. */
export function journeys(count: number, seed: number): Row[] {
  return makeRows(count, seed, (roll) => {
    const sometimes = (value: unknown) => (roll.chance(0.08) ? null : value);
    const [distance, city, day, hour, stops] = [
      roll.below(40) / 4,
      roll.below(6),
      roll.below(800),
      roll.below(24),
      roll.below(3),
    ];
    const [agent, isReturn] = [Math.floor(90 * roll.uniform() ** 3), roll.chance(0.5)];
    const signal =
      distance / 3 + (city % 3) + stops + hour / 12 + Math.sin(day / 58) + (agent % 2) + Number(isReturn) - 6;
    return {
      distance: sometimes(distance),
      'to, [city]': sometimes(CITIES[city]),
      agent: `A${agent}`,
      stops: sometimes(['non-stop', '1 stop', '2 stops'][stops]),
      seats: sometimes(stops + roll.below(2)),
      isReturn: sometimes(isReturn),
      booked: isoDate(19_000 + day),
      leaves: sometimes(`${isoDate(19_020 + day + roll.below(9))}T${`${hour}`.padStart(2, '0')}:15:00Z`),
      boards: sometimes(`${`${hour}`.padStart(2, '0')}:${10 + roll.below(50)}`),
      takes: sometimes(`${Math.ceil(distance)}h ${roll.below(60)}m`),
      party: 1 + roll.below(3),
      late: signal + roll.normal() > 0,
      cabin: ['economy', 'premium', 'first'][Math.min(Math.max(Math.round(signal / 2 + roll.normal() / 2 + 1), 0), 2)],
      price: 50 * Math.exp((signal + roll.normal()) / 4),
    };
  });
}

const CITY = 'to, [city]';

export const STAGE_CASES: Record<string, { stages: Row[]; features: string[] }> = {
  'raw columns': { stages: [], features: ['distance', CITY, 'agent', 'isReturn', 'booked', 'leaves', 'boards'] },
  indexes: {
    stages: [
      { type: 'stringIndexer', inputs: ['agent', 'seats'] },
      { type: 'stringIndexer', inputs: [CITY], outputs: ['city'], order: 'alphabetDesc', handleInvalid: 'error' },
    ],
    features: ['agent', 'seats', 'city', 'distance'],
  },
  'a scaled vector of one-hot blocks and numbers': {
    stages: [
      { type: 'stringIndexer', inputs: ['agent', CITY] },
      { type: 'oneHotEncoder', inputs: ['agent', CITY, 'seats'] },
      { type: 'vectorAssembler', inputs: ['agent', 'distance', CITY, 'seats', 'isReturn'], output: 'all' },
      { type: 'standardScaler', inputs: ['all'], withMean: true },
    ],
    features: ['all'],
  },
  'filled gaps': {
    stages: [
      { type: 'fillMissing', inputs: ['stops'], value: 'unknown' },
      { type: 'fillMissing', inputs: ['distance'], strategy: 'mean' },
      { type: 'fillMissing', inputs: ['leaves', 'seats'], strategy: 'median' },
      { type: 'fillMissing', inputs: [CITY, 'isReturn'], strategy: 'mode' },
    ],
    features: ['stops', 'distance', 'leaves', 'seats', CITY, 'isReturn'],
  },
  'mapped values': {
    stages: [
      {
        type: 'mapValues',
        inputs: ['stops'],
        outputs: ['stopCount'],
        map: { 'non-stop': 0, '1 stop': 1, '2 stops': 2 },
      },
      { type: 'mapValues', inputs: ['stops'], map: { 'non-stop': true, '1 stop': false, '2 stops': false } },
      { type: 'mapValues', inputs: [CITY], map: { Oslo: 'Lisbon', NA: null } },
      { type: 'mapValues', inputs: ['seats'], map: { 0: 'none', 1: 'one' }, otherwise: 'missing' },
      { type: 'mapValues', inputs: ['isReturn'], map: { true: 'both ways' } },
    ],
    features: ['stopCount', 'stops', CITY, 'seats', 'isReturn', 'distance'],
  },
  'parts of dates and times': {
    stages: [
      { type: 'dateParts', inputs: ['booked'], parts: ['year', 'month', 'day', 'weekday', 'week'] },
      { type: 'dateParts', inputs: ['leaves', 'boards'], parts: ['hour', 'minute'] },
      { type: 'duration', inputs: ['boards'] },
    ],
    features: [
      'booked_year',
      'booked_month',
      'booked_day',
      'booked_weekday',
      'booked_week',
      'leaves_hour',
      'boards_minute',
      'boards',
    ],
  },
  expressions: {
    stages: [
      {
        type: 'expression',
        expression: 'isReturn && seats > 0 ? distance * 2 : coalesce(distance, 1) / party',
        output: 'way',
      },
      { type: 'expression', expression: 'daysBetween(booked, leaves)', output: 'notice' },
      { type: 'expression', expression: `col("${CITY}") + " " + stops`, output: 'route' },
    ],
    features: ['way', 'notice', 'route'],
  },
  'dropped rows': {
    stages: [
      { type: 'dropDuplicates', inputs: ['booked', 'agent'] },
      { type: 'standardScaler', inputs: ['distance'] },
      { type: 'filter', where: 'distance > 0.2' },
    ],
    features: ['distance', 'stops'],
  },
  'parsed text': {
    stages: [
      { type: 'extract', inputs: ['stops'], pattern: '^(\\d)' },
      { type: 'duration', inputs: ['takes'] },
    ],
    features: ['stops', 'takes'],
  },
};

export function eventLog(seed: number, users = 200): Row[] {
  const perUser = makeRows(users, seed, (roll, user) => {
    const keenness = roll.uniform();
    const at = (day: number) => `${isoDate(day)}T1${roll.below(10)}:00:00Z`;
    const events: Row[] = Array.from({ length: 3 + Math.floor(20 * keenness) }, () => ({
      user: `U${user}`,
      at: at(19_000 + roll.below(270)),
      page: roll.pick(['song', 'song', 'like']),
      length: roll.chance(0.1) ? null : roll.below(300),
      session: roll.below(5),
    }));
    return roll.chance(0.9 - keenness)
      ? [...events, { ...events[0], at: at(19_240 + roll.below(30)), page: 'cancel' }]
      : events;
  });
  return (perUser as Row[][]).flat();
}

export const EVENT_PIPELINE = {
  label: 'churned',
  stages: [
    { type: 'expression', expression: 'length / 60', output: 'minutes' },
    {
      type: 'aggregateEvents',
      by: 'user',
      time: 'at',
      asOf: '2022-09-01',
      features: [
        { output: 'songs', op: 'count', where: "page == 'song'" },
        { output: 'recent', op: 'sum', column: 'minutes', window: ['0d', '60d'] },
        { output: 'longest', op: 'max', column: 'minutes', per: { column: 'session', then: 'mean' } },
        { output: 'lastPage', op: 'last', column: 'page' },
        { output: 'age', op: 'daysSinceFirst' },
      ],
      label: { output: 'churned', when: 'any', where: "page == 'cancel'" },
    },
    { type: 'standardScaler', inputs: ['songs'] },
  ] as Row[],
};
