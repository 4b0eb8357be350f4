import type { Notice } from '../../common/refusal.js';
import type { ChartData } from '../../ml/evaluation/chart-data.js';
import type { PipelineDefinition } from '../../ml/pipeline/definition.js';
import type { Run, RunResult } from '../../runs/run.entity.js';
import type { SucceededRun } from '../../runs/runs.service.js';
import { backtestsSection } from './backtests.js';
import { confusionMatrix } from './confusion-matrix.js';
import { counted, duration, moment } from './figures.js';
import { type Content, html, type Markup } from './html.js';
import { callout, named, note, page, section } from './layout.js';
import { metricsTable } from './metric-wording.js';
import { runVerdict } from './run-verdict.js';
import { describePositiveCase, testCharts, thresholdsTable } from './test-charts.js';
import {
  describeBlend,
  describeParams,
  estimatorTitle,
  importancesSection,
  intervalSection,
  leaderboard,
  learningCurveSection,
} from './training-details.js';

const MOST_WARNINGS = 25;

export interface RunReport {
  run: SucceededRun & { charts: ChartData };
  /** Absent once the pipeline has been deleted. */
  definition?: PipelineDefinition;
}

function lineage(run: Run): Markup {
  return html`Pipeline ${named(`${run.pipelineName}@${run.pipelineVersion}`)} on dataset
  ${named(`${run.datasetName}@${run.datasetVersion}`)}, ${moment(run.finishedAt ?? run.createdAt)}.`;
}

function warningsCallout(warnings: Notice[]): Content {
  const items = warnings.slice(0, MOST_WARNINGS).map(({ message }) => html`<li>${message}</li>`);
  const rest = warnings.length - items.length;
  return (
    items.length > 0 &&
    callout(
      'caution',
      counted(warnings.length, 'warning'),
      html`<ul>
        ${items}
      </ul>`,
      rest > 0 && `The run's JSON lists the other ${rest}.`,
    )
  );
}

function promotionCallout({ promotion }: Run): Content {
  return (
    promotion &&
    callout(
      'plain',
      promotion.promoted ? 'It was put into production' : 'It was not put into production',
      promotion.reason,
    )
  );
}

function describeSplit(split: PipelineDefinition['split'] | undefined, { later, backtests }: RunResult): Content {
  if (backtests)
    return 'The test rows are the open cases of all the backtests. One that was open on several of their days counts on each.';
  if (!split || split.type === 'none') return '';
  if (split.type === 'time')
    return html`The test rows are the latest by ${named(split.column)}, as they will be in use.`;
  if (split.type === 'group')
    return html`No value of ${named(split.column)} is in both the training rows and the test rows.`;
  if (later)
    return html`The later rows are the latest by ${named(later.columns.join(', '))}. The test rows, which the charts
    show, were drawn from all over the data.`;
  return 'The test rows were drawn from all over the data. Where things change with time, expect somewhat less from future cases.';
}

function testResults({ run: { result, charts }, definition }: RunReport, label: string): Content {
  const { task, metrics, metricIntervals, baseline, later } = result;
  if (!metrics) return false;
  const positiveCase = task === 'binary' && metrics.confusion && describePositiveCase(label, metrics.confusion);
  const table = metricsTable(task, [
    ['On later rows', later?.metrics, later?.metricIntervals],
    [later ? 'On test rows' : 'This model', metrics, metricIntervals],
    ['Guessing (baseline)', baseline],
  ]);
  return [
    section(
      'Results on the test rows',
      positiveCase,
      table,
      note([
        describeSplit(definition?.split, result),
        metricIntervals && ' In brackets is the range in which the true figure lies with 95% confidence.',
      ]),
    ),
    result.backtests && backtestsSection(result.backtests, charts.backtests ?? []),
    testCharts(charts),
    metrics.confusion && confusionMatrix(metrics.confusion),
    charts.thresholds && thresholdsTable(charts.thresholds, definition?.threshold),
  ];
}

function method({ id, result, startedAt, createdAt, finishedAt }: SucceededRun): Markup {
  const { estimator, rows, features } = result;
  const took = duration(finishedAt.getTime() - (startedAt ?? createdAt).getTime());
  const data = `${counted(rows.train, 'row')} and ${counted(features.length, 'column')}`;
  return section(
    'How it was made',
    `${estimatorTitle(estimator)} (${describeParams(estimator)}), trained on ${data}. Run ${id} took ${took}.`,
    result.members && describeBlend(result.members),
  );
}

export function runPage(report: RunReport): string {
  const { run, definition } = report;
  const { result, charts } = run;
  const label = definition?.label ?? 'the outcome';
  return page(
    `Training report: ${run.modelName}, version ${run.modelVersion}`,
    html`Predicts ${named(label)}. ${lineage(run)}`,
    [
      runVerdict(result, label),
      warningsCallout(result.warnings),
      promotionCallout(run),
      testResults(report, label),
      result.interval && intervalSection(result.interval),
      charts.learningCurve && learningCurveSection(charts.learningCurve),
      importancesSection(result.importances),
      result.tuningMetric && result.trials.length > 0 && leaderboard(result.trials, result.tuningMetric),
      method(run),
    ],
  );
}
