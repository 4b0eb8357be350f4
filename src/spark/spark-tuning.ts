import { Refusal } from '../common/refusal.js';
import type { MetricName, Metrics } from '../ml/evaluation/metric-names.js';
import { meanMetrics, rankTrials } from '../ml/training/leaderboard.js';
import type { TrialResult } from '../ml/training/training-result.js';
import { failedTrial, resamplingOf } from '../ml/training/tuning.js';
import type { PlannedTrial, RunPlan } from './run-plan.js';
import type { CallJob } from './spark-job.js';

export interface Search {
  call: CallJob;
  plan: RunPlan;
  features: readonly string[];
  metric: MetricName;
  onProgress: (fraction: number) => void;
}

function summarise({ trial }: PlannedTrial, folds: Metrics[], metric: MetricName, started: number): TrialResult {
  const metrics = meanMetrics(folds);
  const score = metrics[metric] ?? null;
  if (score === null) {
    return failedTrial(trial, {
      code: 'metricUndefined',
      message: `The validation rows give no ${metric}. Choose another metric.`,
    });
  }
  const foldScores = folds.map((fold) => fold[metric] ?? null);
  return { ...trial, score, foldScores, metrics, fitMs: Math.round(performance.now() - started) };
}

/** Has Spark fit and score each trial on each fold, with the stages fitted again in each. Best first. */
export async function searchTrials(search: Search, trials: readonly PlannedTrial[]): Promise<TrialResult[]> {
  const { call, plan, features, metric, onProgress } = search;
  const foldCount = await call('fold', { resampling: resamplingOf(plan.definition) });
  const results: TrialResult[] = [];
  for (const planned of trials) {
    const { trial, estimator, family } = planned;
    const [stages, started] = [plan.stagesFor(trial, features), performance.now()];
    const folds: Metrics[] = [];
    try {
      for (let fold = 0; fold < foldCount; fold++) {
        onProgress((results.length + fold / foldCount) / trials.length);
        folds.push(await call('trial', { fold, stages, estimator, family }));
      }
      results.push(summarise(planned, folds, metric, started));
    } catch (error) {
      if (!(error instanceof Refusal && error.code === 'sparkFailed')) throw error;
      results.push(failedTrial(trial, error.toNotice()));
    }
  }
  return rankTrials(results, metric);
}
