import {
  DRIFT_THRESHOLD,
  type FeatureDrift,
  FEWEST_RECORDS,
  sharesOf,
  splitTally,
} from '../../ml/drift/measure-drift.js';
import type { DriftReference } from '../../ml/drift/drift-reference.js';
import type { Observation } from '../../monitoring/monitoring.service.js';
import type { DayDto, MonitoringDto } from '../../monitoring/monitoring.dto.js';
import { columnChart } from './charts.js';
import { confusionMatrix } from './confusion-matrix.js';
import { distributionChart } from './distribution-chart.js';
import { compact, counted, moment, percent, threePlaces } from './figures.js';
import { type Content, html, type Markup } from './html.js';
import { callout, figure, named, page, section, sideBySide, table } from './layout.js';
import { metricsTable } from './metric-wording.js';
import { driftVerdict, qualityVerdict } from './monitoring-verdicts.js';

const MOST_INPUTS_DRAWN = 5;
const SCORE_TITLES = { binary: 'Predicted probability', multiclass: 'Predicted class', regression: 'Predicted value' };

/** What counts towards the verdict comes first. */
function mostMovedFirst(features: FeatureDrift[]): FeatureDrift[] {
  return features.toSorted((a, b) => Number(a.ignored) - Number(b.ignored) || (b.psi ?? 0) - (a.psi ?? 0));
}

function inputsTable({ features, score, enoughRecords }: MonitoringDto, reference: DriftReference): Markup {
  const missingBefore = new Map(
    reference.features.map(({ name, distribution }) => [name, sharesOf(distribution.counts).at(-1)]),
  );
  const standing = ({ drifted, ignored }: FeatureDrift): Content => {
    if (!enoughRecords) return 'Too few records';
    if (ignored) return drifted ? 'Moved, as expected' : 'Not counted';
    return drifted ? html`<span class="alarm">Drifted</span>` : 'Steady';
  };
  return section(
    'Each input',
    `Shift is the population stability index (PSI): 0 means just like training, and over ${DRIFT_THRESHOLD} on at ` +
      `least ${FEWEST_RECORDS} records counts as drift. The shift in the predictions themselves is ${threePlaces(score.psi)}.`,
    table(mostMovedFirst(features), [
      { heading: 'Input', cell: ({ name }) => named(name) },
      { heading: 'Verdict', cell: standing },
      { heading: 'Shift', isFigure: true, cell: ({ psi }) => threePlaces(psi) },
      { heading: 'Missing in training', isFigure: true, cell: ({ name }) => percent(missingBefore.get(name)) },
      { heading: 'Missing now', isFigure: true, cell: ({ missingRate }) => percent(missingRate) },
      { heading: 'New values', isFigure: true, cell: ({ unseenRate }) => percent(unseenRate) },
    ]),
  );
}

function distributions({ summary, version, counts }: Observation, reference: DriftReference): Markup {
  const slots = splitTally(reference, counts);
  const inputs = mostMovedFirst(summary.features)
    .slice(0, MOST_INPUTS_DRAWN)
    .map((feature) => {
      const index = summary.features.indexOf(feature);
      const { distribution, type } = reference.features[index];
      return figure(
        feature.name,
        `Shift ${threePlaces(feature.psi)}`,
        distributionChart(distribution, type, slots[index]),
      );
    });
  const score = figure(
    SCORE_TITLES[version.target.task],
    `Shift ${threePlaces(summary.score.psi)}`,
    distributionChart(
      reference.score,
      version.target.task === 'binary' ? 'probability' : 'number',
      slots[reference.features.length],
    ),
  );
  return section('Then and now', 'The predictions, and the inputs that moved most.', sideBySide(score, inputs));
}

function dayByDay(series: DayDto[]): Markup {
  const days = series.map(({ date }) => date);
  const volume = [{ values: series.map(({ predictions }) => predictions) }];
  const largestShift = ({ features, enoughRecords }: DayDto): number | null =>
    enoughRecords ? (mostMovedFirst(features).find(({ ignored }) => !ignored)?.psi ?? null) : null;
  const shifts = series.map(largestShift);
  return section(
    'Day by day',
    '',
    sideBySide(
      figure(
        'Records scored',
        'Days without any are left out.',
        columnChart(days, 'Day (UTC)', { name: 'Records', format: compact, minInterval: 1 }, volume),
      ),
      shifts.some((shift) => shift !== null) &&
        figure(
          'Largest shift in any input',
          `Over ${DRIFT_THRESHOLD} is drift. Days with under ${FEWEST_RECORDS} records have no bar.`,
          columnChart(days, 'Day (UTC)', { name: 'Shift (PSI)', format: compact }, [{ values: shifts }]),
        ),
    ),
  );
}

function quality({ summary: { outcomes }, version }: Observation): Content {
  const { metrics } = outcomes;
  if (!metrics) return false;
  return [
    section(
      'How its predictions turned out',
      `Each case is judged by the first prediction that this version gave for it. If one kind of outcome is known sooner than the others, these figures are skewed until the rest arrive.`,
      metricsTable(version.target.task, [
        ['In use', metrics],
        ['When tested', version.testMetrics],
      ]),
    ),
    metrics.confusion && confusionMatrix(metrics.confusion),
  ];
}

export function monitoringPage(observation: Observation): string {
  const { summary, version } = observation;
  const { model, from, to, predictions, series = [] } = summary;
  return page(
    `Monitoring report: ${model}, version ${summary.version}`,
    `${counted(predictions, 'record')} scored from ${moment(from)} to ${moment(to)}.`,
    [
      version.reference
        ? driftVerdict(summary)
        : callout('plain', 'Drift is not measured', 'This model was imported, so its training data is not known.'),
      qualityVerdict(summary.outcomes, version),
      quality(observation),
      version.reference &&
        predictions > 0 && [inputsTable(summary, version.reference), distributions(observation, version.reference)],
      series.length > 1 && dayByDay(series),
    ],
  );
}
