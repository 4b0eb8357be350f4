import type { BacktestCurve } from '../../ml/evaluation/chart-data.js';
import { dayText, readDay } from '../../ml/timeline/days.js';
import type { BacktestResult } from '../../ml/training/training-result.js';
import { type Plot, xyChart } from './charts.js';
import { amount, compact, threePlaces, whole } from './figures.js';
import type { Markup } from './html.js';
import { figure, section, sideBySide, table } from './layout.js';

function backtestFigure({ asOf, days, points }: BacktestCurve): Markup {
  const first = readDay(asOf)!;
  const plot = (name: string, style: Plot['style'], count: 'expected' | 'actual'): Plot => ({
    name,
    style,
    points: points.map((point) => [readDay(point.due)! - first, point[count]]),
  });
  return figure(
    `As of ${asOf}`,
    `Positives among the cases that were open then, for ${days === 1 ? 'each due day' : `each ${days} due days`}.`,
    xyChart(
      { name: 'Due day', format: (day) => dayText(first + day), min: 0, minInterval: 1 },
      { name: 'Positives', format: compact, min: 0 },
      [plot('Expected', 'line', 'expected'), plot('Actual', 'line', 'actual')],
    ),
  );
}

export function backtestsSection(backtests: readonly BacktestResult[], curves: readonly BacktestCurve[]): Markup {
  return section(
    'Expected against actual, on past days',
    'On each day, a model that knew only what was known then gave the open cases their chances. Those that are settled by now are counted.',
    table(backtests, [
      { heading: 'As of', cell: ({ asOf }) => asOf },
      { heading: 'Open cases', cell: ({ rows }) => whole(rows), isFigure: true },
      { heading: 'Expected', cell: ({ expected }) => amount(expected), isFigure: true },
      { heading: 'Actual', cell: ({ actual }) => whole(actual), isFigure: true },
      { heading: 'AUC', cell: ({ metrics }) => threePlaces(metrics.auc), isFigure: true },
      { heading: 'Log loss', cell: ({ metrics }) => threePlaces(metrics.logLoss), isFigure: true },
    ]),
    sideBySide(...curves.map(backtestFigure)),
  );
}
