const simplest = { name: 'cancellations', label: 'IsCanceled' };

/** Each of these trains on the demo's synthetic bookings. */
export const PIPELINE_EXAMPLES = {
  simplest: { summary: 'Only a label: the task and the features are chosen for you', value: simplest },
  stages: {
    summary: 'New columns, chosen features, and a test on the latest arrivals',
    value: {
      ...simplest,
      stages: [
        { type: 'expression', expression: 'StaysInWeekendNights + StaysInWeekNights', output: 'Nights' },
        {
          type: 'expression',
          expression: 'date(ArrivalDateYear, ArrivalDateMonth, ArrivalDateDayOfMonth)',
          output: 'Arrival',
        },
        { type: 'dateParts', inputs: ['Arrival'], parts: ['weekday'] },
      ],
      features: ['LeadTime', 'Country', 'MarketSegment', 'DepositType', 'CustomerType', 'Nights', 'Arrival_weekday'],
      split: { type: 'time', column: 'Arrival', test: 0.2 },
    },
  },
  tuning: {
    summary: 'Compare estimators on three folds',
    value: {
      ...simplest,
      tuning: {
        metric: 'auc',
        folds: 3,
        candidates: [
          { type: 'linear', grid: { regParam: [0.001, 0.01] } },
          { type: 'gradientBoostedTrees', grid: { maxLeaves: [15, 63] } },
        ],
      },
    },
  },
};
