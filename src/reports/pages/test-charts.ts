import type { CalibrationBin, ChartData, Point, ResidualBin, ThresholdRow } from '../../ml/evaluation/chart-data.js';
import type { Confusion } from '../../ml/evaluation/metric-names.js';
import { type Axis, histogramChart, type Plot, xyChart } from './charts.js';
import { compact, percent, shortPercent, whole } from './figures.js';
import { type Content, html, type Markup } from './html.js';
import { figure, named, section, sideBySide, table } from './layout.js';

const shareAxis = (name: string): Axis => ({ name, format: shortPercent, min: 0, max: 1 });

function guide(name: string, from: Point, to: Point): Plot {
  return { name, style: 'guide', points: [from, to] };
}

function rocFigure(points: Point[]): Markup {
  return figure(
    'Catches against false alarms (ROC curve)',
    'Catching more positive cases costs more false alarms. The nearer the top left corner, the better.',
    xyChart(shareAxis('Negative cases wrongly flagged'), shareAxis('Positive cases caught'), [
      { name: 'This model', style: 'line', points },
      guide('Guessing', [0, 0], [1, 1]),
    ]),
  );
}

function precisionRecallFigure(points: Point[]): Markup {
  const [, positiveShare] = points[points.length - 1];
  return figure(
    'Trust in its flags (precision and recall)',
    'The more it must catch, the more of its flags are wrong. The nearer the top right corner, the better.',
    xyChart(shareAxis('Positive cases caught (recall)'), shareAxis('Flags that were right (precision)'), [
      { name: 'This model', style: 'line', points },
      guide('Guessing', [0, positiveShare], [1, positiveShare]),
    ]),
  );
}

function calibrationFigure(bins: CalibrationBin[]): Markup {
  return figure(
    'Whether its probabilities hold (calibration)',
    'What it calls 70% likely should come true 70% of the time. The nearer the dashed line, the better.',
    xyChart(shareAxis('Probability given'), shareAxis('How often it came true'), [
      { name: 'This model', style: 'dottedLine', points: bins.map((bin) => [bin.predicted, bin.actual]) },
      guide('Perfect', [0, 0], [1, 1]),
    ]),
  );
}

function predictedAgainstActualFigure(points: Point[]): Markup {
  const [least, most] = [Math.min(...points.flat()), Math.max(...points.flat())];
  return figure(
    'Predicted against actual',
    `Each dot is one of ${whole(points.length)} test rows. Dots above the dashed line were predicted too high.`,
    xyChart({ name: 'Actual', format: compact }, { name: 'Predicted', format: compact }, [
      { name: 'Test rows', style: 'dots', points },
      guide('Perfect', [least, least], [most, most]),
    ]),
  );
}

function residualsFigure(bins: ResidualBin[]): Markup {
  return figure(
    'Size of the misses (residuals)',
    'A narrow peak at zero is best. To the right of zero the prediction was too low; to the left, too high.',
    histogramChart(bins, { name: 'Actual minus predicted', format: compact }, { name: 'Test rows', format: compact }),
  );
}

export function testCharts(charts: ChartData): Content {
  const { roc, precisionRecall, calibration, predictedAgainstActual, residuals } = charts;
  const figures = [
    roc && rocFigure(roc),
    precisionRecall && precisionRecallFigure(precisionRecall),
    calibration && calibrationFigure(calibration),
    predictedAgainstActual && predictedAgainstActualFigure(predictedAgainstActual),
    residuals && residualsFigure(residuals),
  ].filter(Boolean);
  return figures.length > 0 && section('A closer look', '', sideBySide(figures));
}

export function describePositiveCase(label: string, { labels }: Confusion): Markup {
  return html`A positive case is one where ${named(label)} is ${named(labels[1])}. The model flags a case when it
  predicts that.`;
}

export function thresholdsTable(rows: ThresholdRow[], inUse?: number): Markup {
  const flagged = (row: ThresholdRow): number => row.truePositives + row.falsePositives;
  return section(
    'Choosing a threshold',
    'A case is flagged when its probability reaches the threshold. A lower threshold misses fewer cases and raises ' +
      'more false alarms, so choose by what each of those costs you.',
    table(
      rows,
      [
        {
          heading: 'Threshold',
          cell: (row) => `${shortPercent(row.threshold)}${row.threshold === inUse ? ' (in use)' : ''}`,
        },
        { heading: 'Flagged', isFigure: true, cell: (row) => whole(flagged(row)) },
        { heading: 'Caught', isFigure: true, cell: (row) => whole(row.truePositives) },
        { heading: 'False alarms', isFigure: true, cell: (row) => whole(row.falsePositives) },
        { heading: 'Missed', isFigure: true, cell: (row) => whole(row.falseNegatives) },
        {
          heading: 'Flags that were right',
          isFigure: true,
          cell: (row) => percent(flagged(row) > 0 ? row.precision : null),
        },
        { heading: 'Positive cases caught', isFigure: true, cell: (row) => percent(row.recall) },
      ],
      (row) => row.threshold === inUse,
    ),
  );
}
