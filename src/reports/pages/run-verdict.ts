import { DEFAULT_METRIC, type Metrics } from '../../ml/evaluation/metric-names.js';
import { SUSPECTED_LEAK } from '../../ml/training/objections.js';
import type { TrainingResult } from '../../ml/training/training-result.js';
import { amount, counted, percent } from './figures.js';
import { html, type Markup } from './html.js';
import { callout, named, type Tone } from './layout.js';
import { formatMetric, metricTitle } from './metric-wording.js';

const FEWEST_TEST_ROWS = 100;
const SLIGHT_SKILL = 0.02;
const CLEAR_SKILL = 0.1;

interface Finding {
  /** AUC above a half, or the share of the baseline's error that the model removes. Null if the rows cannot say. */
  skill: number | null;
  /** The skill that luck alone could show on these test rows. */
  luck?: number;
  evidence: Markup;
}

function cutIn(loss: number | null | undefined, guessingLoss: number | null | undefined): number | null {
  return typeof loss === 'number' && guessingLoss ? 1 - loss / guessingLoss : null;
}

function accuracySentence(metrics: Metrics, baseline: Metrics): string {
  return `It gave the right answer ${percent(metrics.accuracy)} of the time, against ${percent(baseline.accuracy)} for always giving the commonest answer.`;
}

function binaryFinding(label: string, metrics: Metrics, baseline: Metrics): Finding {
  const { auc, confusion } = metrics;
  const accuracy = accuracySentence(metrics, baseline);
  if (typeof auc !== 'number' || !confusion) return { skill: null, evidence: html`${accuracy}` };
  const evidence = html`${accuracy} Shown one case where ${named(label)} was ${named(confusion.labels[1])} and one where
  it was not, it picks the right one ${percent(auc)} of the time; a coin manages 50%.`;
  const [negatives, positives] = confusion.counts.map(([one, other]) => one + other);
  const standardError = Math.sqrt((negatives + positives + 1) / (12 * negatives * positives));
  return { skill: auc - 0.5, luck: 2 * standardError, evidence };
}

function findingOf({ task }: TrainingResult, label: string, metrics: Metrics, baseline: Metrics): Finding {
  if (task === 'binary') return binaryFinding(label, metrics, baseline);
  if (task === 'multiclass') {
    return { skill: cutIn(metrics.logLoss, baseline.logLoss), evidence: html`${accuracySentence(metrics, baseline)}` };
  }
  const evidence = html`Its predictions of ${named(label)} were off by ${amount(metrics.mae)} on average, against
  ${amount(baseline.mae)} for always answering with the average.`;
  return { skill: cutIn(metrics.rmse, baseline.rmse), evidence };
}

function headline({ warnings }: TrainingResult, testedRows: number, { skill, luck = 0 }: Finding): [Tone, string] {
  if (warnings.some(({ code }) => code === SUSPECTED_LEAK)) {
    return ['caution', 'These results may be too good to be true: see the warnings'];
  }
  if (testedRows < FEWEST_TEST_ROWS) return ['caution', 'There are too few test rows to trust a verdict'];
  if (skill === null) return ['caution', 'The test rows are too alike to judge the model'];
  if (skill < SLIGHT_SKILL) return ['bad', 'The model is no better than guessing'];
  if (skill < luck) return ['caution', 'The model leads guessing by so little that it could be luck'];
  if (skill < CLEAR_SKILL) return ['caution', 'The model is only a little better than guessing'];
  return ['good', 'The model is clearly better than guessing'];
}

export function runVerdict(result: TrainingResult, label: string): Markup {
  const { metrics, baseline, rows, later, backtests } = result;
  if (!metrics || !baseline) {
    return callout(
      'caution',
      'This model has not been tested',
      `It learned from all ${counted(rows.train, 'row')}, so none were left to test it on. To see how good it is, ` +
        `train it again with ${backtests ? 'a longer history' : 'a test split'}, or post outcomes and read its monitoring report.`,
    );
  }
  const finding = findingOf(result, label, later?.metrics ?? metrics, later?.baseline ?? baseline);
  const [tone, heading] = headline(result, later?.rows ?? rows.test, finding);
  if (!later) {
    const test = backtests
      ? `${counted(rows.test, 'case')} that were open on ${counted(backtests.length, 'past day')}, knowing only what was known then`
      : `${counted(rows.test, 'row')} that it had not learned from`;
    return callout(tone, heading, html`It was tested on ${test}. ${finding.evidence}`);
  }
  const name = DEFAULT_METRIC[result.task];
  return callout(
    tone,
    heading,
    html`Trained on earlier rows and tested on the latest ${counted(later.rows, 'row')}, from ${later.from} on, its
    ${metricTitle(name)} is ${formatMetric(name, later.metrics[name])}. That is the figure to expect on future cases.
    ${finding.evidence}`,
    `On ${counted(rows.test, 'test row')} from the whole period, its ${metricTitle(name)} is ${formatMetric(name, metrics[name])}.`,
  );
}
