import { type FeatureDrift, FEWEST_RECORDS } from '../../ml/drift/measure-drift.js';
import { DEFAULT_METRIC, gainIn } from '../../ml/evaluation/metric-names.js';
import type { MonitoredVersion } from '../../monitoring/monitored-versions.js';
import type { MonitoringDto } from '../../monitoring/monitoring.dto.js';
import type { Quality } from '../../monitoring/quality/live-quality.js';
import { counted, percent } from './figures.js';
import { type Content, html, type Markup } from './html.js';
import { callout, named } from './layout.js';
import { formatMetric, metricTitle } from './metric-wording.js';

const MOST_NAMES = 8;
const FEWEST_OUTCOMES = 100;
/** As shares of the tested figure. AUC moves in a narrower range than the losses do. */
const TOLERATED_FALL = { binary: 0.05, multiclass: 0.2, regression: 0.2 };

function listed(features: FeatureDrift[]): Content {
  const names = features.toSorted((a, b) => (b.psi ?? 0) - (a.psi ?? 0)).slice(0, MOST_NAMES);
  const rest = features.length - names.length;
  return [names.map(({ name }, index) => [index > 0 && ', ', named(name)]), rest > 0 && ` and ${rest} more`];
}

export function driftVerdict({ predictions, enoughRecords, drifted, features }: MonitoringDto): Markup {
  if (!enoughRecords) {
    const needed = `A verdict takes ${FEWEST_RECORDS} records, and this period has ${predictions}.`;
    return callout('plain', 'Too few records to judge drift', needed);
  }
  const moved = features.filter((feature) => feature.drifted && !feature.ignored);
  const excused = features.filter((feature) => feature.drifted && feature.ignored);
  const excuse = excused.length > 0 && html`Expected to move, and so not counted: ${listed(excused)}.`;
  if (!drifted) return callout('good', 'The records look like those that the model learned from', excuse);
  const cause =
    moved.length > 0 ? html`Drifted: ${listed(moved)}.` : 'No one input has drifted, but the predictions have.';
  const advice = 'Check that callers send the right values. If they do, train the model again on recent data.';
  return callout('bad', 'The records differ from those that the model learned from', cause, excuse, advice);
}

export function qualityVerdict({ count, coverage, metrics }: Quality, version: MonitoredVersion): Markup {
  if (!metrics) {
    const advice = 'To learn whether the model is still right, send ids with predictions and post their outcomes.';
    return callout('plain', 'No outcomes yet', advice);
  }
  const { task } = version.target;
  const metric = DEFAULT_METRIC[task];
  const [live, tested] = [metrics[metric], version.testMetrics?.[metric]];
  const basis = `Outcomes are known for ${counted(count, 'case')}, ${percent(coverage)} of those scored with an id.`;
  if (count < FEWEST_OUTCOMES || typeof live !== 'number') {
    return callout('plain', 'Too few outcomes to judge the predictions', basis, live === null && 'All are the same.');
  }
  const figure = `${metricTitle(metric)} is ${formatMetric(metric, live)} in use`;
  if (typeof tested !== 'number') return callout('plain', figure, basis, 'There is no test result to compare with.');
  const comparison = `${figure}, against ${formatMetric(metric, tested)} when tested. ${basis}`;
  return gainIn(metric, live, tested) < -TOLERATED_FALL[task] * tested
    ? callout('bad', 'The predictions are worse than when the model was tested', comparison)
    : callout('good', 'The predictions hold up to the test results', comparison);
}
